# MT-RLS with the multiscale selective wavelet detector: the whole method of Zheng and Lin (2003).
description: Follow drifts with a bank of trend filters, and jumps with a selective wavelet detector.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.98, doc: The memory is 1 / (1 - forgetting) samples.}
  orders: {default: [1, 2, 3], doc: The trend order of each filter in the bank.}
  threshold: {default: 4.47, doc: Higher means fewer and later alarms.}
  spill: {default: 0.3, doc: The share of a boost that goes to branches with no alarm. The paper has 0.}
  gain_only: {default: false, doc: Use the gain detectors of the paper. They hardly ever fire.}
  rate: {default: 0.01, doc: Of the Trigg-Leach filters.}
  smoothing: {default: 0.12, doc: The rate of the smoothers.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  # What each filter is about to see. `each` makes a bank, whose copy i gets row i.
  # Only the last sample's estimates are needed, so the detector can act on this very update.
  residuals:
    type: residual
    each:
      theta: previous(filters.next_theta)
      covariance: previous(filters.next_covariance)
    phi: regressor
    y: regressor.target
    forgetting: forgetting
  # Trust the filters that have predicted best of late.
  weights:
    type: bayesian_mixer
    error: residuals.error
    orders: orders
    # The memory of the filters. Without the 1e-9, rounding would make 11 of 1 / (1 - 0.9).
    window: min(ceil(1 / (1 - forgetting) - 1e-9), 1000)
  mixed_error: dot(weights, residuals.error)
  # A graph is a block: `faultgraph graphs selective_wavelet_detector` prints this one.
  detector:
    type: selective_wavelet_detector
    error: mixed_error
    gain: dot(weights, residuals.gain)
    threshold: threshold
    gain_only: gain_only
    rate: rate
    smoothing: smoothing
    # The first errors only show that the filters have not yet learnt.
    enable: regressor.settled and sample >= 20
  # The detector often picks the wrong branch, so the others may move a little too.
  share: where(detector.alarm, 1, spill * any(detector.alarm))
  # Raise each filter's covariance by about as much as explains its error.
  jumps:
    type: covariance_reset
    each:
      error: residuals.error
      leverage: residuals.leverage
      variance: previous(filters.variance)
    when: share
    amount: share
    phi: regressor
    forgetting: forgetting
  filters:
    type: t_rls
    each: {order: orders, boost: jumps}
    phi: regressor
    y: regressor.target
    forgetting: forgetting
    enable: regressor.ready
  check: {type: misfit_check, error: mixed_error, y: y, u: u, enable: regressor.settled}
outputs:
  theta: dot(weights, filters.theta)
  error: mixed_error
alarms:
  change: detector.change
