# The constant-width bank of Zheng and Lin (2003), equations 42 to 46.
description: Track an ARX model with a bank of trend filters, of which only those near the best order run.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.98, doc: The memory is 1 / (1 - forgetting) samples.}
  orders: {default: [1, 2, 3, 4, 5, 6], doc: The trend orders to choose among. In rising order.}
  width: {default: 3, doc: How many filters run at once. An odd number.}
  use_aic: {default: false, doc: Choose by Akaike's criterion instead of the description length.}
  threshold: {default: 12, doc: Higher means fewer and later alarms.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  # Only the filters in the window run. One that enters it starts afresh.
  filters:
    type: t_rls
    each:
      order: orders
      enable: previous(window.running) and regressor.ready
      reset: previous(window.entering)
    phi: regressor
    y: regressor.target
    forgetting: forgetting
  mixer:
    type: bayesian_mixer
    error: filters.error
    complexity: filters.complexity
    active: previous(window.trained)
    # The memory of the filters. Without the 1e-9, rounding would make 11 of 1 / (1 - 0.9).
    window: min(ceil(1 / (1 - forgetting) - 1e-9), 1000)
  window:
    type: bank_window
    criterion: where(use_aic, mixer.aic, mixer.mdl)
    width: width
    training: min(1 / (1 - forgetting), 1000)
    enable: not isnan(mixed_error)
  mixed_error: dot(mixer.weights, where(mixer.weights > 0, filters.error, 0))
  # This only reports. To let an alarm act on the estimate, see mt_rls_glr.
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
  running: window.running
alarms:
  change: detector.change
