# For a series that you know nothing about. It learns what kind of noise the series has, and reports
# what that noise cannot explain. The evidence is a log likelihood ratio, which has no units.
description: Find changes in the level, trend or variance of any series, with no settings.
inputs: [y]
params:
  threshold: {default: 2, doc: Higher means fewer and later alarms.}
  period: {default: 0, doc: 'The samples in a season: 0 finds a day, a week or one of up to 60; 1 means none.'}
  order: {default: 2, doc: 'What the noise may do: 0 is white, 1 may wander, and 2 may also curve.'}
  warm_up: {default: 5, doc: The fewest samples that a model is learnt from before a change.}
  patience: {default: 3, doc: For how many samples the onset must stay put before the alarm.}
  habituation: {default: 0.25, doc: The share by which each recent alarm raises the bar. 0 for none.}
  plain: {default: 3, doc: 'A step of this many deviations leaves no doubt, and does not raise the bar.'}
  longest: {default: 2016, doc: A day or a week of more samples than this is not expected.}
  day:
    default: where(timed and period == 0 and 8 <= 86400 / sampling_time <= longest, round(86400 / sampling_time), 0)
    doc: The samples in a day, by the time stamps. 0 expects no day.
  week: {default: "where(7 * day <= longest, 7 * day, 0)", doc: The same for a week.}
blocks:
  reading: {type: skip_overloads, x: y}
  season: {type: find_season, x: reading, period: period, expected: [day, week]}
  clean: {type: clean_signal, x: reading, season: season, restart: season.is_new}
  bar:
    type: rising_bar
    tried: not isnan(clean.signal)
    alarmed: previous(breaks.alarm and breaks.clarity <= plain)
    threshold: threshold
    habituation: habituation
    reset: clean.is_new
  breaks:
    type: structural_breaks
    y: clean.signal
    index: clean.index
    ahead: clean.newest
    quantum: clean.quantum
    floor: season.leftover
    threshold: bar
    order: order
    warm_up: warm_up
    patience: patience
    enable: season.is_learnt
    reset: clean.is_new
    models:
      # white, wander, pole, bend, slope, handicap
      - [1, 0,     0,    0,     0, 0] # white noise about a constant
      - [1, 0,     0,    0,     1, 1] # and about a line
      - [0, 1,     0.45, 0,     1, 0] # ever slower noise
      - [0, 1,     0.73, 0,     1, 0]
      - [0, 1,     0.9,  0,     1, 0]
      - [0, 1,     1,    0,     1, 1] # a random walk
      - [1, 0.2,   0.9,  0,     1, 0] # slow noise under white
      - [1, 0.6,   1,    0,     1, 1] # a level that wanders under white noise
      - [1, 0.05,  1,    0,     1, 0]
      - [1, 0.004, 1,    0,     1, 5] # so slowly that it could explain any small step away
      - [0, 1,     1,    0.1,   1, 5] # a smooth curve, which could explain any bend away
      - [1, 0,     0,    0.001, 1, 0] # a slow curve under white noise
  news: {type: unseen_cycle, change: breaks.alarm, onset: breaks.onset, period: season.length, day: day, week: week}
outputs:
  statistic: breaks.statistic
  bar: bar
  period: season.length
  spikes: clean.spikes
alarms:
  change: {when: news.change, onset: breaks.onset, kind: breaks.kind, size: breaks.size}
