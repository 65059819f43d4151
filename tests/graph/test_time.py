"""Seconds, durations and slower rates."""

import warnings
from datetime import datetime, timedelta

import numpy as np
import pandas as pd
import polars as pl
import pytest
from scipy import signal

import faultgraph as fg

START = datetime(2031, 3, 1)
UNEVEN = np.round(np.cumsum(np.random.default_rng(0).uniform(0.05, 0.15, 200)), 3)
NOISE = np.random.default_rng(1).normal(size=200)


def graph(text, **params):
    return fg.Graph.from_text(text, params)


def run(text, data=None, **options):
    return graph(text).run(data, engine="interpreted", **options)


def dated(seconds):
    return [START + timedelta(seconds=float(each)) for each in seconds]


def constant(expression, step="100 ms"):
    return run(f"sampling_time: {step}\noutputs:\n  y: {expression}", samples=1)["y"][0].tolist()


RISE = "inputs: [x]\noutputs: {rise: (x - previous(x)) / dt, time: time}"


@pytest.mark.filterwarnings("ignore:.*gap in time")
@pytest.mark.parametrize(
    "data",
    [
        {"time": UNEVEN},
        {"time_ms": np.rint(UNEVEN * 1000).astype(int)},
        {"time (h)": UNEVEN / 3600},
        {"timestamp": np.rint(UNEVEN * 1000).astype(int) + 1_900_000_000_000},
        {"time": dated(UNEVEN)},
        {"time": [each.isoformat(timespec="milliseconds") for each in dated(UNEVEN)]},
        pl.DataFrame({"when": dated(UNEVEN)}),
        pl.DataFrame({"time": [each.time() for each in dated(UNEVEN)]}),
        pd.DataFrame(index=pd.DatetimeIndex(dated(UNEVEN), tz="Asia/Tokyo")),
    ],
)
def test_time_and_dt_follow_uneven_stamps(data):
    x = 20 + 3 * UNEVEN
    if isinstance(data, dict):
        data = data | {"x": x}
    else:
        data = data.assign(x=x) if isinstance(data, pd.DataFrame) else data.with_columns(x=x)
    result = run(RISE, data)
    np.testing.assert_allclose(result["rise"][1:], 3, rtol=1e-9)
    np.testing.assert_allclose(result["time"], UNEVEN - UNEVEN[0], atol=1e-12)


def test_without_stamps_time_follows_the_sampling_time_or_counts_samples():
    text = "outputs: {y: '[time, dt, sampling_time, timed]'}"
    assert run(text, samples=3)["y"][2].tolist() == [2, 1, 1, 0]
    assert run("sampling_time: 0.5 s\n" + text, samples=4)["y"][3].tolist() == [1.5, 0.5, 0.5, 1]


def test_time_never_runs_backwards():
    stamps = [0, 1, 2, 4, 3, 5, np.nan, 7, -3593, -3592, -3592]
    result = run("inputs: [x]\noutputs: {t: time, d: dt}", {"time": stamps, "x": np.zeros(11)})
    assert result["t"].tolist() == [0, 1, 2, 4, 4, 5, 6, 7, 8, 9, 9]
    assert result["d"][1:].tolist() == np.diff(result["t"]).tolist()


def test_chunks_pushes_a_resume_and_both_engines_agree(tmp_path):
    text = "sampling_time: 0.1\n" + RISE
    data = {"time": np.array(dated(UNEVEN), "M8[us]"), "x": NOISE}
    whole = graph(text).run(data, engine="compiled")["rise"]
    stream = graph(text).start(engine="interpreted")
    pieces = list(stream.run({name: rows[:1] for name, rows in data.items()})["rise"])
    for stamp, x in zip(dated(UNEVEN[1:50]), NOISE[1:], strict=False):
        stream.push(x=x, time=stamp)
        pieces.append(stream["rise"])
    stream.save(tmp_path / "state")
    stream = graph(text).resume(tmp_path / "state")
    pieces += list(stream.run({name: rows[50:] for name, rows in data.items()})["rise"])
    np.testing.assert_allclose(pieces, whole, rtol=1e-12)


