description: >-
  Take out what is no change: the copies of a held reading, a season, and spikes. Telling a spike
  from a step makes the signal three samples late.
inputs: [x, season, restart]
params:
  spike: {default: 4, doc: A spike is this many deviations of the noise from its neighbours.}
  wild: {default: 6, doc: 'Those that are this many, which chance does not make, are reported.'}
blocks:
  readings: {type: skip_repeats, x: x, grid: true}
  resolution: {type: resolution, x: readings}
  # The first copies pass for readings, so what was learnt from them must be forgotten.
  still_share: 1 - 2 * resolution.variance / max(resolution.quantum ** 2, 1e-300)
  held: {type: latch, when: isnan(readings) and not isnan(x) and still_share > 0.4}
  is_new: restart or held.alarm
  adjusted: readings - season
  filter:
    type: despike
    x: adjusted
    each: {threshold: [spike, wild]}
    tolerance: 1.5 * resolution.quantum # one step of a coarse sensor is no spike
    reset: is_new
  spikes: {type: tally, of: spikes, when: "filter[1].spike", index: "filter[1].index"}
outputs:
  signal: filter[0].clean
  index: filter[0].index
  newest: adjusted
  # The smallest move is a step of the sensor only as far as the signal ever stands still.
  quantum: resolution.quantum * sqrt(max(still_share, 0))
  spikes: spikes.count
  is_new: is_new
