"""What a new user tries first."""

import pickle
import warnings

import numpy as np
import pandas as pd
import polars as pl
import pytest

import faultgraph as fg
from faultgraph.view.gathering import gather


@pytest.fixture(scope="module")
def plant():
    return fg.load("zheng_jumps").run(samples=120, seed=1)


def refusal(graph, **params):
    with pytest.raises(fg.GraphError) as caught:
        fg.load(graph, **params)
    return str(caught.value).splitlines()


def test_a_bad_param_is_named_once_however_many_blocks_it_feeds():
    lines = refusal("mt_rls_mswd", forgetting=2, nb=1, threshold="high")
    assert lines[::2] == [
        "mt_rls_mswd: the param 'forgetting' cannot be '2':",
        "mt_rls_mswd: the param 'threshold' cannot be 'high':",
    ]
    assert "at most 1, but forgetting is 2" in lines[1]
    assert len(lines) == 4


def test_a_param_is_not_blamed_for_a_mistake_in_the_file():
    graph = {"inputs": ["y"], "params": {"gain": 1}, "outputs": {"out": "gain * z"}}
    assert refusal(graph, gain=2) == refusal(graph)


def test_data_in_place_of_the_graph(cli, tmp_path):
    (tmp_path / "plant.csv").write_text("y\n1\n")
    assert "is data, but a graph comes first" in cli("run", tmp_path / "plant.csv").err


@pytest.mark.parametrize("frame", [pd.DataFrame, pl.DataFrame])
def test_a_frame_given_for_a_vector_names_its_elements(frame):
    graph = fg.load({"inputs": {"x": "vector"}, "alarms": {"high": "x > 1"}})
    [alarm] = graph.run({"x": frame({"flow": [0, 0], "speed": [0, 2]})}).alarms
    assert alarm.labels == ("speed",)


def test_a_series_in_a_dict_keeps_its_time():
    y = pd.Series([0, 2], index=pd.date_range("2025-03-01", periods=2))
    result = fg.load({"inputs": ["y"], "alarms": {"high": "y > 1"}}).run({"y": y})
    assert result.alarms[0].time == y.index[1]
    assert result.to_pandas().index.equals(y.index)


def test_a_result_is_data_for_another_graph(plant):
    chain = fg.load("rls_cusum")
    theta = chain.run(dict(plant))["theta"]
    assert np.array_equal(chain.run(plant)["theta"], theta)
    assert np.array_equal(fg.Debugger(chain, plant).history("theta"), theta)


def test_a_result_can_come_back_from_another_process():
    graph = fg.load({"inputs": ["y"], "outputs": {"z": "2 * y"}, "alarms": {"high": "y > 1"}})
    result = graph.run({"y": [0, 2]})
    copy = pickle.loads(pickle.dumps(result))
    assert copy.alarms == result.alarms == [fg.Alarm("high", 1)]
    assert copy["z"].tolist() == [0, 4]


def test_an_offset_without_an_intercept_is_pointed_out(plant, cli, tmp_path):
    raised = {"u": plant["u"], "y": plant["y"] + 180}
    with pytest.warns(fg.FaultgraphWarning, match="y stays near 1.*intercept=true"):
        fg.load("rls_cusum").run(raised)
    gapped = raised | {"y": np.where(np.arange(len(plant["y"])) == 7, np.nan, raised["y"])}
    with pytest.warns(fg.FaultgraphWarning, match="y stays near 1"):
        fg.load("rls_cusum").run(gapped)
    pl.DataFrame(raised).write_csv(tmp_path / "raised.csv")
    assert cli("run", "rls_cusum", tmp_path / "raised.csv").err.count("intercept=true") == 1
    with warnings.catch_warnings(action="error"):
        fg.load("rls_cusum").run(plant)
        fg.load("rls_cusum", intercept=True).run(raised)
        fg.load("rls_cusum", intercept=False).run(raised)


def test_a_plot_of_a_glob_shows_what_the_block_makes(plant):
    picture = gather(fg.load("rls_cusum").run(plant, record="estimator.*"))
    titles = {panel.subject.signal for panel in picture.panels}
    assert {"estimator.gain", "estimator.covariance"} <= titles
    assert not {"estimator.forgetting", "estimator.enable"} & titles
