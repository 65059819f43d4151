description: A 6205 ball bearing at 30 turns a second. After 6 s one of its parts begins to strike.
sampling_time: 100 us
samples: 14 s
params:
  faults: {default: true, doc: False keeps the bearing as new.}
  part: {default: outer_race, doc: "Which is damaged: outer_race, inner_race, ball or cage."}
  snr: {default: 0, doc: The power of the impacts over that of the noise. In decibels.}
  wander: {default: 0.02, doc: The standard deviation of the speed. As a share of it.}
  slip: {default: 0.01, doc: By what share the balls lag behind pure rolling.}
blocks:
  damaged: part == ["outer_race", "inner_race", "ball", "cage"]
  failing: faults and sample >= 6 s

  # Noise of variance 1 that changes over about a second.
  gusts: {type: gaussian_noise, deviation: sqrt(2 * 1 s)}
  drift: {type: smoother, x: gusts, rate: 1 / 1 s}
  speed: 30 * (1 + wander * drift)
  shaft: previous(shaft) + speed * dt
  # The cage slips, and unevenly, so impacts are about 1% of their spacing early or late.
  skid: {type: gaussian_noise, deviation: 0.1}
  rolled: previous(rolled) + (1 - slip + skid) * speed * dt
  cage: 0.39831 * rolled
  strikes: floor(dot(damaged, [9 * cage, 9 * (shaft - cage), 4.7135 * rolled, cage]))
  # A flaw that moves is struck hardest as it passes through the load. Each has a mean square of 1.
  load: dot(damaged, [1, (1 + cos(2 * pi * shaft)) / sqrt(1.5), (1 + cos(2 * pi * cage)) / sqrt(1.5), 1])
  force: {type: gaussian_noise, mean: 0.98, deviation: 0.2}
  impacts_a_sample: dot(damaged, [3.585, 5.415, 4.713, 0.398]) * 30 * sampling_time
  impact: where(failing and strikes > previous(strikes), load * force, 0)

  # A resonance at 2.5 kHz that dies away in a millisecond. A unit impact gives it an energy of 1.
  housing: {type: transfer_function, u: impact, numerator: [0.5864, 0], denominator: [1, 0, 0.81]}
  noise: {type: gaussian_noise}
  unbalance: 2 * sin(2 * pi * shaft) + sin(2 * pi * 2 * shaft) + sin(2 * pi * 23 * shaft)
outputs:
  vibration: housing * sqrt(10 ** (snr / 10) / impacts_a_sample) + unbalance + noise
  speed: speed
truth:
  change: damaged and failing
  within: 8 s
  settle: 8 s
