# Envelope analysis in orders. Each time a ball rolls over a flaw it rings the housing, so the
# envelope of the vibration repeats at a multiple of the shaft's speed that the geometry fixes.
# The default geometry is that of a 6205 ball bearing, with the outer race at rest.
description: Find a damaged rolling bearing in its vibration, and name the part. Needs the sampling time.
inputs: {vibration: scalar, speed: optional}
params:
  balls: {default: 9, doc: How many balls or rollers there are in a row.}
  ball_diameter: {default: 7.94, doc: In any unit.}
  pitch_diameter: {default: 39.04, doc: Of the circle through the balls' centres. In the same unit.}
  contact_angle: {default: 0, doc: In degrees.}
  steady_speed: {default: 0, doc: The shaft's speed if the data have none.}
  rpm: {default: false, doc: Whether speeds are in turns a minute. Otherwise they are in turns a second.}
  low: {default: 0.1 / sampling_time, doc: "In hertz: where the band that the impacts ring begins."}
  high: {default: 0.45 / sampling_time, doc: "In hertz: where it ends."}
  slip: {default: 0.02, doc: By what share a real frequency may differ from the geometry's.}
  threshold: {default: 4, doc: How many times a line must exceed the spectrum around it.}
blocks:
  ratio: ball_diameter / pitch_diameter * cos(contact_angle * pi / 180)
  # How often each flaw is struck in one turn of the shaft. A ball's strikes both races.
  cage_order: (1 - ratio) / 2
  outer_order: balls * cage_order
  inner_order: balls - outer_order
  ball_order: pitch_diameter / ball_diameter * (1 - ratio ** 2)
  orders: [outer_order, inner_order, ball_order, cage_order, 3 * cage_order, 4 * cage_order]

  reading: {type: skip_overloads, x: vibration}
  ringing: {type: envelope, x: reading, low: low, high: high}

  # The mean square of the envelope over each 64th of a turn, so that a change of speed blurs nothing.
  points: 64
  known_speed: where(isnan(speed), previous(known_speed, steady_speed), speed)
  travel: points * abs(known_speed) / where(rpm, 60, 1) * sampling_time
  position: previous(position) % 1 + travel
  tick: position >= 1 and travel <= 1
  gathered: where(previous(tick), 0, previous(gathered)) + where(isnan(ringing), [0, 0], [ringing ** 2, 1])
  energy: where(gathered[1] > 0, gathered[0] / gathered[1], previous(energy))

  # Here the unit of time is one turn, so frequencies are orders.
  margin: max(slip * orders, 0.04)
  lines:
    type: band_power
    x: energy
    enable: tick
    sampling_time: 1 / points
    window: 32 * points
    averages: 8
    low: orders - margin
    high: orders + margin
    surround: 0.3
  evidence: where(lines.segments >= 8, max(lines.contrast[:4]), 0)

  # A flawed ball passes through the load once a turn of the cage, which gives the cage's line too.
  # So the cage is blamed only if its line is much the strongest, or its harmonics hardly fall off.
  excess: lines.power * (1 - 1 / lines.contrast)
  strongest: max(excess[:3])
  part: where(excess[3] > 3 * strongest or min(excess[3:]) > 0.4 * strongest, 3, argmax(excess[:3]))
  outer_race: part == 0
  inner_race: part == 1
  ball: part == 2
  cage: part == 3
  blamed: [outer_race, inner_race, ball, cage]
outputs:
  contrast: lines.contrast[:4]
  statistic: evidence
alarms:
  fault:
    when: blamed and evidence > threshold
    clear: evidence < threshold / 2
    on_delay: 40 * points / max(travel, 1e-9)   # turns, in which the spectrum is renewed twice
    size: evidence
    kind: {outer_race: outer_race, inner_race: inner_race, ball: ball, cage: cage}
  # With under 64 samples a turn it cannot tell. Is the speed in rpm?
  too_fast: {when: travel > 1, on_delay: 10 ms}
  # Nor can it without a speed. Bind a column to `speed`, or set `steady_speed`.
  no_speed: {when: isnan(speed) and known_speed == 0, on_delay: 100 ms}
