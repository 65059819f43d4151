# The score variant of lasso_cusum. See docs/lasso-cusum.md.
# If the slope of one regressor changes, the residual becomes correlated with that regressor,
# even where its own mean stays zero. So this sums their product, and names the regressor.
description: Fit a sparse regression to a history without change, then monitor each of its slopes.
inputs: {x: vector, y: scalar}
params:
  history: {default: auto, doc: "How many first samples to fit. auto: twice the regressors, at least 100."}
  method: {default: refit, doc: "refit, lasso or least_squares."}
  rule: {default: universal, doc: "The form of the penalty: universal, printed or tables."}
  penalty: {default: auto, doc: The factor in that rule.}
  exponent: {default: 0.2, doc: How far the weights follow least squares. 0 gives the plain LASSO.}
  intercept: {default: true, doc: Fit an offset as well.}
  significance: {default: 0.05, doc: The chance of ever raising a false alarm on one fit.}
  earliness: {default: 0.25, doc: From 0 to below 0.5. Higher favours changes soon after the history.}
  horizon: {default: 0, doc: Monitor only so many samples. 0 is an open end.}
  threshold: {default: auto, doc: The critical value. auto follows from the three above.}
  relearn: {default: true, doc: After an alarm take a new history. If false each branch alarms only once.}
blocks:
  regressor: {type: skip_overloads, x: x}
  reading: {type: skip_overloads, x: y}
  # Its error is missing during the history, so the monitor waits by itself.
  fit:
    type: history_fit
    phi: regressor
    y: reading
    history: history
    method: method
    rule: rule
    penalty: penalty
    exponent: exponent
    intercept: intercept
    # The significance covers one alarm. After it, the old model is wrong.
    restart: relearn and previous(any(monitor.alarm))
  # One sum for each regressor and one for the intercept. They share the significance.
  monitor:
    type: boundary_cusum
    x: fit.score
    history: fit.length
    significance: significance
    earliness: earliness
    horizon: horizon
    threshold: threshold
    restart: false
    reset: relearn and previous(any(monitor.alarm))
outputs:
  theta: fit.theta
  error: fit.error
  statistic: max(monitor.statistic)
alarms:
  change: {when: monitor.alarm, onset: monitor.onset}
