description: |
  Names the fault of three tanks: a leak, a clogged pipe, a weak pump or a biased gauge.

  A filter estimates the flow that each tank loses beyond the model. A leak or a pump upsets one
  balance and a clog two, while a gauge makes a level jump as no flow can. A leak in an outer tank
  looks like its pump. Try it on `three_tanks`.
sampling_time: 1 s
inputs: {u: vector, y: vector}
params:
  training: {default: 20 min, doc: How long the plant is known to be sound.}
  threshold: {default: 2, doc: The least change of a loss that counts in ml/s.}
  jump: {default: 0.9, doc: The least jump of a level that counts in cm.}
blocks:
  drive: {type: skip_overloads, x: u}
  reading: {type: skip_overloads, x: y}
  filter:
    type: extended_kalman_filter
    model: three_tank_model
    u: drive
    y: reading
    estimate: [loss]
    process_noise: [1e-6, 1e-6, 1e-6, 5e-3, 5e-3, 5e-3]
    measurement_noise: 0.01
    initial_covariance: 100
    # While a pump's flow is missing, a level may move without any loss.
    boost: any(isnan(drive)) * [1, 1, 1, 0, 0, 0]
  # What the sound plant seems to lose is the error of the model.
  usual: {type: smoother, x: "filter.theta[3:]", rate: 6 / training, enable: sample < training}
  loss: filter.theta[3:] - usual
  jumps: abs(filter.error - previous(filter.error)) > jump
  symptoms: concat(sign(loss) * (abs(loss) > threshold), jumps)
  which:
    type: isolate
    x: symptoms
    wait: 1 min
    enable: sample >= training
    signatures:
      #              the tank loses   its level jumps
      leak:          [  0,   1,   0,  0, 0, 0]
      clog_left:     [ -1,   1,   0,  0, 0, 0]
      clog_right:    [  0,  -1,   1,  0, 0, 0]
      pump_left:     [  1,   0,   0,  0, 0, 0]
      pump_right:    [  0,   0,   1,  0, 0, 0]
      sensor_left:   [any, any, any,  1, 0, 0]
      sensor_middle: [any, any, any,  0, 1, 0]
      sensor_right:  [any, any, any,  0, 0, 1]
outputs:
  theta: filter.theta
  loss: loss
alarms:
  fault: {when: which.alarm, kind: which.kind, onset: which.onset}
