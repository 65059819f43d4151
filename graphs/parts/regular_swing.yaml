# After Hägglund (1995) and Thornhill, Huang and Zhang (2003): noise crosses zero at random times,
# and a sustained oscillation at regular ones, with a swing that does not die away.
description: Whether a control error swings regularly, with a period of 8 to 64 times `scale`.
inputs: [error, setpoint]
params:
  scale: {default: 1, doc: In samples.}
  cycles: {default: 6, doc: How many periods must agree.}
blocks:
  # Of the error and of the set point: the part in this band of periods, and its mean square.
  start: where(sample == 0 or isnan(previous(start)), [error, setpoint], previous(start))
  once: {type: smoother, x: "[error, setpoint] - start", rate: 1 / (1 + scale)}
  twice: {type: smoother, x: once, rate: 1 / (1 + scale)}
  level: {type: smoother, x: twice, rate: 1 / (16 * scale)}
  wave: twice - level
  power: {type: smoother, x: wave ** 2, rate: 1 / (32 * scale)}

  side: {type: latch, when: "wave[0] > 0.5 * sqrt(power[0])", clear: "wave[0] < -0.5 * sqrt(power[0])"}
  crossing: side != previous(side)
  halves: {type: timer, when: [side, not side]}
  reach: max(where(previous(crossing), 0, previous(reach)), where(isnan(wave[0]), 0, abs(wave[0])))
  # The lengths and heights of the last cycles, each measured twice.
  last: {type: moving_statistics, x: "[sum(halves.last), reach]", window: 2 * cycles, enable: crossing}
  period: last.mean[0]
  spread: max(last.maximum[0], sum(halves.elapsed)) / max(last.minimum[0], 1e-9 * dt)
  fading: last.maximum[1] / max(last.minimum[1], 1e-300)
  crossings: previous(crossings) + crossing
  in_band: crossings > 2 * cycles and 8 <= period / (scale * sampling_time) <= 64
  # An error that only follows a swinging set point is not this loop's doing.
  is_own: power[1] < 0.25 * power[0]
outputs:
  regular: in_band and is_own and spread < 1.35 and fading < 2
  roughly: in_band and spread < 2.5 and fading < 5
  period: period
  swing: last.mean[1]
