# Ciuperca (2015). See docs/lasso-cusum.md.
# It sees only changes that shift the mean of the residual. For a slope that changes under an
# input of zero mean, use lasso_score_cusum.
description: Fit a sparse regression to a history without change, then monitor the sum of its residuals.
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
  relearn: {default: true, doc: After an alarm take a new history. If false it alarms only once.}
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
    restart: relearn and previous(monitor.alarm)
  monitor:
    type: boundary_cusum
    x: fit.error
    scale: sqrt(fit.variance)
    history: fit.length
    significance: significance
    earliness: earliness
    horizon: horizon
    threshold: threshold
    restart: relearn
outputs:
  theta: fit.theta
  error: fit.error
  statistic: monitor.statistic
alarms:
  change: {when: monitor.alarm, onset: monitor.onset, size: monitor.size}
