# The covariance reset of Zheng and Lin (2003), behind a plain test of each error.
description: Track an ARX model. On one error that is too large, let all the parameters jump.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.98, doc: The memory is 1 / (1 - forgetting) samples.}
  threshold: {default: 4, doc: In standard deviations. Higher means fewer and later alarms.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  # What the estimator is about to see. It needs only the last sample's estimate, so what
  # follows can act on the update of this very sample.
  residual:
    type: residual
    phi: regressor
    y: regressor.target
    theta: previous(estimator.next_theta)
    covariance: previous(estimator.next_covariance)
    forgetting: forgetting
  detector:
    type: innovation_test
    error: residual.error
    variance: residual.variance
    threshold: threshold
    # The first errors only show that the estimator has not yet learnt.
    enable: regressor.settled and sample >= 20
  # Raise the covariance just enough to explain the error.
  jump:
    type: covariance_reset
    when: detector.alarm
    phi: regressor
    error: residual.error
    leverage: residual.leverage
    variance: previous(estimator.variance)
    forgetting: forgetting
  estimator:
    type: rls
    phi: regressor
    y: regressor.target
    forgetting: forgetting
    boost: jump
    enable: regressor.ready
  check: {type: misfit_check, error: residual.error, y: y, u: u, enable: regressor.settled}
outputs:
  theta: estimator.theta
  error: residual.error
alarms:
  change: detector.change
