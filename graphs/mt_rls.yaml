# Multiple-model trend RLS, after Zheng and Lin (2003).
description: Track an ARX model with a bank of trend filters, trusting whichever predicts best.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.98, doc: The memory is 1 / (1 - forgetting) samples.}
  orders: {default: [1, 2, 3], doc: The trend order of each filter in the bank.}
  threshold: {default: 12, doc: Higher means fewer and later alarms.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  # `each` makes a bank: one filter an order. Their outputs are stacked, one row a filter.
  filters:
    type: t_rls
    each: {order: orders}
    phi: regressor
    y: regressor.target
    forgetting: forgetting
    enable: regressor.ready
  mixer:
    type: bayesian_mixer
    error: filters.error
    orders: orders
    # The memory of the filters. Without the 1e-9, rounding would make 11 of 1 / (1 - 0.9).
    window: min(ceil(1 / (1 - forgetting) - 1e-9), 1000)
  mixed_error: dot(mixer.weights, filters.error)
  # This only reports. To let an alarm act on the estimate, see mt_rls_mswd.
  detector:
    type: error_monitor
    x: mixed_error
    threshold: threshold
    enable: regressor.settled and sample >= 30
  check: {type: misfit_check, error: mixed_error, y: y, u: u, enable: regressor.settled}
outputs:
  theta: dot(mixer.weights, filters.theta)
  error: mixed_error
  weights: mixer.weights
  aic: mixer.aic
  mdl: mixer.mdl
alarms:
  change: detector.change
