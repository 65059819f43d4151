"""The keys of an alarm, its episodes, and alarms in banks and resting parts."""

import pickle
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultgraph as fg

SAMPLES = 40
SIGNALS = ("when", "clear", "unless", "latch_until")


def slow_model(rows, clock, on_delay, off_delay):
    """(sample, onset, end) of each alarm, by looking back over the whole record each time."""

    def has_lasted(states, since, now, delay):
        """Where the run began, if `states` is true now and has had no false for that long."""
        falses = [k for k in range(since, now + 1) if states[k] is False]
        trues = [k for k in range(max([since - 1, *falses]) + 1, now + 1) if states[k]]
        return trues[0] if states[now] and clock[now] - clock[trues[0]] >= delay else None

    when = rows["when"]
    clear = rows.get("clear") or [None if on is None else not on for on in when]
    clear = [False if on else off for on, off in zip(when, clear, strict=True)]
    unless = rows.get("unless", [False] * SAMPLES)
    release = rows.get("latch_until", [True] * SAMPLES)
    alarms, active, since, onset = [], False, 0, None
    for k in range(SAMPLES):
        states, delay = (clear, off_delay) if active else (when, on_delay)
        if (began := has_lasted(states, since, k, delay)) is not None:
            active, since, onset = not active, k + 1, began
        if alarms and alarms[-1][2] is None:
            if not active and any(release[alarms[-1][0] : k + 1]):
                alarms[-1][2] = k
        elif active and not unless[k] and not clear[k]:
            alarms.append([k, onset, None])
    return alarms


def runs_of_states():
    run = st.tuples(st.sampled_from([True, False, None]), st.integers(1, 5))
    runs = st.lists(run, min_size=12, max_size=12)
    return runs.map(lambda runs: ([s for s, n in runs for _ in range(n)] * 4)[:SAMPLES])


@given(
    rows=st.fixed_dictionaries(
        {"when": runs_of_states()}, optional={key: runs_of_states() for key in SIGNALS[1:]}
    ),
    delays=st.tuples(st.integers(0, 4), st.integers(0, 4)),
    steps=st.none() | st.lists(st.integers(1, 4), min_size=SAMPLES, max_size=SAMPLES),
    cuts=st.sets(st.integers(1, SAMPLES - 1), max_size=4),
)
def test_the_keys_equal_a_slow_model(tmp_path_factory, rows, delays, steps, cuts):
    """With `steps` the delays are in seconds, on uneven stamps. Each cut is a save and a resume."""
    on, off = (f"{delay} s" if steps else delay for delay in delays)
    alarm = {key: key for key in rows} | {"on_delay": on, "off_delay": off}
    graph = fg.load({"sampling_time": 0.5, "inputs": list(rows), "alarms": {"a": alarm}})
    clock = np.cumsum(steps) / 2 if steps else np.arange(SAMPLES)
    data = {key: np.array(states, float) for key, states in rows.items()} | {"time": clock}
    path = tmp_path_factory.getbasetemp() / "alarm.state"
    stream, onsets, ends = graph.start(engine="interpreted"), {}, {}
    for start, stop in pairwise([0, *sorted(cuts), SAMPLES]):
        result = stream.run({key: column[start:stop] for key, column in data.items()})
        onsets |= {alarm.sample: alarm.onset for alarm in result.alarms}
        ends |= {episode.sample: episode.end for episode in result.episodes}
        stream.save(path)
        stream = graph.resume(path, engine="interpreted")
    assert ends.keys() == onsets.keys()
    assert [[k, onsets[k], ends[k]] for k in onsets] == slow_model(rows, clock, *delays)


HOT = """
sampling_time: 100 ms
inputs: [temperature, starting, acknowledged]
blocks:
  rise: (temperature - previous(temperature)) / dt
  slow: {type: smoother, x: temperature, every: 10 s}
outputs: {rise: rise}
alarms:
  hot:
    when: temperature > 80
    clear: temperature < 75
    on_delay: 30 s
    off_delay: 10 s
    unless: starting
    latch_until: acknowledged
    priority: high
"""


def test_a_hot_bearing_in_a_file_with_uneven_stamps(build, tmp_path, engine):
    time = np.round(np.cumsum(np.random.default_rng(0).uniform(0.07, 0.13, 2000)), 3)
    temperature = 90 - 0.25 * abs(time - 80)
    columns = np.column_stack([time, temperature, time < 10, (time > 170) & (time < 171)])
    header = "time,temperature,starting,acknowledged"
    np.savetxt(tmp_path / "log.csv", columns, "%.6f", ",", header=header, comments="")
    result = build(HOT).run(tmp_path / "log.csv", engine=engine)
    np.testing.assert_allclose(result["rise"][1:700], 0.25, rtol=1e-6)
    onset = np.argmax(temperature > 80)
    raised = np.argmax(time >= time[onset] + 30)
    assert [(a.sample, a.onset, a.priority) for a in result.alarms] == [(raised, onset, "high")]
    assert result.episodes == [fg.Episode("hot", raised, np.argmax(time > 170))]
    assert result.episodes[0].end_time == pytest.approx(170, abs=0.13)
    assert pickle.loads(pickle.dumps(result)).episodes == result.episodes


