# RLS-MTLD, the baseline of Zheng and Lin (2003). It sees only changes that bias the error, and
# with a zero-mean input most parameter jumps do not.
description: Track an ARX model. When its error turns one-sided, let all the parameters jump.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.98, doc: The memory is 1 / (1 - forgetting) samples.}
  threshold: {default: 3.5, doc: In standard deviations. Higher means fewer and later alarms.}
  rate: {default: 0.02, doc: Of the Trigg-Leach filter.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  # What the estimator is about to see. It needs only the last sample's estimate, so the
  # detector can act on the update of this very sample.
  residual:
    type: residual
    phi: regressor
    y: regressor.target
    theta: previous(estimator.next_theta)
    covariance: previous(estimator.next_covariance)
    forgetting: forgetting
  # The first errors only show that the estimator has not yet learnt.
  tracking: {type: trigg_leach, x: residual.error, rate: rate, enable: sample >= 20}
  detector: {type: threshold, x: tracking.score, direction: both, threshold: threshold, hold_off: 20, warm_up: 100}
  # Raise the covariance just enough to explain the error.
  jump:
    type: covariance_reset
    when: detector.alarm
    phi: regressor
    error: residual.error
    leverage: residual.leverage
    variance: previous(estimator.variance)
    forgetting: forgetting
  estimator: {type: rls, phi: regressor, y: regressor.target, forgetting: forgetting, boost: jump, enable: regressor.ready}
  check: {type: misfit_check, error: residual.error, y: y, u: u, enable: regressor.settled}
outputs:
  theta: estimator.theta
  error: residual.error
alarms:
  change: {when: detector.alarm, onset: detector.onset}
