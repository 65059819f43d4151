description: A cell is cycled under a pulsed load. Each run has one of three faults, of a random size and time.
sampling_time: 1 s
samples: 14400
params:
  faults: {default: true, doc: False leaves the cell sound.}
  fault: {default: -1, doc: "Which of the changes under `truth`, from 0. With -1, any."}
  size: {default: 1, doc: A factor on the size of the fault.}
  mismatch: {default: 0.02, doc: Each constant of the cell is this share above or below the model's.}
blocks:
  # Drawn once a run.
  lot: {type: uniform_noise, low: [0, 9000, size], high: [3, 12000, 2 * size], enable: sample == 0}
  off: {type: random_sign, amplitude: mismatch, width: 5, enable: sample == 0}
  chosen: where(fault < 0, floor(lot[0]), fault)
  active: faults and sample >= lot[1] and chosen == [0, 1, 2]
  amount: active * lot[2]

  direction: where(cell.charge < 0.25, -1, where(cell.charge > 0.85, 1, previous(direction, 1)))
  pulses: {type: random_sign, amplitude: 2, hold: 10 s}
  load: 2.5 * direction + pulses
  cell:
    type: battery_model
    current: load
    resistance: 0.03 * (1 + off[0]) * (1 + 0.2 * amount[0])
    capacity: 2.5 * (1 + off[1]) * (1 - 0.15 * amount[1])
    bias: 0.03 * amount[2]
    diffusion: 0.015 * (1 + off[2])
    relaxation: 30 * (1 + off[3])
    open_circuit: "[3.0, 3.45, 3.55, 3.62, 3.67, 3.73, 3.82, 3.91, 4.0, 4.09, 4.2] * (1 + off[4])"
  ammeter: {type: gaussian_noise, mean: load, deviation: 0.01}
  voltmeter: {type: gaussian_noise, mean: cell, deviation: 0.002}
outputs:
  u: ammeter
  y: voltmeter
truth:
  change:
    resistance: active[0]
    capacity: active[1]
    sensor: active[2]
  ignore: any(active)
  within: 2400
