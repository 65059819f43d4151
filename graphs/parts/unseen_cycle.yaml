description: >-
  Hold back a change that may belong to a daily or weekly cycle which is not yet learnt, and say so
  at the end of the run.
inputs: [change, onset, period]
params:
  day: {default: 0, doc: In samples. 0 expects none.}
  week: {default: 0, doc: The same.}
  slack: {default: 0.02, doc: 'How far, as a share of the cycle, its edges may move.'}
  short_day: {default: 288, doc: A first day of at most so many samples is not judged at all.}
blocks:
  is_first_day: 0 < day <= short_day and onset <= day + 1
  # A change that comes round again in the second or third cycle is taken for part of it.
  cycle: [day, week]
  width: ceil(slack * cycle) + 4
  since: where(change, 0, previous(since, 1e9) + 1)
  day_ago: {type: delay, x: since, samples: "max(day - ceil(slack * day) - 4, 1)", initial: 1e9}
  week_ago: {type: delay, x: since, samples: "max(week - ceil(slack * week) - 4, 1)", initial: 1e9}
  comes_round: any([day_ago, week_ago] <= 2 * width and cycle > period and sample < 3 * cycle)
  # A signal that follows the day may well follow the week, and its first weekend is still to come.
  is_first_week: period == day and onset <= week + 1
  is_unseen: is_first_day or is_first_week or comes_round
  held: {type: tally, of: cycles, when: change and is_unseen, index: onset}
outputs:
  change: change and not is_unseen
