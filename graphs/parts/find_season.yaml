description: >-
  The repeating pattern of a signal. Its period is given, or is a day or a week by the time
  stamps, or is found by search.
inputs: [x]
params:
  period: {default: 0, doc: 'The samples in a season: 0 finds it, and 1 means none.'}
  longest_found: {default: 60, doc: The longest period to search for.}
  expected: {default: [0, 0], doc: 'Periods to expect, shortest first. 0 is none.'}
  error: {default: 0.03, doc: The share of the pattern's swing that is left over by its removal.}
blocks:
  searched: {type: season_finder, x: x, longest: longest_found, enable: period == 0}
  calendar: {type: expected_season, x: x, periods: expected}
  pattern:
    type: deseason
    x: x
    period: where(calendar > 1, calendar, max(round(period), searched))
    longest: max(ceil(period), longest_found, max(expected))
  power: {type: smoother, x: pattern.season ** 2, rate: 1 / longest_found}
outputs:
  season: pattern.season
  leftover: error ** 2 * power # a variance
  length: pattern.removed
  # A season has come or gone. A period that is only refined by a sample or two is not new.
  is_new: abs(pattern.removed / previous(pattern.removed) - 1) > 0.15
  is_learnt: period < 1.5 or pattern.removed > 1
