description: "The two sides of an ARX model: target = phi'theta + noise, where phi holds the past of y and u."
inputs: {u: any, y: scalar}
params:
  na: {default: 2, doc: How many past outputs the model has.}
  nb: {default: 2, doc: How many past values of each input.}
  delay: {default: 1, doc: "The lag of the newest input, or a list with one for each input."}
  intercept: {default: false, doc: Also fit a constant. Set it when u or y has an offset.}
  feedthrough: {default: 0, doc: "A known direct gain from u to y, or a list with one for each input."}
blocks:
  output: {type: skip_overloads, x: y}
  input: {type: skip_overloads, x: u}
  lags: {type: arx_regressor, y: output, u: input, na: na, nb: nb, delay: delay, intercept: intercept, short_labels: true}
outputs:
  phi: lags.phi
  target: output - sum(feedthrough * input)
  delayed: lags.delayed
  measured: output
  # The first rows have zeros for a past, which is false unless the plant was at rest.
  ready: lags.ready
  # The first errors only show that an estimator has not yet learnt.
  settled: lags.settled
