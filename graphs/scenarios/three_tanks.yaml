description: Three tanks under level control. Each run has one of eight faults, of a random size and time.
sampling_time: 1 s
samples: 4000
params:
  faults: {default: true, doc: False leaves the process sound.}
  fault: {default: -1, doc: "Which of the changes under `truth`, from 0. With -1, any."}
  size: {default: 1, doc: A factor on the size of the fault.}
  mismatch: {default: 0.02, doc: Each constant of the plant is this share above or below the model's.}
blocks:
  # Drawn once a run.
  lot: {type: uniform_noise, low: [0, 2500, size], high: [8, 3500, 2 * size], enable: sample == 0}
  off: {type: random_sign, amplitude: mismatch, width: 6, enable: sample == 0}
  chosen: where(fault < 0, floor(lot[0]), fault)
  active: faults and sample >= lot[1] and chosen == [0, 1, 2, 3, 4, 5, 6, 7]
  amount: active * lot[2]

  wander: {type: random_sign, amplitude: 1, hold: 5 min, width: 2}
  left: {type: pid, y: "gauges[0]", setpoint: "40 + wander[0]", initial: 35,
         proportional: 4, integral: 0.03, low: 0, high: 100}
  right: {type: pid, y: "gauges[2]", setpoint: "20 + wander[1]", initial: 32,
          proportional: 4, integral: 0.03, low: 0, high: 100}
  tanks:
    type: three_tank_model
    pump_left: left * (1 + off[0]) * (1 - 0.15 * amount[3])
    pump_right: right * (1 + off[1]) * (1 - 0.15 * amount[4])
    area: 154 * (1 + off[2])
    pipes: "[11, 11, 15] * (1 + off[3:]) * concat(1 - 0.15 * amount[1:3], 1)"
    loss: "[0, amount[0] * sqrt(tanks.level[1]), 0]"
  gauges: {type: gaussian_noise, mean: "tanks + 1.5 * amount[5:]", deviation: 0.1}
outputs:
  u: [left, right]
  y: gauges
truth:
  change:
    leak: active[0]
    clog_left: active[1]
    clog_right: active[2]
    pump_left: active[3]
    pump_right: active[4]
    sensor_left: active[5]
    sensor_middle: active[6]
    sensor_right: active[7]
  ignore: any(active)
  within: 200
