# The on-line LASSO is only a tracker: its estimate moves now and then without any change, so a
# move is no alarm. Two tests on its prediction error raise those. See docs/online-lasso.md.
description: Track an ARX model with an estimate that stays still between changes, and alarm at each change.
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: A known direct gain from u to y.}
  forgetting: {default: 0.9, doc: The memory is 1 / (1 - forgetting) samples. 1 forgets nothing.}
  window: {default: 0, doc: Use only so many samples. 0 is no limit.}
  method: {default: occd, doc: "occd, or ocd to update one parameter a sample."}
  sweeps: {default: 5, doc: Rounds of coordinate descent in a pass.}
  passes: {default: 2, doc: 1 means no reweighting. More make the estimate stiller and slower.}
  penalty: {default: 0.1, doc: The price of a move. 0 gives least squares.}
  threshold: {default: 12, doc: Higher means fewer and later alarms.}
  share: {default: 0.35, doc: "The threshold of the test for small changes, as a share of the above."}
  hold_off: {default: 50, doc: How many samples are ignored after an alarm.}
  adapt: {default: 0.01, doc: How fast the usual size of the error is relearnt. 1 / samples.}
  jump: {default: 10, doc: How far an alarm lets the estimate jump. 0 leaves the tracker alone.}
blocks:
  # The model: target = phi'theta + noise, where phi holds the past of y and u.
  regressor: {type: arx_model, y: y, u: u, na: na, nb: nb, delay: delay, intercept: intercept, feedthrough: feedthrough}
  estimator:
    type: recursive_lasso
    phi: regressor
    y: regressor.target
    forgetting: forgetting
    window: window
    method: method
    sweeps: sweeps
    passes: passes
    penalty: penalty
    # A slow, robust noise level: one that rose with the errors after a change would hold it back.
    noise_variance: previous(scale.variance)
    boost: previous(release)

  # A large change makes the error grow at once.
  # Part of the error is only the estimate's own uncertainty. The first errors are nothing else.
  surprise: estimator.error / sqrt(1 + estimator.leverage / forgetting)
  scale:
    type: running_scale
    x: surprise
    rate: adapt
    enable: regressor.settled
    # A size learnt from a flat line would take a thousand samples to grow, with alarms all the way.
    reset: previous(clipped) > 0.5
  clipped: {type: smoother, x: abs(scale.score) > 4, rate: 0.1}
  # On data without noise, the estimate's last small corrections must not count as errors.
  negligible: 1e-5 * (regressor.measured - previous(regressor.measured)) ** 2 + 1e-10 * regressor.measured ** 2
  detector:
    type: variance_cusum
    # Clipped, so that an alarm takes at least three large errors.
    x: min(abs(scale.score), 4) * (surprise ** 2 > negligible)
    direction: up
    threshold: threshold
    warm_up: pause
    reset: previous(alarm)

  # A small or slow change hardly shows in the error, as the tracker soon follows it. But from then
  # on the tracker predicts better than a model of all the data since the last alarm.
  steady: {type: rls, phi: regressor, y: regressor.target, forgetting: 0.999, reset: previous(alarm)}
  # The lead lies between -1 and 1, so no spike decides.
  usual: 4 * scale.variance + negligible
  lead: (steady.error ** 2 - estimator.error ** 2) / (steady.error ** 2 + estimator.error ** 2 + usual)
  race:
    type: cusum
    x: lead
    drift: 0.005
    direction: up
    threshold: share * threshold
    warm_up: max(pause, 30)
    reset: previous(alarm)

  # An alarm from either test restarts both, and lets the estimate jump.
  alarm: detector.alarm or race.alarm
  onset: where(race.alarm, race.onset, detector.onset)
  has_alarmed: {type: latch, when: previous(alarm)}
  pause: where(has_alarmed, hold_off, 50)
  release: {type: covariance_reset, when: alarm, phi: regressor, amount: jump}
  check: {type: misfit_check, error: estimator.error, y: y, u: u, enable: regressor.settled and nb > 0}
outputs:
  theta: estimator.theta
  error: estimator.error
alarms:
  change: {when: alarm, onset: onset}
