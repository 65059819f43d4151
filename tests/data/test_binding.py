"""Which column feeds which input, and what becomes of time."""

import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pandas as pd
import polars as pl
import pytest

import faultgraph as fg
from faultgraph.core.errors import DataError, FaultgraphWarning
from faultgraph.data.binding import bind
from faultgraph.data.frames import SignalFrame
from faultgraph.data.options import ReadOptions

Y = {"y": "scalar"}
X = {"x": "vector"}
SENSORS = pl.DataFrame(
    {
        "index": [0, 1],
        "Flow (l/s) ": [1.0, 2.0],
        "t_1": [3.0, 9.0],
        "t_2": [5, 4],
        "tag": ["a", "b"],
    }
)


def test_arrays_pass_without_a_copy_and_without_polars():
    script = (
        "import sys, numpy; from faultgraph.data.binding import bind; y = numpy.ones(3);"
        "assert bind({'y': y}, {'y': 'scalar'}).values['y'] is y;"
        "assert 'polars' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)


@pytest.mark.parametrize(
    "data",
    [
        [1, None, 3],
        {"y": np.array([[1], [np.nan], [3]])},
        {"level": [1, None, 3], "time": [5, 6, 7]},
        np.ma.masked_equal([1, 2, 3], 2),
        pd.Series([1, None, 3], dtype="Int64"),
        pd.DataFrame({"Y ": [1, None, 3], "u": 0}),
        pl.Series([1, None, 3]),
        pl.DataFrame({"year": [1990, 1991, 1992], "volume": [1, None, 3]}),
    ],
)
def test_every_form_of_one_signal(data):
    np.testing.assert_array_equal(bind(data, Y).values["y"], [1, np.nan, 3])


@pytest.mark.parametrize(
    ("selector", "labels"),
    [
        (None, ("Flow (l/s) ", "t_1", "t_2")),
        ("T_*", ("t_1", "t_2")),
        ("#4,flow", ("t_2", "Flow (l/s) ")),
        (["t_1"], ("t_1",)),
    ],
)
def test_a_vector_takes_a_list_a_glob_or_all_values(selector, labels):
    recording = bind(SENSORS, X, selector and {"x": selector})
    assert recording.labels == {"x": labels}
    assert np.array_equal(recording.values["x"], SENSORS.select(labels).to_numpy())


def test_an_axis_called_x_is_not_the_whole_vector():
    assert bind(pl.DataFrame({"x": [1.0], "y": [2.0]}), X).labels == {"x": ("x", "y")}


@pytest.mark.parametrize(
    ("data", "inputs", "selectors", "told"),
    [
        (SENSORS, Y, {"y": "t1"}, "Did you mean 't_1'"),
        (SENSORS, Y, {"y": "_1*"}, r"Did you mean '\*_1\*'"),
        (SENSORS, Y, {"y": "#9"}, "#1 to #5"),
        (SENSORS, Y, {"y": "tag"}, "takes numbers"),
        (SENSORS, Y, {"y": "t_*"}, "takes one column"),
        (SENSORS, Y, {"z": "t_1"}, "no input 'z'"),
        (SENSORS, Y, None, '`columns={"y": '),
        (pl.DataFrame({"year": [1, 2], "note": "a"}), Y, None, "no column of numbers"),
        ({"u": [1], "y": [1, 2]}, {"u": "scalar"} | Y, None, "'u' has 1, 'y' has 2"),
        ([1, 2], {"u": "scalar"} | Y, None, "must name them"),
        (np.ones((4, 2)), Y, None, r"shape \(4, 2\)"),
        (np.ones(2, complex), Y, None, "real numbers"),
        (["a"], Y, None, "must hold numbers"),
        ("absent.csv", Y, None, "no file absent.csv"),
    ],
)
def test_mistakes(data, inputs, selectors, told):
    with pytest.raises(DataError, match=told):
        bind(data, inputs, selectors)


@pytest.mark.parametrize(
    ("columns", "first"),
    [
        ({"year": [1984, 1984], "quarter": [2, 3]}, 1984.25),
        ({"Year": [1984, 1984], "Month": [2, 3]}, date(1984, 2, 1)),
        (
            {"year": [1984] * 2, "month": [2] * 2, "day": [3] * 2, "hour": [4, 5]},
            datetime(1984, 2, 3, 4),
        ),
        ({"date": [20240131, 20240201]}, date(2024, 1, 31)),
        ({"Time [ms]": [0.5, 1.0]}, 0.5),
        ({"sample": [0, 1]}, None),
    ],
)
def test_time_and_row_numbers_are_no_values(columns, first):
    recording = bind(pl.DataFrame(columns | {"level": [7.0, 3.0]}), Y)
    assert recording.values["y"].tolist() == [7, 3]
    assert (recording.times[0] if recording.times else None) == first


def test_a_capital_t_is_a_temperature():
    assert bind(pl.DataFrame({"T": [20.0, 21.0], "p": [1.0, 2.0]}), X).labels["x"] == ("T", "p")


def test_a_pandas_time_index_comes_back():
    index = pd.date_range("2024-01-01", periods=3, freq="h", tz="Europe/Oslo", name="when")
    recording = bind(pd.DataFrame({"y": [1.0, 2.0, 3.0]}, index), Y)
    assert type(recording.times[1]) is datetime
    assert recording.times[1] == index[1]
    signals = SignalFrame({"theta": np.ones((3, 2))}, 10, recording.times, recording.time_name, 3)
    pd.testing.assert_index_equal(signals.to_pandas().index, index)
    frame = signals.to_polars()
    assert frame.columns == ["sample", "when", "theta[0]", "theta[1]"]
    assert frame.row(1) == (11, index[1], 1, 1)


def test_a_gap_is_reported_and_filled_on_request():
    frame = pl.DataFrame({"time": [0, 1, 2, 10, 11], "y": [1.0, 2.0, 3.0, 4.0, 5.0]})
    with pytest.warns(FaultgraphWarning, match=r"gap.*row 3.*lacks 7 before 10.*fill_gaps=True"):
        assert len(bind(frame, Y)) == 5
    filled = bind(frame, Y, options=ReadOptions(fill_gaps=True))
    np.testing.assert_array_equal(filled.values["y"], [1, 2, 3, *[np.nan] * 7, 4, 5])
    assert np.asarray(filled.times).tolist() == list(range(12))


@pytest.mark.parametrize(
    ("times", "told"), [([0, 1, 1, 2], r"repeated \(row 2\)"), ([0, 1, 2, 1], r"order \(row 3\)")]
)
def test_repeats_and_disorder_are_reported(times, told):
    with pytest.warns(FaultgraphWarning, match=told):
        bind(pl.DataFrame({"time": times, "y": 1.0}), Y)


def test_a_wild_time_stamp_is_not_filled():
    frame = pl.DataFrame({"time": [0, 1, 2, 10**12], "y": 1.0})
    with pytest.raises(DataError, match="too long for `fill_gaps=True`"):
        bind(frame, Y, options=ReadOptions(fill_gaps=True))


def test_an_optional_input_is_missing_unless_it_is_named():
    inner = {"inputs": {"x": "any", "go": "optional"}, "outputs": {"y": "where(isnan(go), x, go)"}}
    graph, frame = fg.load(inner), pl.DataFrame({"flow": [1.0, 2.0], "Go": [5.0, 6.0]})
    for data in (np.array([1.0, 2.0]), {"x": [1, 2]}, {"flow": [1, 2]}, frame.drop("Go")):
        assert list(graph.run(data)["y"]) == [1, 2]
    assert list(graph.run(frame)["y"]) == [5, 6]
    assert list(graph.run(frame, columns={"go": "flow"})["y"]) == [1, 2]
    stream = graph.start()
    for values, expected in (({"x": 1}, 1), ({"x": 1, "go": 5}, 5), ({"x": 2}, 2)):
        stream.push(**values)
        assert stream["y"] == expected


def test_an_outer_graph_may_leave_an_optional_input_out(tmp_path):
    (tmp_path / "a.yaml").write_text(
        "inputs: {x: scalar, go: optional}\noutputs: {y: x + isnan(go)}"
    )
    blocks = {"inner": {"type": str(tmp_path / "a.yaml"), "x": "x"}}
    assert list(
        fg.load({"inputs": ["x"], "blocks": blocks, "outputs": {"y": "inner"}}).run([1.0])["y"]
    ) == [2]


def test_one_column_gives_its_name_to_an_input_of_any_width():
    frame = pl.DataFrame({"flow": [1.0, 2.0]})
    assert bind(frame, {"y": "any"}).labels == {"y": ("flow",)}
    assert bind(np.ones(2), {"y": "any"}).labels == bind(frame, Y).labels == {}
