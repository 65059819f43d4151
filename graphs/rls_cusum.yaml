# The simplest closed chain, and the one to copy first.
description: Track an ARX model. When its error drifts, raise an alarm and let the estimate jump.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.98, doc: The memory is 1 / (1 - forgetting) samples.}
  drift: {default: 0.5, doc: Half the smallest shift of the error that matters. In standard deviations.}
  threshold: {default: 9, doc: Higher means fewer and later alarms.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  estimator:
    type: rls
    phi: regressor
    y: regressor.target
    forgetting: forgetting
    enable: regressor.ready
    # Feedback is explicit: an alarm at one sample acts on the update of the next.
    boost: previous(jump)
  # Dividing the error by its own size frees the threshold of units. The first errors only
  # show that the estimator has not yet learnt, so they are kept out.
  scale: {type: running_scale, x: estimator.error, enable: regressor.settled}
  detector: {type: cusum, x: scale.score, drift: drift, threshold: threshold, warm_up: 50, hold_off: 20}
  # A larger covariance makes the estimator trust new samples over old ones.
  jump: {type: covariance_reset, when: detector.alarm, phi: regressor, amount: 10}
  check: {type: misfit_check, error: estimator.error, y: y, u: u, enable: regressor.settled}
outputs:
  theta: estimator.theta
  error: estimator.error
alarms:
  change: {when: detector.alarm, onset: detector.onset}
