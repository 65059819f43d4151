description: A flow loop under PI control. After an hour its valve sticks, its supply fails or its sensor freezes.
sampling_time: 1 s
samples: 2 h
params:
  faults: {default: true, doc: False keeps the loop healthy.}
  trouble: {default: stiction, doc: "What goes wrong: stiction, supply or sensor."}
  noise: {default: 0.2, doc: The sensor's standard deviation.}
  gain: {default: 0.5, doc: The controller's. Its integral time is 10 s.}
blocks:
  failing: faults and sample >= 1 h
  demand: {type: random_sign, amplitude: 5, hold: 30 min}
  setpoint: 50 + demand
  controller: {type: pid, y: reading, setpoint: setpoint, proportional: gain, integral: gain / 10, low: 0, high: 100, initial: 50}
  # A sticky valve stays where it is until it is asked to move by 4%, and then jumps.
  friction: where(failing and trouble == "stiction", 4, 0)
  stem: where(abs(controller - previous(stem, 50)) >= friction, controller, previous(stem, 50))
  supply: where(failing and trouble == "supply", 0.35, 1)
  gusts: {type: gaussian_noise, deviation: 3}
  load: {type: smoother, x: gusts, rate: 1 / 2 min}
  pipe: {type: delay, x: supply * stem + load, samples: 3 s, initial: 50}
  flow: {type: smoother, x: pipe, rate: 1 / 10 s, initial: 50}
  sensor: {type: gaussian_noise, mean: flow, deviation: noise}
  reading: {type: stuck_fault, x: sensor, when: failing and trouble == "sensor"}
outputs:
  setpoint: setpoint
  measurement: reading
  valve: controller
truth:
  change: failing
  within: 1 h
  settle: 1 h
