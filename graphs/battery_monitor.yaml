description: |
  Names the fault of a battery cell: more resistance, less capacity, or a biased voltage sensor.

  A filter estimates all three beside the charge, and each is compared with its value when the
  cell was sound. It needs a current that varies, and a whole cycle to train on. Try it on
  `battery_cell`.
sampling_time: 1 s
inputs: [u, y]
params:
  training: {default: 100 min, doc: How long the cell is known to be sound.}
  limits:
    default: [0.003, -0.18, 0.015]
    doc: The least change that counts of the resistance in ohm, the capacity in Ah and the bias in V.
blocks:
  drive: {type: skip_overloads, x: u}
  reading: {type: skip_overloads, x: y}
  # When the current has been missing for long the charge is unknown, so training starts again.
  unmetered: {type: timer, when: isnan(drive)}
  is_lost: unmetered > 30 s
  metered: {type: timer, when: not is_lost}
  is_training: metered < training * sampling_time
  filter:
    type: extended_kalman_filter
    model: battery_model
    u: drive
    y: reading
    estimate: [resistance, capacity, bias]
    process_noise: [1e-11, 1e-8, 1e-10, 6e-7, 0]
    measurement_noise: 6e-6
    initial_covariance: [1e-2, 1e-4, 1e-4, 0.05, 1e-2]
    boost: previous(jump) * [0, 0, 1e-4, 0, 1e-3]
    reset: is_lost
  # Only the resistance and the bias can move the voltage at once, so a jump frees those two.
  surprise: filter.score[0]
  jump: abs(surprise - previous(surprise)) > 6
  estimate: {type: smoother, x: "filter.theta[2:]", rate: 0.01}
  usual: {type: smoother, x: estimate, rate: 12 / training, enable: is_training}
  change: (estimate - usual) / limits
  which:
    type: isolate
    x: concat(change[:2], abs(change[2])) > 1
    wait: 2 min
    enable: not is_training
    signatures:
      resistance: [1, 0, 0]
      capacity:   [0, 1, 0]
      sensor:     [0, 0, 1]
outputs:
  theta: filter.theta
  change: change
alarms:
  fault: {when: which.alarm, kind: which.kind, onset: which.onset}
  no_current: {when: is_lost}
