# RLS with the multiscale selective wavelet detector, after Zheng and Lin (2003).
description: Track an ARX model. On a sharp change, let the parameters that seem involved jump.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.98, doc: The memory is 1 / (1 - forgetting) samples.}
  threshold: {default: 4.47, doc: Higher means fewer and later alarms.}
  spill: {default: 0.3, doc: The share of a boost that goes to branches with no alarm. The paper has 0.}
  gain_only: {default: false, doc: Use the gain detectors of the paper. They hardly ever fire.}
  rate: {default: 0.02, doc: Of the Trigg-Leach filters.}
  smoothing: {default: 0.1, doc: The rate of the smoothers.}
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
  # A graph is a block: `faultgraph graphs selective_wavelet_detector` prints this one.
  detector:
    type: selective_wavelet_detector
    error: residual.error
    gain: residual.gain
    threshold: threshold
    gain_only: gain_only
    rate: rate
    smoothing: smoothing
    # The first errors only show that the estimator has not yet learnt.
    enable: regressor.settled and sample >= 20
  # The detector often picks the wrong branch, so the others may move a little too.
  share: where(detector.alarm, 1, spill * any(detector.alarm))
  # Raise the covariance by about as much as explains the error.
  jump:
    type: covariance_reset
    when: share
    amount: share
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
