# Trend RLS, after Zheng and Lin (2003).
description: Track an ARX model whose parameters drift along ramps or curves, without lagging behind.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.98, doc: The memory is 1 / (1 - forgetting) samples.}
  order: {default: 2, doc: 1 is plain RLS; 2 follows ramps; 3 follows parabolas.}
  threshold: {default: 12, doc: Higher means fewer and later alarms.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  estimator:
    type: t_rls
    order: order
    phi: regressor
    y: regressor.target
    forgetting: forgetting
    enable: regressor.ready
  # This only reports. To let an alarm act on the estimate, see mt_rls_mswd.
  detector:
    type: error_monitor
    x: estimator.error
    threshold: threshold
    enable: regressor.settled and sample >= 30
  check: {type: misfit_check, error: estimator.error, y: y, u: u, enable: regressor.settled}
outputs:
  theta: estimator.theta
  error: estimator.error
alarms:
  change: detector.change
