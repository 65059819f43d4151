description: >-
  Learn how the sensors of a steady plant move together, by principal components. Watch T² and Q,
  and name the sensors to blame. With lags, this is dynamic PCA.
inputs: {x: vector}
params:
  training: {default: 400, doc: The number of first rows that are healthy.}
  lags: {default: 1, doc: How many earlier rows join each row. 0 is plain PCA.}
  components: {default: auto, doc: How many to keep. By default those with eigenvalues above 1.}
  rate: {default: 0.1, doc: The weight of the newest row in the statistic. 1 is no smoothing.}
  threshold: {default: 1.0, doc: Higher means fewer and later alarms.}
blocks:
  # Training rows are often a record of their own, so no window may straddle their end.
  rows: {type: lag_window, x: x, lags: lags, reset: previous(healthy.finished)}
  healthy: {type: robust_moments, x: rows, training: training - lags, enable: rows.full}
  model:
    type: pca
    x: rows
    correlation: healthy.correlation
    mean: healthy.mean
    scale: healthy.scale
    ready: previous(healthy.ready)
    training: training - lags
    components: components
  verdict: {type: blame, x: model.contribution, rate: rate, threshold: threshold, enable: "not all(isnan(x))"}
outputs:
  statistic: verdict.statistic
  fault: verdict.fault
  t2: model.t2
  q: model.q
  contribution: verdict.contribution
alarms:
  fault: {when: verdict.blamed, onset: verdict.onset}
