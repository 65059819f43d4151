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
  recent: (1 - 1 / memory) * previous(recent) + alarmed
outputs:
  bar: (threshold + log(max(onsets, 1))) * (1 + habituation * recent)
