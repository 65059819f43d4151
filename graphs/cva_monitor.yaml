description: >-
  Learn the dynamics of a steady plant with many sensors, by canonical variate analysis. Watch
  its state and what the state leaves unexplained, and name the sensors to blame.
inputs: {x: vector}
params:
  training: {default: 400, doc: The number of first rows that are healthy.}
  past: {default: 2, doc: How many rows the state is drawn from. More needs longer training.}
  future: {default: 2, doc: How many rows the state must predict.}
  states: {default: auto, doc: The model order. By default what chance cannot explain.}
  measured: {default: 0, doc: Predict only this many first sensors if the rest are inputs. 0 is all.}
  rate: {default: 0.1, doc: The weight of the newest row in the statistic. 1 is no smoothing.}
  threshold: {default: 1.0, doc: Higher means fewer and later alarms.}
blocks:
  # Training rows are often a record of their own, so no window may straddle their end.
  rows: {type: lag_window, x: x, lags: past + future - 1, reset: previous(healthy.finished)}
  healthy:
    type: robust_moments
    x: rows
    training: training - (past + future - 1)
    enable: rows.full
  model:
    type: cva
    x: rows
    correlation: healthy.correlation
    mean: healthy.mean
    scale: healthy.scale
    ready: previous(healthy.ready)
    training: training - (past + future - 1)
    future: future
    states: states
    measured: measured
  verdict: {type: blame, x: model.contribution, rate: rate, threshold: threshold, enable: "not all(isnan(x))"}
outputs:
  statistic: verdict.statistic
  fault: verdict.fault
  state: model.state
  residual: model.residual
  contribution: verdict.contribution
alarms:
  fault: {when: verdict.blamed, onset: verdict.onset}