@pytest.mark.parametrize(
    ("expression", "value"),
    [
        ("30 s", 300),
        ("2h", 72000),
        ("2 * 1.5 min + 1", 1801),
        ("[1 s, 260 ms, 1 ms, 0 s]", [10, 3, 1, 0]),
        ("2 kHz", 2000),
        ("1 / 10 s", 0.01),
        ("sampling_time / 10 s", 0.01),
        ("250 ms * 2 Hz", 0.5),
    ],
)
def test_a_duration_is_a_count_of_samples(expression, value):
    assert constant(expression) == pytest.approx(value)


@pytest.mark.parametrize(
    ("condition", "first"),
    [
        ("sample >= 2 s", 8),
        ("time >= 2 s", 8),
        ("time >= wait", 8),
        ("time / 1 s >= 2", 8),
        ("time * 2 >= 2 * wait", 8),
        ("age >= 2 s", 7),
        ("again == 0", 8),
    ],
)
def test_beside_time_a_duration_is_in_seconds(condition, first):
    text = f"""
        sampling_time: 250 ms
        params: {{wait: 2 s}}
        blocks:
          age: previous(age) + dt
          again: where(previous(again) >= 2 s, 0, previous(again) + dt)
        alarms: {{late: {condition}}}"""
    assert run(text, samples=12).alarms[0].sample == first


WINDOW = """
inputs: [x]
params: {span: 1 s}
blocks: {moving: {type: moving_statistics, x: x, window: span}}
outputs: {mean: moving.mean}
"""


@pytest.mark.parametrize("span", ["2 s", "2s", timedelta(seconds=2), 20])
def test_the_stamps_size_a_window(span):
    result = graph(WINDOW, span=span).run({"time": np.arange(200) / 10, "x": NOISE})
    assert result["mean"][-1] == pytest.approx(NOISE[-20:].mean())


def test_a_duration_with_no_step_says_how_to_give_one(tmp_path):
    with pytest.raises(fg.GraphError, match=r"'1 s' needs the time.*`sampling_time: 100 ms`"):
        graph(WINDOW).run({"x": NOISE})
    graph(WINDOW, sampling_time="250 ms").save(tmp_path / "set.yaml")
    mean = fg.load(tmp_path / "set.yaml").run({"x": NOISE})["mean"]
    assert mean[-1] == pytest.approx(NOISE[-4:].mean())


def test_a_resumed_state_keeps_its_step(tmp_path):
    stream = graph(WINDOW).start()
    stream.run({"time": np.arange(100) / 10, "x": NOISE[:100]})
    stream.save(tmp_path / "state")
    rest = graph(WINDOW).resume(tmp_path / "state").run({"time": [11, 12], "x": NOISE[100:102]})
    assert rest["mean"][-1] == pytest.approx(NOISE[92:102].mean())


def test_a_graph_that_knows_no_step_takes_a_nested_one(tmp_path):
    (tmp_path / "part.yaml").write_text("sampling_time: 0.5 s\noutputs: {step: dt}")
    text = "inputs: [x]\nblocks: {part: {type: ./part.yaml}}\noutputs: {y: '[part, dt]'}"
    outer = fg.Graph.from_text(text, file=str(tmp_path / "outer.yaml"))
    assert outer.run({"x": [0, 0]})["y"][1].tolist() == [0.5, 0.5]
    assert outer.run({"x": [0, 0], "time": [0, 2]})["y"][1].tolist() == [2, 2]


