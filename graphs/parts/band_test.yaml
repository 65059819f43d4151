description: >-
  Tell when scores leave a band about their level, and when they are back. The level follows slow
  drift, which is told apart.
inputs: {x: vector, band: vector, narrowed: any}
params:
  threshold: {default: 12.0, doc: The evidence that starts or ends a fault.}
  patience: {default: 3, doc: The fewest rows that can do so.}
  memory: {default: 200, doc: Drift of under one band in this many rows is followed.}
  far: {default: 5, doc: A level that has moved this many bands has drifted.}
  settling: {default: 500, doc: A smaller fault that lasts so many rows is taken for drift.}
  widening: {default: 3, doc: A score that has drifted gets this many times its band.}
blocks:
  # A level that has crept some way is that much less sure.
  width: where(previous(drift), widening * band, clip(abs(previous(level)), band, widening * band))
  offset: x - previous(level)
  deviation: offset / min(width, narrowed * width / band)
  settles: shift.active and sample - shift.onset >= settling and shift.size < far
  haste: where(settles, max(memory / 10, 1), not shift.active)
  pull: where(isnan(x), 0, haste * clip(offset, -3 * width, 3 * width))
  level: {type: smoother, x: previous(level) + pull, rate: 1 / memory}
  drift: {type: latch, when: settles or abs(level) > far * band}

  # A repaired machine seldom returns to exactly where it was, so the fault ends once the score is
  # nearer to health than to the fault. That allowance fades as `level` takes up the rest.
  shift:
    type: excursion
    x: clip(deviation, -2 * far, 2 * far)
    drift: max(1, previous(allowance))
    threshold: threshold
    patience: patience
  allowance: where(shift.active, shift.size / 2, previous(allowance) * (1 - 1 / memory))
outputs:
  active: shift.active
  onset: shift.onset
  level: level
  offset: offset
  deviation: deviation
  drifted: drift.active
