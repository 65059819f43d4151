"""`segment` as its user sees it: defaults, models, gaps, units and mistakes."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter
from scipy.stats import mannwhitneyu

from faultgraph.api.segmentation import segment
from faultgraph.core.errors import DataError, FaultgraphWarning, UsageError
from faultgraph.segment import fused
from faultgraph.segment.fused import solve_fused

NILE = Path(__file__).parents[2] / "examples" / "data" / "nile.csv"
ALL_METHODS = ["pelt", "milp", "fused", "likelihood", "bayes", "sign", "rank"]


def noise(length, seed=0):
    return np.random.default_rng(seed).normal(size=length)


def delay_change(seed):
    random = np.random.default_rng(seed)
    u, y = random.choice([-1.0, 1.0], 200), np.zeros(200)
    for t in range(2, 200):
        y[t] = -0.9 * y[t - 1] + u[t - 2 if t < 100 else t - 1] + 0.1 * random.normal()
    return {"u": u, "y": y}


@pytest.mark.parametrize("method", ALL_METHODS)
def test_every_method_finds_the_dam_on_the_nile(method):
    result = segment(NILE, method)
    assert (result.changes, result.times) == ([28], [1899])
    assert type(result.changes[0]) is int
    assert result.parameters[:, 0] == pytest.approx([1097.75, 849.97222])
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["changes"] == [28]


@pytest.mark.parametrize("method", ["pelt", "milp", "fused"])
@pytest.mark.parametrize("level", [0.0, 0.05])
def test_neighbouring_changes_are_located_exactly(method, level):
    y = np.repeat([0.0, 10.0, 1.0, 4.0], [13, 1, 87, 99]) + level * noise(200)
    assert segment(y, method).changes == [13, 14, 101]


@pytest.mark.parametrize("method", ["pelt", "milp", "fused"])
def test_no_change_in_a_constant_or_in_noise(method):
    assert segment(np.full(50, 0.1), method).changes == []
    assert segment(noise(500), method).changes == []


def test_the_default_penalty_allows_for_correlated_and_quantised_noise():
    for seed in range(5):
        assert segment(lfilter([1], [1, -0.7], noise(1000, seed))).changes == []
        assert segment(noise(1000, seed) > 0.6).changes == []


@pytest.mark.parametrize("method", ["pelt", "milp", "fused"])
@pytest.mark.parametrize(("scale", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e9), (1e-150, 0)])
def test_units_do_not_matter(method, scale, offset):
    data = delay_change(0)
    moved = {"y": scale * data["y"] + offset, "u": 300 * data["u"] + 7}
    expected = segment(data, method, "arx", na=1).changes
    assert segment(moved, method, "arx", na=1).changes == expected
    assert expected == pytest.approx([100], abs=2)


def test_arx_parameters_follow_the_sign_and_the_labels_of_the_regressor_block():
    result = segment(delay_change(1), model="arx", na=1, intercept=False)
    assert result.labels == ["y[t-1]", "u[t-1]", "u[t-2]"]
    assert result.parameters == pytest.approx(np.array([[-0.9, 0, 1], [-0.9, 1, 0]]), abs=0.03)
    assert np.isnan(result.fitted[:2]).all()
    assert np.nansum(result.residuals**2) == pytest.approx(result.rss)
    assert result.theta.shape == (200, 3)


def test_a_trend_has_the_level_at_its_own_start():
    y = np.concatenate([5 + 0.5 * np.arange(40), 100 - 2.0 * np.arange(60)])
    result = segment(y, model="trend")
    assert result.segments == [(0, 40), (40, 100)]
    assert result.parameters == pytest.approx(np.array([[5, 0.5], [100, -2]]))


def test_a_column_of_constants_serves_as_the_intercept():
    x = np.column_stack([noise(80) + 3, np.full(80, -2.0)])
    y = np.where(np.arange(80) < 30, x @ [1, 2], x @ [-4, 0.5])
    result = segment({"x": x, "y": y}, model="regression")
    assert result.parameters == pytest.approx(np.array([[1, 2], [-4, 0.5]]))


@pytest.mark.parametrize("method", ALL_METHODS)
def test_missing_samples_keep_their_place(method):
    y = np.repeat([0.0, 8.0], 50) + noise(100)
    y[[0, 20, 21, 99]] = np.nan, np.inf, np.nan, np.nan
    result = segment(y, method)
    assert result.changes == pytest.approx([50], abs=1 if method == "sign" else 0)
    assert np.flatnonzero(np.isnan(result.fitted)).tolist() == [0, 20, 21, 99]


def test_channels_share_their_changes_whatever_their_units():
    y = np.column_stack([np.repeat([0, 4, 4], 60), np.repeat([0, 0, 4], 60)]) + noise((180, 2))
    result = segment(y * [1e-3, 1e4])
    assert result.changes == [60, 120]
    assert result.parameters.shape == (3, 1, 2)
    assert "y[1]: mean" in repr(result)


def test_a_parameter_that_a_segment_leaves_open_is_nan():
    x = np.concatenate([np.zeros(50), noise(50) + 1])
    y = np.where(np.arange(100) < 50, 30.0, 2 * x) + 0.1 * noise(100, 1)
    with pytest.warns(FaultgraphWarning, match="cannot determine"):
        result = segment({"x": x, "y": y}, model="regression", min_size=50)
    expected = np.array([[np.nan, 30], [2, 0]])
    assert result.parameters == pytest.approx(expected, abs=0.1, nan_ok=True)


@pytest.mark.parametrize("seed", range(5))
def test_one_change_methods_against_their_definitions(seed):
    y = np.round(noise(40, seed) + np.repeat([0, 0.8], 20), 1)
    places = range(1, 40)

    def rss(values, k):
        return k * values[:k].var() + (40 - k) * values[k:].var()

    def rank_score(k):
        pairs = k * (40 - k)
        return abs(mannwhitneyu(y[:k], y[k:], method="asymptotic")[0] - pairs / 2) / pairs**0.5

    def found(method, **settings):
        return segment(y, method, **settings).changes[0]

    signs = 1.0 * (y > np.median(y))
    assert found("likelihood") == min(places, key=lambda k: rss(y, k))
    assert found("bayes", noise=2) == min(
        places, key=lambda k: rss(y, k) / 4 + np.log(k * (40 - k))
    )
    assert rss(signs, found("sign")) == pytest.approx(min(rss(signs, k) for k in places))
    assert rank_score(found("rank")) == pytest.approx(max(map(rank_score, places)))


@pytest.mark.parametrize("seed", range(4))
def test_the_fused_solution_meets_its_optimality_conditions(seed):
    random = np.random.default_rng(seed)
    phi = random.normal(size=(150, seed + 1))
    y = phi[:, 0] * np.repeat([1, -1, 2], 50) + 0.3 * random.normal(size=150)
    prices = 10 ** random.uniform(-0.5, 2, (149, seed + 1))
    theta, converged = solve_fused(phi, y, prices)
    pull = 2 * np.cumsum((phi * (y - np.sum(phi * theta, axis=1))[:, None])[::-1], axis=0)[::-1]
    steps = np.diff(theta, axis=0)
    moved = np.abs(steps) > 1e-4
    assert converged and moved.any()
    assert pull[0] == pytest.approx(0, abs=1e-7)
    assert (np.abs(pull[1:]) <= prices + 1e-7).all()
    assert pull[1:][moved] == pytest.approx((prices * np.sign(steps))[moved], abs=1e-5)


def test_reweighting_removes_the_small_steps_and_no_convergence_is_said(monkeypatch):
    once, often = (segment(delay_change(2), "fused", "arx", na=1, passes=n) for n in (1, 4))
    assert once.details["count"] > 10 and often.details["count"] == 2
    assert often.raw_theta[-1, :3] == pytest.approx([-0.9, 1, 0], abs=0.05)
    monkeypatch.setattr(fused, "_MOST_ITERATIONS", 2)
    with pytest.warns(FaultgraphWarning) as caught:
        assert not segment(noise(50), "fused").proved
    assert "Not converged" in str(caught[0].message)


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"method": "plet"}, "Did you mean 'pelt'"),
        ({"model": "linear"}, "Choose from: mean"),
        ({"penalti": 3}, "Did you mean 'penalty'"),
        ({"penalty": -1}, "at least 0"),
        ({"penalty": float("nan")}, "at least 0"),
        ({"penalty": "3"}, "not '3'"),
        ({"min_size": 2.5}, "whole number"),
        ({"window": 3}, "choose the method 'milp'"),
        ({"na": 3}, "choose the model 'ar' or 'arx'"),
        ({"penalty": 3, "changes": 1}, "not both"),
        ({"method": "rank", "model": "trend"}, "set 'changes' to 1"),
        ({"method": "milp", "bound": 0}, "above 0 or 'free'"),
        ({"method": "milp", "confidence": 95}, "between 0 and 1"),
        ({"method": "milp", "solver": "search", "drift": 0.1}, "search cannot"),
    ],
)
def test_a_bad_setting_is_named(settings, words):
    with pytest.raises(UsageError, match=words):
        segment(noise(30), **settings)


@pytest.mark.parametrize(
    ("data", "settings", "words"),
    [
        ([], {}, "too short"),
        ([1.0], {}, "too short"),
        ([np.nan] * 9, {}, "0 of its 9 samples"),
        (noise(9), {"changes": 4, "min_size": 2}, "5 segments of at least 2"),
        (noise(9), {"model": "ar", "na": 10**9}, "looks 1000000000 back"),
        (noise(4), {"method": "milp"}, "window of 5"),
        (noise((30, 2)), {"method": "fused"}, "one channel"),
        ({"y": noise(30), "u": np.full(30, 0.1)}, {"model": "arx"}, r"'u\[t-1\]' is constant"),
        (
            {"y": noise(30), "x": np.outer(noise(30, 1), [1, 3])},
            {"model": "regression"},
            r"'x\[1\]' is a combination",
        ),
    ],
)
def test_unusable_data_is_explained(data, settings, words):
    with pytest.raises(DataError, match=words):
        segment(data, **settings)


def test_a_burst_of_noise_that_shatters_the_record_is_reported():
    y = np.random.default_rng(0).normal(size=400) * np.repeat([1, 30, 1], [180, 40, 180])
    with pytest.warns(FaultgraphWarning, match="a noise level that varies"):
        segment(y)


def test_the_picture_shows_each_change_and_parameter(tmp_path):
    result = segment(delay_change(0), model="arx", na=1)
    figure = result.plot(tmp_path / "fit.png")
    assert [axes.get_ylabel() for axes in figure.axes] == ["y", *result.labels]
    assert [line[0, 0] for line in figure.axes[0].collections[0].get_segments()] == result.changes
    assert (tmp_path / "fit.png").read_bytes().startswith(b"\x89PNG")
    with pytest.raises(UsageError, match="Cannot write"):
        result.plot(tmp_path / "nowhere" / "fit.png")


def test_the_picture_shows_the_channels_that_change_and_their_spread():
    y = np.random.default_rng(0).normal(size=(300, 9))
    y[150:, 8] *= 5
    figure = segment({"y": y}, model="variance").plot()
    assert figure.axes[-1].get_ylabel() == "y[8]"
    assert "6 of 9 channels" in figure.axes[0].get_title("left")
    band = figure.axes[-1].collections[0].get_paths()[0].vertices[:, 1]
    assert band.max() == pytest.approx(2 * y[150:, 8].std(), rel=0.05)
