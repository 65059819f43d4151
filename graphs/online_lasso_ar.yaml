# online_lasso for one signal with no input, such as an EEG. Real signals wander, so its memories
# are longer and its error must grow further. See docs/online-lasso.md.
description: Track an AR model of one signal with the on-line LASSO, and alarm at each change.
inputs: [y]
params:
  na: {default: 2, doc: How many past values the model has.}
  intercept: {default: false, doc: Also fit a constant. Set it when y has an offset.}
  forgetting: {default: 0.99, doc: The memory is 1 / (1 - forgetting) samples.}
  passes: {default: 2, doc: 1 means no reweighting. More make the estimate stiller and slower.}
  penalty: {default: 0.1, doc: The price of a move. 0 gives least squares.}
  threshold: {default: 40, doc: Higher means fewer and later alarms.}
  share: {default: 0.06, doc: "The threshold of the test for small changes, as a share of the above."}
  hold_off: {default: 300, doc: How many samples are ignored after an alarm.}
  adapt: {default: 0.002, doc: How fast the usual size of the error is relearnt. 1 / samples.}
blocks:
  chain:
    type: online_lasso
    y: y
    u: 0
    na: na
    nb: 0
    intercept: intercept
    forgetting: forgetting
    passes: passes
    penalty: penalty
    threshold: threshold
    share: share
    hold_off: hold_off
    adapt: adapt
outputs:
  theta: chain.theta
  error: chain.error
alarms:
  change: {when: chain.change, onset: chain.onset}
