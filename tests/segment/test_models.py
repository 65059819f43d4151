"""The models that are fitted by likelihood, coarse data, and the rest of the papers."""

from itertools import combinations, pairwise

import numpy as np
import pytest
from scipy import stats

import faultgraph as fg
from faultgraph.segment import spread

LATER = np.arange(1200) >= 800
CASES = {
    "rare counts": ("mean", lambda r: r.poisson(np.where(LATER, 0.4, 0.05)), 50),
    "coarse steps": ("mean", lambda r: np.round(r.normal(20.1 + 2 * LATER, 0.22)), 0),
    "louder": ("variance", lambda r: r.normal(0, np.where(LATER, 4, 1)), 10),
}
LIKELIHOODS = {
    "variance": lambda part, y: stats.norm.logpdf(
        part, y.mean(), np.mean((part - y.mean()) ** 2) ** 0.5
    ),
    "mean_variance": lambda part, y: stats.norm.logpdf(part, part.mean(), part.std()),
    "counts": lambda part, y: stats.poisson.logpmf(part, part.mean()),
    "pass_fail": lambda part, y: stats.bernoulli.logpmf(part, part.mean()),
}


@pytest.mark.parametrize("case", CASES)
def test_one_change_is_found_as_one(case):
    model, make, slack = CASES[case]
    found = [fg.segment(make(np.random.default_rng(k)), model=model).changes for k in range(20)]
    assert sum(each == [pytest.approx(800, abs=slack)] for each in found) >= 18


@pytest.mark.parametrize("model", LIKELIHOODS)
def test_the_partition_is_that_of_brute_force(model):
    random, level = np.random.default_rng(1), np.repeat([0.1, 0.9, 0.3], 5)
    draws = {"counts": random.poisson(9 * level), "pass_fail": 1.0 * (random.random(15) < level)}
    y = draws.get(model, random.normal(level, level))

    def cost(changes, penalty):
        parts = [y[start:end] for start, end in pairwise([0, *changes, len(y)])]
        if min(map(len, parts)) < 4:
            return np.inf
        return penalty * len(changes) - 2 * sum(LIKELIHOODS[model](p, y).sum() for p in parts)

    choices = [each for count in range(3) for each in combinations(range(4, 12), count)]
    found = fg.segment(y, model=model, penalty=2, min_size=4).changes
    assert cost(found, 2) == pytest.approx(min(cost(each, 2) for each in choices))
    found = fg.segment(y, model=model, changes=2, min_size=4).changes
    assert cost(found, 0) == pytest.approx(min(cost(c, 0) for c in choices if len(c) == 2))


def test_channels_share_their_changes_and_keep_their_parameters(tmp_path, monkeypatch):
    monkeypatch.setattr(spread, "MOST_PLACES", 100)
    early = np.arange(1200) >= 403
    y = np.random.default_rng(0).normal(np.c_[9 * early, 0 * early], np.c_[early**0, 1 + 4 * LATER])
    result = fg.segment(y, model="mean_variance")
    assert result.changes == [403, pytest.approx(800, abs=3)]
    assert result.labels == ["mean", "variance"]
    np.testing.assert_allclose(result.parameters[-1], [[9, 0], [1, 25]], rtol=0.2, atol=0.5)
    assert not result.proved
    result.plot(tmp_path / "both.png")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"model": "counts"}, "whole numbers from 0 up, but sample 1 is 0.5"),
        ({"model": "variance", "method": "milp"}, "is for the method 'pelt'"),
        ({"method": "complexity"}, "is for the model 'ar'"),
        ({"method": "milp", "window": [0, 1]}, "the first above 0"),
        ({"method": "milp", "bound": [1, 2]}, "one for each"),
    ],
)
def test_what_does_not_fit_is_refused(settings, message):
    with pytest.raises(fg.FaultgraphError, match=message):
        fg.segment(np.arange(20) / 2, **settings)


def test_the_off_line_complexity_estimate_is_the_on_line_one():
    y = fg.load("arma_drift").run(seed=1, engine="compiled")["y"]
    [alarm] = fg.load("arma_complexity", dead_time=3000).run({"y": y}, engine="compiled").alarms
    result = fg.segment(y, "complexity", "ar", intercept=False)
    assert result.changes == [pytest.approx(alarm.onset, abs=2)]


@pytest.mark.parametrize("window", [{"decay": 0.5}, {"window": [0.5, 0.2, 0.3]}])
def test_any_window_gives_the_same_optimum_by_search_and_by_programme(window):
    y = np.random.default_rng(0).normal(np.repeat([0, 3, 1], 8), 0.5)
    search, highs = (
        fg.segment(y, "milp", bound=0.6, solver=solver, **window) for solver in ("search", "highs")
    )
    assert len(search.changes) == len(highs.changes) >= 2
    weights = window.get("window", 0.5 ** np.arange(1, 25))
    assert np.convolve(abs(y - highs.raw_theta[:, 0]), weights)[:24].max() < 0.601


def test_each_output_has_a_bound_of_its_own():
    time = np.arange(30)
    y = np.c_[time >= 10, 100 * (time >= 20)] + np.outer((-1.0) ** time, [0.01, 1])
    bounds = {(0.02, 2): [10, 20], (0.6, 2): [20], (0.02, 60): [10]}
    for bound, changes in bounds.items():
        assert fg.segment(y, "milp", bound=bound, window=1).changes == changes
