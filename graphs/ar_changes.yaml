# Cuts a signal into stretches that each follow one autoregressive (AR) model. On every sample it
# asks of a few possible onsets: do two models, one on each side, explain the data better than one?
# The answer is a log likelihood ratio, which has no units.
description: Find changes in the level, variance or spectrum of one signal, with no tuning.
inputs: [y]
params:
  order: {default: 4, doc: The highest order of the AR models. Each takes only the lags that pay.}
  threshold: {default: 3, doc: Higher means fewer and later alarms.}
  warm_up: {default: 15, doc: The fewest samples that a model is learnt from before a change.}
  patience: {default: 6, doc: For how many samples the onset must stay put before the alarm.}
  habituation: {default: 0.2, doc: The share by which each recent alarm raises the bar. 0 for none.}
blocks:
  # The copies of a held reading are no evidence, and a spike is no change, so both are taken out.
  # Telling a spike from a step makes everything below three samples late.
  plausible: {type: skip_overloads, x: y}
  readings: {type: skip_repeats, x: plausible}
  resolution: {type: resolution, x: readings}
  signal: {type: despike, x: readings, tolerance: 6 * sqrt(resolution.variance)}
  present: not isnan(signal)
  lags: {type: arx_regressor, y: signal, na: order, enable: present}

  # The possible onsets. An alarm starts a new segment at its onset, on the next sample.
  candidates:
    type: candidate_onsets
    y: signal
    phi: lags
    candidates: 12
    index: signal.index
    warm_up: warm_up
    settling: order
    evidence: evidence
    restart: decision.alarm
    onset: decision.onset

  # Three tests of each candidate. The first two ask less, so they answer sooner.
  splits:
    type: all_splits
    before: candidates.before
    after: candidates.after
    whole: candidates.whole
    floor: resolution.variance
  level: splits.evidence
  variance: splits.variance
  spectrum: splits.spectrum
  # One big jump counts in full, but only as the signal stays away from where it was.
  jump: min(splits.jump, 0.05 * splits.contrast)
  evidence: max(level, jump, variance, spectrum)

  # Real noise has heavy tails, so evidence counts in full only if it came a little at a time.
  gradual:
    type: limited_growth
    each:
      x: [level, "max(variance, spectrum)"]
      limit: [3, 2]
    tail: 2
    restart: candidates.fresh
    age: candidates.ages
  # Given long enough, any real signal proves a tiny change. A toll on each sample ignores those.
  toll: 0.02 * candidates.ages * (1 - candidates.ages / max(candidates.length, 1))

  # A longer segment offers chance more onsets. The bar rises so fast with its length that even
  # an endless steady signal will probably never alarm. A restless one must do more to be news.
  length: 1 + candidates.length
  # Its floor is far too small to count, and keeps it from the subnormal numbers, which are slow.
  recent: max(0.9997 * previous(recent), 1e-30) + (decision.alarm and not is_plain_step)
  bar: (threshold + log(length + length ** 2 / 500)) * (1 + habituation * previous(recent))
  decision:
    type: onset_decision
    onsets: candidates.onsets
    evidence: evidence
    support: max(gradual[0], gradual[1], jump) - toll
    threshold: bar
    patience: patience
    enable: present

  # The kind is the simplest one that accounts for the evidence.
  best: decision.best
  is_spectrum: spectrum[best] > max(level[best], jump[best], 0) + max(variance[best], 0)
  # In slow noise the old mean says little about where the signal was, so a step is its first leap.
  is_sudden: splits.jump[best] > bar / 2 and splits.explained[best] > 0.5
  step: where(is_sudden, splits.leap[best], splits.size[best])
  is_jump: jump[best] > bar and splits.variance_size[best] < 2 * step ** 2
  is_level: is_jump or (level[best] >= variance[best] and not is_spectrum)
  # A large step in white noise leaves no doubt, so any number of them leave the bar where it is.
  is_large: splits.contrast[best] > 3 * candidates.ages[best]
  is_plain_step: is_level and is_large and splits.explained[best] < 0.2
outputs:
  statistic: decision.statistic
  bar: bar
alarms:
  change:
    when: decision.alarm
    onset: decision.onset
    kind: {level: is_level, spectrum: is_spectrum, variance: true}
    # The change of the mean or of the noise's variance. A spectrum has no one size, and gets 0.
    size: where(is_level, step, where(is_spectrum, 0, splits.variance_size[best]))
