description: >-
  A pump and a valve that an operator moves now and then, with three sensors in plant units.
  At sample 3000 the pressure sensor goes off by half a bar, or another fault is chosen.
samples: 4000
params:
  faults: {default: true, doc: False keeps the rig as new.}
  start: {default: 3000, doc: The first faulty sample.}
  bias: {default: 0.5, doc: Of the pressure sensor. In bar.}
  sticking: {default: 0, doc: The share of its opening that the valve loses.}
  fouling: {default: 0, doc: The share by which the whole rig becomes slower.}
blocks:
  faulty: faults and sample >= start
  next_valve: {type: uniform_noise, low: 40, high: 80}
  next_speed: {type: uniform_noise, low: 1200, high: 1500}
  valve: where(sample % 70 == 0, next_valve, previous(valve))   # percent
  speed: where(sample % 110 == 0, next_speed, previous(speed))  # rpm
  # The affinity laws: flow goes with the speed, head with its square, and power with both.
  opening: previous(valve, 60) / 100 * (1 - sticking * faulty)
  ratio: previous(speed, 1350) / 1500
  wanted_flow: 50 * ratio * opening
  wanted_head: ratio ** 2 * (6 - 3 * opening)
  slowness: 1 + fouling * faulty
  settled:
    type: smoother
    each:
      x: [wanted_flow, wanted_head, 4 + 0.08 * wanted_flow * wanted_head]
      rate: [0.1 / slowness, 0.2 / slowness, 0.3 / slowness]
  read: {type: gaussian_noise, mean: settled, deviation: [0.3, 0.03, 0.08]}
  flow: read[0]                       # l/s
  pressure: read[1] + bias * faulty   # bar
  current: read[2]                    # A
outputs:
  valve: valve
  speed: speed
  flow: flow
  pressure: pressure
  current: current
  u: [valve, speed]
  y: [flow, pressure, current]
truth:
  change: faults and sample == start
  ignore: faulty
  within: 500
