"""The search and the mixed-integer programme are two routes to one optimum."""

import multiprocessing

import numpy as np
import pytest

from faultgraph.core.errors import DataError, FaultgraphWarning
from faultgraph.segment.segmentation import segment
from faultgraph.segment.window_norm import noise_bound, window_means

# Short segments of a tight fit may leave parameters open, which is beside the point here.
pytestmark = pytest.mark.filterwarnings("ignore:.*cannot determine")


def steps(seed, length=28):
    random = np.random.default_rng(seed)
    return np.repeat([0, 2, 5, 9], length // 4) + random.normal(size=length)


def both(data, model="mean", **settings):
    results = [segment(data, "milp", model, solver=way, **settings) for way in ("search", "highs")]
    assert all(result.proved for result in results)
    return [result.details for result in results]


@pytest.mark.parametrize("seed", range(12))
def test_search_and_programme_agree_on_a_fixed_bound(seed):
    window, bound = [(1, 1.5), (3, 0.8), (5, 0.75), (5, 1.2)][seed % 4]
    search, programme = both(steps(seed), window=window, bound=bound)
    assert search["count"] == programme["count"]
    assert search["norm"] <= bound + 1e-5


@pytest.mark.parametrize("seed", range(3))
def test_search_and_programme_agree_on_a_free_bound(seed):
    search, programme = both(steps(seed, 16), window=3, weight=3)
    assert search["objective"] == pytest.approx(programme["objective"], rel=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_search_and_programme_agree_on_an_autoregression(seed):
    random, y = np.random.default_rng(seed), np.ones(22)
    for t in range(2, 22):
        y[t] = (1.5 if t < 11 else 0.5) * y[t - 1] - 0.8 * y[t - 2] + 0.3 * random.normal()
    search, programme = both(y, "ar", intercept=False, bound=0.12)
    assert search["count"] == programme["count"] > 0


@pytest.mark.parametrize(("y", "count"), [([4, 4, 2, 6, 3], 2), ([5, 7, 4, 4, 7], 1)])
def test_records_on_which_greedy_segments_go_wrong(y, count):
    assert [details["count"] for details in both(y, window=3, bound=1.1)] == [count, count]


def test_the_default_bound_is_the_quantile_that_it_claims():
    noise = np.random.default_rng(7).normal(size=(1000, 1500))
    for length, window in [(100, 5), (1500, 10)]:
        norms = window_means(noise[:, :length], window).max(axis=1)
        assert np.mean(norms <= noise_bound(length, window, 0.95)) == pytest.approx(0.95, abs=0.025)


def test_parameters_are_counted_one_by_one_on_request():
    x = np.random.default_rng(0).choice([-1.0, 1.0], (24, 2))
    data = {"x": x, "y": np.where(np.arange(24) < 12, x @ [1, 0], x @ [-2, 2])}
    settings = {"intercept": False, "bound": 0.01}
    assert segment(data, "milp", "regression", **settings).details["count"] == 1
    result = segment(data, "milp", "regression", count="parameters", **settings)
    assert (result.changes, result.details["count"]) == ([12], 2)
    assert result.raw_theta[-1] == pytest.approx([-2, 2], abs=0.05)


def test_drift_absorbs_a_ramp_and_a_limit_on_steps_is_reported():
    ramp = 0.1 * np.arange(20)
    assert segment(ramp, "milp", bound=0.05, drift=0.1).changes == []
    with pytest.warns(FaultgraphWarning, match="reached 'max_step'"):
        result = segment([0.0] * 8 + [4.0] * 8, "milp", window=1, bound=1.5, max_step=1)
    with pytest.raises(DataError, match="Raise 'max_step'"):
        segment([0.0] * 8 + [4.0] * 8, "milp", window=1, bound=1.5, max_step=0.4)
    assert result.changes == [8]


@pytest.mark.parametrize("solver", ["auto", "search", "highs"])
def test_a_result_out_of_time_is_marked(solver, capfd):
    with pytest.warns(FaultgraphWarning) as caught:
        result = segment(steps(0, 400), "milp", bound=0.7, solver=solver, time_limit=0.05)
    assert not result.proved and "not proved" in repr(result)
    assert "Not proved optimal" in str(caught[0].message)
    assert capfd.readouterr().out == ""


def test_a_bound_that_nothing_can_keep_is_explained():
    data = {"x": [1.0, 0.0, 2.0, 1.0], "y": [1.0, 5.0, 2.0, 1.0]}
    with pytest.raises(DataError, match="all regressors are zero"):
        segment(data, "milp", "regression", intercept=False, window=1, bound=1)


def test_highs_is_ended_when_it_overruns_and_its_trivial_answer_is_not_given():
    y = np.random.default_rng(0).normal(size=20_000) + np.repeat([0, 3, 0, 3], 5000)
    with pytest.warns(FaultgraphWarning) as caught:
        result = segment(y, "milp", solver="highs", time_limit=0.5)
    assert "found nothing in time" in str(caught[1].message)
    np.testing.assert_allclose(result.changes, [5000, 10_000, 15_000], atol=3)
    assert not multiprocessing.active_children()