def test_a_delay_of_three_samples(build):
    graph = build("inputs: [x]\nalarms: {high: {when: x > 0, on_delay: 3}}")
    result = graph.run({"x": np.arange(20) >= 10})
    assert [(alarm.sample, alarm.onset) for alarm in result.alarms] == [(13, 10)]
    assert result.episodes == [fg.Episode("high", 13, None)]


def test_an_episode_of_a_vector_ends_with_the_elements_that_raised_it(build):
    x = [[1, 1, 0], [1, 0, 0], [1, 0, 1], [0, 1, 1], [0, 0, 1], [np.nan] * 3]
    episodes = build("inputs: {x: vector}\nalarms: {high: x > 0}").run({"x": x}).episodes
    found = [(each.sample, each.end, each.labels) for each in episodes]
    assert found == [(0, 3, ("x[0]", "x[1]")), (2, None, ("x[2]",)), (3, 4, ("x[1]",))]


@pytest.mark.parametrize(
    ("key", "message"),
    [
        ("priority: urgent", r"3: alarms.a.priority: 'urgent' is no priority.*low, medium, high"),
        ("on_delay: -1", "alarms.a.on_delay: must be at least 0"),
        ("unless: strating", "alarms.a.unless: unknown name"),
        ("delay: 3", "Did you mean 'on_delay'"),
    ],
)
def test_a_bad_key_is_named(build, key, message):
    with pytest.raises(fg.GraphError, match=message):
        build(f"inputs: [x]\nalarms:\n  a: {{when: x, {key}}}")


@pytest.fixture
def around(tmp_path):
    """Runs a graph on x, with the file `part.yaml` beside it."""

    def run(part, entry, alarm, x):
        (tmp_path / "part.yaml").write_text(f"inputs: [x]\n{part}")
        text = f"inputs: [x]\nblocks:\n  part: {{type: ./part.yaml, x: x, {entry}}}\n"
        text += f"outputs: {{port: part.high}}\nalarms:\n  high: {alarm}"
        return fg.Graph.from_text(text, file=str(tmp_path / "outer.yaml")).run({"x": x})

    return run


DETAILED = """
params: {limit: 1, label: plain}
alarms:
  high: {when: x > limit, onset: sample - limit, size: x - limit, kind: label, priority: low}
"""


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("part.high", [(2, 1, 2, "mild"), (6, 2, 1, "bad")]),
        ("any(part.high)", [(2, 1, 2, "mild")]),
        ("part[0].high", [(2, 1, 2, "mild")]),
        ("part[1].high", [(6, 2, 1, "bad")]),
        ("{when: part.high, size: 9}", [(2, 1, 9, "mild"), (6, 2, 9, "bad")]),
    ],
)
def test_a_bank_gives_the_details_of_the_copy_that_fired(around, condition, expected):
    each = "each: {limit: [1, 4], label: [mild, bad]}"
    alarms = around(DETAILED, each, condition, [0, 0, 3, 3, 3, 3, 5, 5]).alarms
    assert [(a.sample, a.onset, a.size, a.kind) for a in alarms] == expected
    assert {alarm.priority for alarm in alarms} == {"low"}


@pytest.mark.parametrize("rest", ["enable: sample % 5 == 0", "every: 5"])
@pytest.mark.parametrize(
    "condition", ["part.high", "part.high and x > 0", "{when: part.high, clear: x < 1}"]
)
@pytest.mark.parametrize(
    "part",
    [
        "alarms: {high: x > 1}",
        "alarms: {high: {when: x > 1, clear: x < 1}}",
        "blocks: {limit: {type: threshold, x: x, threshold: 1}}\nalarms: {high: limit.alarm}",
    ],
)
def test_a_standing_alarm_in_a_resting_part_is_one_alarm(around, part, condition, rest):
    result = around(part, rest, condition, [3] * 15 + [0] * 5 + [3] * 10)
    assert result.episodes == [fg.Episode("high", 0, 15), fg.Episode("high", 20, None)]
    assert result["port"][:7].tolist() == [1, 0, 0, 0, 0, 1, 0]


def test_a_pulse_ends_although_its_part_is_then_disabled(around):
    part = "blocks: {seen: {type: latch, when: x}}\nalarms: {high: seen.alarm}"
    result = around(part, "enable: sample < 2", "part.high", [0, 1, 1, 1])
    assert result.episodes == [fg.Episode("high", 1, 2)]


def test_a_slow_part_counts_its_delay_in_its_own_steps(around):
    result = around(
        "alarms: {high: {when: x, on_delay: 2}}", "every: 5", "part.high", np.arange(30) > 7
    )
    assert [(alarm.sample, alarm.onset) for alarm in result.alarms] == [(20, 10)]


def test_blame_ranks_the_labels_and_passes_through_nesting(around):
    part = "blocks: {a: x, b: -x, c: 2 * x}\nalarms: {high: {when: x, blame: [a, b, c]}}"
    (alarm,) = around(part, "every: 1", "part.high", [0, 1]).alarms
    assert (alarm.branches, alarm.labels) == ((2, 0), ("c", "a"))
