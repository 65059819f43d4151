description: >-
  The bar for a log likelihood ratio. It rises with the number of onsets that chance has had, and
  with each recent alarm, so that a restless signal must do more to be news.
inputs: [tried, alarmed]
params:
  threshold: {default: 2, doc: Higher means fewer and later alarms.}
  habituation: {default: 0.25, doc: The share by which each recent alarm raises the bar.}
  memory: {default: 1000, doc: For about how many samples an alarm is recent.}
blocks:
  onsets: previous(onsets) + tried
  # The floor is far too small to count, and keeps it from the subnormal numbers, which are slow.
  recent: max((1 - 1 / memory) * previous(recent), 1e-30) + alarmed
outputs:
  bar: (threshold + log(max(onsets, 1))) * (1 + habituation * recent)
