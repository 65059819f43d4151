# Selective tracking, which Zheng and Lin (2003) aim at, by a likelihood ratio for each parameter.
description: Track an ARX model. Say which parameters jumped, when and by how much, and correct them.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting:
    default: max(0.98, 1 - 0.32 / max(na + nb, 1) ** 2)
    doc: The memory is 1 / (1 - forgetting) samples. It is 50, or more for over four parameters.
  threshold: {default: 7, doc: Higher means fewer and later alarms.}
  patience: {default: 6, doc: Higher means later alarms that name the right parameters more often.}
  jump_rate: {default: 0.003, doc: Jumps a sample as first expected. With 0 theta jumps only at alarms.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  # The test follows the update, so what it finds reaches the estimator one sample later.
  estimator:
    type: rls
    phi: regressor
    y: regressor.target
    forgetting: forgetting
    correction: previous(detector.correction)
    boost: previous(detector.boost)
    error_limit: previous(detector.error_limit)
    enable: regressor.ready
  # From the gain, it knows how much of any jump the estimator would have absorbed by now.
  detector:
    type: guarded_glr
    phi: regressor
    y: regressor.target
    error: estimator.error
    gain: estimator.gain
    leverage: estimator.leverage
    forgetting: forgetting
    threshold: threshold
    patience: patience
    jump_rate: jump_rate
    reference_error: reference.error
    reference_scale: reference.scale
    steadiness: reference.steadiness
    floor: resolution.variance
  # What this richer model foresees is no jump, but only the small model's bias.
  reference:
    type: reference_model
    phi: regressor
    y: regressor.target
    u: regressor.delayed
    restart: any(previous(detector.alarm))
    enable: regressor.ready
  # A coarse sensor that stands still has more noise than it shows.
  resolution: {type: resolution, x: regressor.measured}
  check: {type: misfit_check, error: estimator.error, y: y, u: u, enable: regressor.settled}
outputs:
  # An alarm waits until it is sure. The estimate need not: it moves as far as a jump is likely.
  theta: estimator.theta + detector.shift
  error: estimator.error
  statistic: detector.statistic
  noise: detector.scale
  # An alarm holds the size for its first parameter. This has them all.
  size: detector.size
alarms:
  change: {when: detector.alarm, onset: detector.onset, size: detector.size, kind: {ambiguous: detector.ambiguous}}
