description: >-
  Turn each sensor's part of a fault index into a verdict: one alarm a fault, which names the
  sensors most to blame.
inputs: {x: vector}
params:
  rate: {default: 0.1, doc: The weight of the newest row. 1 is no smoothing.}
  threshold: {default: 1.0, doc: A fault starts when the smoothed index is above it.}
  ceiling: {default: 50, doc: One row counts for at most this many thresholds.}
blocks:
  # One overload value would otherwise fill the average, and hide what comes after it.
  capped: x * min(1, ceiling * threshold / max(sum(x), 1e-300))
  # A fault lasts and noise does not, so averaging lifts weak faults clear of the noise.
  contribution: {type: smoother, x: capped, rate: rate}
  statistic: sum(contribution)
  # The fault ends only well below the threshold, so that the alarm does not chatter.
  test: {type: latch, when: statistic > threshold, clear: statistic < 0.8 * threshold}
  # The smoothed index is late. The fault began when the plain one last went above the threshold.
  raw: {type: latch, when: sum(x) > threshold, clear: true}
outputs:
  statistic: statistic
  fault: test.active
  contribution: contribution
  blamed: test.alarm and contribution >= 0.5 * max(contribution)
  onset: raw.onset