@pytest.mark.parametrize(
    ("head", "cutoff"),
    [("", "5 Hz"), ("sampling_time: 10 ms", "5"), ("", "5 Hz, sampling_time: 10 ms"), ("", "0.05")],
)
def test_a_cutoff_may_be_in_hertz(head, cutoff):
    text = f"{head}\ninputs: [x]\nblocks: {{f: {{type: iir_filter, x: x, cutoff: {cutoff}}}}}"
    result = run(text, {"time": np.arange(200) / 100, "x": NOISE}, record="f")
    expected = signal.sosfilt(signal.butter(2, 5, fs=100, output="sos"), NOISE)
    np.testing.assert_allclose(result["f"], expected, atol=1e-12)


@pytest.mark.parametrize("period", ["250 ms", "1 / 4 Hz"])
def test_a_period_is_not_rounded(period):
    text = f"sampling_time: 0.1\nblocks: {{wave: {{type: sine, period: {period}}}}}"
    wave = run(text, samples=20, record="wave")["wave"]
    np.testing.assert_allclose(wave, np.sin(2 * np.pi * 4 * np.arange(20) / 10), atol=1e-12)


PART = """
inputs: [x]
params: {span: 2 s}
blocks:
  moving: {type: moving_statistics, x: x, window: 2 * span}
  detector: {type: cusum, x: x, threshold: 5}
outputs: {all: "[moving.mean, (x - previous(x)) / dt, sample, detector.statistic, 1 s]"}
alarms: {change: {when: detector.alarm, onset: detector.onset}}
"""


@pytest.mark.parametrize("engine", ["interpreted", "compiled"])
def test_a_slow_part_equals_the_part_on_every_fifth_row(tmp_path, engine):
    (tmp_path / "part.yaml").write_text(PART)
    outer = """
        sampling_time: 100 ms
        inputs: [x]
        params: {span: 1 s}
        blocks: {slow: {type: ./part.yaml, x: x, span: span, every: 500 ms}}
        outputs: {all: slow.all}
        alarms: {change: slow.change}"""
    x = NOISE + 3 * (np.arange(200) >= 120)
    slow = fg.Graph.from_text(outer, file=str(tmp_path / "outer.yaml"))
    whole = slow.run({"time": UNEVEN, "x": x}, engine=engine)
    thin = graph(PART, sampling_time=0.5, span="1 s").run({"time": UNEVEN[::5], "x": x[::5]})
    np.testing.assert_allclose(whole["all"], np.repeat(thin["all"], 5, axis=0), rtol=1e-9)
    assert [a.sample for a in whole.alarms] == [5 * a.sample for a in thin.alarms] != []


def test_the_onset_of_a_slow_block_is_in_its_readers_samples():
    text = """
        inputs: [x]
        blocks: {limits: {type: threshold, x: x, each: {every: [1, 4]}}}
        outputs: {onsets: limits.onset}"""
    assert run(text, {"x": 5.0 * (np.arange(20) >= 9)})["onsets"][-1].tolist() == [9, 12]


@pytest.mark.parametrize("every", [0, 1.5, "x", "[1, 2]"])
def test_every_is_a_constant_count(every):
    with pytest.raises(fg.GraphError, match=r"slow\.every: expected a duration or a whole number"):
        graph(f"inputs: [x]\nblocks: {{slow: {{type: smoother, x: x, every: {every}}}}}")


def test_declared_names_win_over_the_new_words(tmp_path):
    (tmp_path / "part.yaml").write_text(
        "inputs: [sampling_time]\nparams: {every: 1}\noutputs: {y: every * sample}"
    )
    text = """
        inputs: [time]
        params: {dt: 7, sampling_time: 3}
        blocks: {timed: time + 1, part: {type: ./part.yaml, every: 5, sampling_time: 0}}
        outputs: {y: "[time, dt, sampling_time, timed, part]"}"""
    old = fg.Graph.from_text(text, {"sampling_time": 4}, str(tmp_path / "old.yaml"))
    assert old.run({"time": [10, 20]})["y"].tolist() == [[10, 7, 4, 11, 0], [20, 7, 4, 21, 5]]
    assert old.start().push(time=1.0) == []


