description: Watch a control loop for a sustained oscillation, a saturated valve and a frozen sensor.
inputs: [setpoint, measurement, valve]
params:
  low: {default: 0, doc: The valve's least value.}
  high: {default: 100, doc: The valve's greatest value.}
  patience: {default: 100, doc: "How long a valve may be at a limit, or a sensor still: samples or a duration."}
  cycles: {default: 6, doc: How many periods of an oscillation must agree. More means fewer and later alarms.}
  amplitude: {default: 0, doc: "About the least swing that is worth an alarm, in the measurement's unit."}
blocks:
  wanted: {type: skip_overloads, x: setpoint}
  reading: {type: skip_overloads, x: measurement}
  error: wanted - reading

  # Periods of 8 to 65,000 samples, in bands that overlap.
  bands:
    type: regular_swing
    error: error
    setpoint: wanted
    cycles: cycles
    each: {scale: [1, 4, 16, 64, 256, 1024]}
  swinging: bands.regular and bands.swing > max(amplitude, 1e-9 * abs(setpoint))

  # A valve at its limit is no fault while the loop is on target, as when it is shut down.
  at_high: valve >= high - 0.01 * (high - low)
  at_low: valve <= low + 0.01 * (high - low)
  change: reading - previous(reading)
  recent: {type: smoother, x: "[error, where(sample > 0, abs(change), 0)]", rate: 0.1}
  off_target: abs(recent[0]) > recent[1] + 1e-9 * abs(setpoint)

  # A coarse sensor often stands still, so it must do so for far longer than it usually does.
  is_still: sample > 0 and change == 0
  still: {type: timer, when: is_still}
  usual: {type: moving_statistics, x: still.last + dt, window: 50, enable: sample == 0 or not is_still}
  held: where(sample == 0 or not is_still, [valve, at_high or at_low], previous(held))
  # Either the valve has since moved to no effect, or the sensor's noise has gone in mid-range.
  ignored: abs(valve - held[0]) > 0.05 * (high - low) and not held[1]
  silent: usual.mean < 2 * sampling_time and not held[1] and abs(error) > 1e-9 * abs(setpoint) and sample > 2 * patience
  is_frozen: still > 5 * usual.maximum and (ignored or silent)
outputs:
  error: error
  period: bands.period[argmax(swinging)] * any(swinging)
alarms:
  oscillation:
    when: any(swinging)
    clear: not any(bands.roughly)
    off_delay: patience
    size: bands.period[argmax(swinging)]
    onset: max(0, sample - cycles * bands.period[argmax(swinging)] / sampling_time)
    kind: period   # so `size` is the period, in seconds
  saturated:
    when: (at_high or at_low) and off_target
    on_delay: patience
    off_delay: patience / 10
    unless: is_frozen
    kind: {high: at_high, low: true}
  frozen:
    when: is_frozen and still >= patience * sampling_time
    clear: not is_still
    onset: sample - still / sampling_time - 1
