from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.image import imread

import faultgraph as fg
from faultgraph.core.errors import UsageError
from faultgraph.view.gathering import gather
from faultgraph.view.thinning import thin

BAND = "inputs: [y]\nparams: {limit: 4}\nalarms: {high: abs(y) > 2 * limit}"


def panels(figure):
    return {axes.get_title("left").strip(): axes for axes in figure.axes}


def lines(axes, label):
    return [line.get_ydata() for line in axes.lines if line.get_label() == label]


def marks(axes, label):
    (found,) = [each for each in axes.collections if each.get_label() == label]
    return [segment[0, 0] for segment in found.get_segments()]


@given(st.lists(st.floats(-9, 9) | st.just(np.nan), min_size=1, max_size=200), st.integers(1, 20))
def test_thinning_keeps_the_extremes_of_every_bin(values, bins):
    values = np.array(values)
    rows, width = thin(values, bins), -(-len(values) // bins)
    assert len(rows) <= 2 * bins + 2
    for start in range(0, len(values), width):
        kept = values[rows[(start <= rows) & (rows < start + width)]]
        for extreme in (np.fmin, np.fmax):
            np.testing.assert_equal(extreme.reduce(kept), extreme.reduce(values[start:][:width]))


def test_the_default_picture(result, plant, data, tmp_path):
    shown = panels(result.plot(tmp_path / "a.png", truth=plant))
    assert list(shown) == ["u", "y", "theta", "error", "detector.statistic"]
    for index, label in enumerate(["y[t-1]", "y[t-2]", "u[t-1]"]):
        np.testing.assert_array_equal(lines(shown["theta"], label), [result["theta"][:, index]])
    assert lines(shown["theta"], "truth")[0][[199, 200]].tolist() == [0.5, 0.1]
    recorded = result.graph.run(data, record="detector.statistic", engine="interpreted")
    statistic = shown["detector.statistic"]
    np.testing.assert_array_equal(statistic.lines[0].get_ydata(), recorded["detector.statistic"])
    assert set(lines(statistic, "threshold")[0]) == {3.0}
    assert marks(statistic, "alarm") == [alarm.sample for alarm in result.alarms] != []
    assert marks(statistic, "onset") == sorted({alarm.onset for alarm in result.alarms})
    assert marks(statistic, "true change") == [200, 330, 500, 570, 620]
    assert imread(tmp_path / "a.png").std() > 0.05


def test_a_lone_spike_survives_in_a_long_run(build, tmp_path):
    y = np.sin(np.arange(20_000) / 7.0)
    y[[12_345, 15_001]] = 50, -40
    figure = (
        build("inputs: [y]\noutputs: {same: y}")
        .run({"y": y}, engine="interpreted")
        .plot(tmp_path / "a.svg")
    )
    x, shown = figure.axes[0].lines[0].get_data()
    assert len(x) < 5000
    assert (x[shown.argmax()], shown.max(), x[shown.argmin()], shown.min()) == (
        12_345,
        50,
        15_001,
        -40,
    )


def test_a_comparison_is_shown_against_its_threshold(build):
    panel = gather(build(BAND).run({"y": [1, -9, 3]})).panels[-1]
    assert [curve.values.tolist() for curve in panel.curves] == [[1, 9, 3], [8, 8, 8]]


def test_many_sensors_show_the_blamed_one_first_and_a_nested_threshold(hostile, tmp_path):
    random = np.random.default_rng(0)
    x = random.normal(size=(260, 2)) @ random.normal(size=(2, 10)) + 0.2 * random.normal(
        size=(260, 10)
    )
    x[230:, 7] += 5
    start = datetime(2024, 1, 1)
    frame = pl.DataFrame(x, [f"{i} {hostile}" for i in range(10)])
    frame = frame.with_columns(time=pl.Series([start + timedelta(hours=i) for i in range(260)]))
    run = fg.load("pca_monitor", training=200, lags=0).run(frame, engine="interpreted")
    picture = gather(run)
    assert picture.panels[0].curves[0].label == f"7 {hostile}"
    assert picture.times[-1] == np.datetime64(start + timedelta(hours=259))
    statistic, threshold = picture.panels[-1].curves
    np.testing.assert_array_equal(statistic.values, run["statistic"])
    assert set(threshold.values) == {run.graph.params["threshold"]}
    run.plot(tmp_path / "a.png", signals="x")  # unescaped, the labels are faulty mathematics


@pytest.mark.parametrize(
    "y",
    [[1.0], [np.nan] * 5, [0.0] * 5, [1, np.inf, 2, np.nan, 3], [1.7e308, -1.7e308, 0]],
    ids=str,
)
def test_odd_data_are_drawn(build, tmp_path, y):
    run = build(BAND).run({"y": y})
    assert list(panels(run.plot(tmp_path / "a.svg"))) == ["y", "abs(y)"]


def test_a_later_chunk_keeps_its_sample_numbers(result, data, tmp_path):
    stream = result.graph.start(engine="interpreted")
    stream.run(data, samples=100)
    chunk = stream.run({name: values[100:300] for name, values in data.items()})
    assert chunk.plot(tmp_path / "a.svg", signals=["theta"]).axes[0].get_xlim() == (100, 299)
    with pytest.raises(UsageError, match=r"record=\['estimator.gain'\]"):
        chunk.plot(signals=["estimator.gain"])


def test_mistakes_are_named(result):
    with pytest.raises(fg.FaultgraphError, match=r"Did you mean 'estimator\.gain'"):
        result.plot(signals=["estimator.gian"])
    with pytest.raises(UsageError, match="takes the result of running a scenario"):
        result.plot(truth=result)
    with pytest.raises(UsageError, match="must end in"):
        result.plot("a.html")


def test_a_prediction_is_drawn_over_each_measurement_in_its_own_units(build):
    graph = build("inputs: {y: vector, z: optional}\noutputs: {predicted: previous(y)}")
    data = {"flow": np.arange(20.0), "pressure": 1e5 + np.arange(20.0) ** 2}
    figure = graph.run(data, columns={"y": "flow,pressure"}).plot()
    assert [axes.get_title("left").strip() for axes in figure.axes] == list(data)
    lines = {line.get_label(): line.get_ydata() for line in figure.axes[1].lines}
    assert np.array_equal(lines["measured"], data["pressure"])
    assert np.array_equal(lines["predicted"][1:], data["pressure"][:-1])


def test_the_residual_is_drawn_for_the_channel_that_is_blamed(build):
    outputs = "outputs: {predicted: 0 * y + 1, residual: y - 1}"
    graph = build(f"inputs: {{y: vector}}\n{outputs}\nalarms: {{high: y > 5}}")
    panels = gather(graph.run(pl.DataFrame({"flow": [1, 2], "head": [3, 9]}))).panels
    [gap] = [panel for panel in panels if panel.note == "less its prediction"]
    assert (gap.subject.signal, gap.curves[0].values.tolist()) == ("head", [2, 8])


def test_sensors_of_different_scales_get_axes_of_their_own(build):
    x = np.random.default_rng(0).normal(size=(50, 2)) * [0.01, 100] + [2, 1e5]
    graph = build("inputs: {x: vector}\noutputs: {total: sum(x)}")
    panels = gather(graph.run(pl.DataFrame(x, ["bar", "pascal"]), engine="interpreted")).panels
    assert [panel.subject.signal for panel in panels] == ["bar", "pascal", "total"]
    np.testing.assert_array_equal([panel.curves[0].values for panel in panels[:2]], x.T)


def test_a_picked_element_is_shown_with_its_label(build):
    graph = build("inputs: {x: vector}\noutputs: {twice: 2 * x}")
    run = graph.run(pl.DataFrame({"flow": [1, 2], "head": [3, 4]}), engine="interpreted")
    assert [panel.note for panel in gather(run, ["x[1]", "twice[0]"]).panels] == ["head", "flow"]
