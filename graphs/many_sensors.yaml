description: >-
  Watch many sensors that start out healthy, each by itself and against the others. Say for each
  row whether there is a fault, and name the sensors to blame. Slow drift is a kind of its own.
inputs: {x: vector}
params:
  training: {default: 400, doc: The number of first rows that are healthy.}
  threshold: {default: 12.0, doc: The evidence that starts or ends a fault. Higher is slower and surer.}
  tolerance: {default: 1.0, doc: Widens every sensor's healthy band. Higher ignores larger shifts.}
  memory: {default: 200, doc: Drift of under one band in this many rows is followed and is no fault.}
  settling: {default: 500, doc: A shift of under five bands that lasts so many rows is taken for drift.}
blocks:
  healthy: {type: sensor_scores, x: x, training: training}

  # Test 1: a sensor has left its band. Wandering is gradual, so after a jump the band is only 2.
  shift:
    type: band_test
    x: healthy.score
    drift: tolerance * healthy.wander
    narrowed: where(jumped, 2 * tolerance, 1e9)
    threshold: threshold
    memory: memory
    settling: settling
  jumped:
    type: latch
    when: abs(healthy.jump) > 4 and abs(healthy.score - previous(healthy.score)) > 2
    clear: abs(healthy.score - previous(shift.level)) < 2

  # Test 2: it has become much noisier, whatever its level.
  noise: {type: excursion, x: abs(healthy.jump), drift: 2.5 * tolerance, threshold: threshold}

  # Test 3: it disagrees with the others. Then they disagree with it too, but less, so only the
  # worst is blamed. The patience gives a slow sensor time to tell which of two is wrong.
  relation:
    type: band_test
    x: healthy.disagreement
    drift: 1.5 * tolerance * healthy.relation_wander
    threshold: threshold
    patience: 12
    memory: memory
    settling: 1e18 # sensors that disagree do not come right by lasting
  discord: {type: smoother, x: "where(isnan(relation.offset), 0, relation.offset ** 2)", rate: 0.05}
  odd_one:
    type: latch
    when: relation.active and discord >= 0.97 * max(discord)
    clear: not relation.active or discord < 0.5 * max(discord)

  # How far out each sensor is, for plots and for ranking: 1 is the edge of its band.
  recent_shift: {type: smoother, x: shift.deviation, rate: 0.2}
  recent_noise: {type: smoother, x: abs(healthy.jump) / (2.5 * tolerance), rate: 0.2}
  distance: max(abs(recent_shift), recent_noise, where(odd_one, abs(relation.deviation), 0))
  contribution: where(isnan(distance), previous(contribution), distance)

  blamed: shift.active or noise.active or odd_one
  is_new: blamed and not previous(blamed)
  # Drift is told once for each sensor, when it has no fault. In a relation, the worst is to blame.
  apart: where(relation.drifted, abs(relation.level), 0)
  drifted: shift.drifted or (apart > 0 and apart >= 0.97 * max(apart))
  drift: {type: latch, when: drifted and not blamed and not previous(blamed)}
outputs:
  fault: any(blamed)
  statistic: max(contribution)
  contribution: contribution
  drift: any(drifted)
alarms:
  fault:
    when: blamed or drift.alarm
    onset: where(shift.active, shift.onset, where(noise.active, noise.onset, where(odd_one, relation.onset, sample)))
    kind:
      level: any(is_new and shift.active)
      noise: any(is_new and noise.active)
      relation: any(is_new)
      drift: true