def test_a_column_of_modes_is_compared_with_words():
    modes = graph("inputs: [mode]\nalarms:\n  start: mode == 'RUN' and previous(mode) != 'RUN'")
    assert modes.inputs == {"mode": "text"}
    stream = modes.start()
    raised = [bool(stream.push(mode=word)) for word in ["STOP", "run ", "RUN", "30 s", "RUN"]]
    assert raised == [False, True, False, False, True]
    with pytest.raises(fg.GraphError, match="can only be compared"):
        graph("inputs: [mode]\nalarms:\n  late: mode > 'RUN'")


@pytest.mark.parametrize("later", [{}, {"time": [7, 8]}])
def test_a_state_that_began_without_stamps_goes_on_by_its_step(tmp_path, later):
    clock = graph("sampling_time: 0.5\n" + RISE)
    stream = clock.start()
    stream.push(x=0)
    stream.save(tmp_path / "state")
    assert clock.resume(tmp_path / "state").run({"x": [1, 2], **later})["time"].tolist() == [0.5, 1]


def test_a_mode_may_be_one_of_several_words():
    modes = graph("inputs: [mode]\nalarms:\n  resting: any(mode == ['STOP', 'IDLE'])")
    stream = modes.start()
    assert [len(stream.push(mode=word)) for word in ["RUN", "IDLE", "RUN", "STOP"]] == [0, 1, 0, 1]


def test_stamps_that_belie_the_sampling_time_are_told_of():
    stated = graph(WINDOW, sampling_time="100 ms")
    with pytest.warns(fg.FaultgraphWarning, match="of 100 ms, but the data's stamps are 130 ms"):
        stated.run({"time": 0.13 * np.arange(200), "x": NOISE})
    with warnings.catch_warnings(action="error"):
        stated.run({"time": 1.1 * UNEVEN, "x": NOISE})


def test_a_text_column_in_a_file_and_a_named_code_are_compared_with_words(tmp_path):
    (tmp_path / "log.csv").write_text("mode,x\nSTOP,1\nRun,1\n,1\nRUN,1\nSTOP,1\n")
    result = run("inputs: [mode]\noutputs:\n  on: mode == 'RUN'", tmp_path / "log.csv")
    np.testing.assert_equal(result["on"], [0, 1, np.nan, 1, 0])
    text = """
        inputs: {x: vector}
        blocks: {which: {type: isolate, x: x, wait: 0, signatures: {leak: [1, 0], clog: [0, 1]}}}
        alarms: {blocked: which.alarm and which.kind == "clog"}"""
    assert [alarm.sample for alarm in run(text, {"x": [[0, 0], [0, 1]]}).alarms] == [1]


def test_the_length_of_a_run_may_be_a_duration(cli):
    assert fg.load("flow_loop").run(samples="1 min", engine="interpreted").samples == 60
    assert "flow_loop: 30 samples" in cli("run", "flow_loop", "--samples", "30s").out
    assert "needs the time between samples" in cli("run", "zheng_jumps", "--samples", "30s").err


def test_a_duration_goes_by_the_stamps_of_the_data(cli, tmp_path):
    graph, path = fg.load({"inputs": ["y"], "outputs": {"x": "y"}}), tmp_path / "log.csv"
    path.write_text("time,y\n" + "".join(f"{30 * at},{at % 3}\n" for at in range(100)))
    assert graph.run(path, samples="5 min").samples == 10
    assert fg.Debugger(graph, path, samples="5 min").samples == 10
    assert "10 samples" in cli("run", "auto", path, "--samples", "5min").out
    tags = "time,tag,value\n" + "".join(f"{at},{'yz'[at % 2]},{at % 3}\n" for at in range(400))
    path.write_text(tags)
    assert graph.run(path, samples="1 min", every="4 s").samples == 15
    path.write_text("y\n1\n2\n3\n")
    assert "no two time stamps" in cli("run", "auto", path, "--samples", "5min").err
