# Two estimators predict the signal: one remembers everything, the other forgets. While nothing
# changes, the first predicts better. After a change the second does, and the squared error that
# it saves is the code length saved by a new model: a fall in predictive stochastic complexity.
description: Find a change in the dynamics of an ARMA signal, sudden or slow, by racing two estimators.
inputs: [y]
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nc: {default: 1, doc: How many past errors.}
  intercept: {default: false, doc: Set it if the mean of y is not zero.}
  rate: {default: 0.0113, doc: The lasting gain of the fast estimator. Its memory is 1 / rate samples.}
  dead_time: {default: 1000, doc: The samples spent learning at the start and after each alarm.}
  threshold: {default: 10, doc: Higher means fewer and later alarms.}
blocks:
  reading: {type: skip_overloads, x: y}
  regressor: {type: arx_regressor, y: reading, na: na, intercept: intercept}
  fast: {type: prediction_error, phi: regressor, y: reading, nc: nc, forgetting: 1 - rate}
  # After an alarm the old model is wrong, so the slow estimator learns afresh.
  restart: previous(detector.alarm)
  slow: {type: prediction_error, phi: regressor, y: reading, nc: nc, forgetting: 1, reset: restart}

  # The variance of the noise frees the threshold of units. It is the mean square of the slow
  # error over the second half of the dead time, and then stays as it is.
  dead: {type: learning_time, x: slow.error, samples: dead_time, restart: restart}
  averaged: dead.count - floor(dead_time / 2)
  is_learning: averaged > 0 and dead.count <= max(dead_time, 1) and not isnan(slow.error)
  noise: previous(noise) + where(is_learning, (slow.error ** 2 - previous(noise)) / averaged, 0)

  # The Page-Hinkley test. The onset is where the sum of the savings was lowest.
  saving: where(noise > 0, (slow.error ** 2 - fast.error ** 2) / noise, 0)
  detector:
    type: cusum
    x: saving
    drift: 0
    direction: up
    threshold: threshold
    enable: dead.ready
outputs:
  theta: fast.theta
  error: fast.error
  statistic: detector.statistic
alarms:
  change: {when: detector.alarm, onset: detector.onset}
