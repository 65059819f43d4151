"""Blocks that learn from the first samples."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import faultgraph as fg


def run(block, x, keys, *outputs):
    ports = ", ".join(f"{port}: it.{port}" for port in outputs)
    return fg.Graph.from_text(
        f"inputs: {{x: any}}\nblocks: {{it: {{type: {block}, x: x, {keys}}}}}\noutputs: {{{ports}}}"
    ).run({"x": np.asarray(x, float)}, engine="interpreted")


def test_standardize_equals_the_batch_figures():
    x = 1e6 + np.random.default_rng(0).normal(size=(60, 2)).cumsum(0)
    result = run("standardize", x, "training: 40", "score", "jump", "autocorrelation", "slow_share")
    healthy, steps = x[:40], np.diff(x, axis=0)
    step_variance, variance = (steps[:39] ** 2).mean(0), healthy.var(0, ddof=1)
    assert np.isnan(result["score"][:40]).all()
    assert_allclose(result["score"][40:], (x[40:] - healthy.mean(0)) / variance**0.5, atol=1e-8)
    assert_allclose(result["jump"][40:], steps[39:] / step_variance**0.5)
    assert_allclose(result["autocorrelation"][-1], 1 - step_variance / variance / 2)
    first = healthy[:20].cumsum(0) / np.arange(1, 21)[:, None]
    rest = pd.DataFrame(np.vstack([first[-1], healthy[20:]])).ewm(alpha=0.05, adjust=False).mean()
    slow = np.vstack([first[:-1], rest])
    assert_allclose(result["slow_share"][-1], slow.var(0, ddof=1) / variance)


def test_a_coarse_sensor_is_given_its_rounding_noise():
    x = np.r_[np.full(98, 32.0), 33, 32, 33]
    assert run("standardize", x, "training: 100", "scale")["scale"][-1] == pytest.approx(12**-0.5)


def test_a_constant_scores_zero_until_it_moves():
    x = [0.3] * 11 + [0.1 + 0.2, 0.2]
    assert run("standardize", x, "training: 10", "score")["score"][10:].tolist() == [0, 0, -1e6]


def test_a_sensor_that_starts_late_is_trained_late():
    x = np.r_[np.full(50, np.nan), np.arange(20.0)]
    assert run("standardize", x, "training: 40", "ready")["ready"].argmax() == 60


def test_training_moments_equal_numpy_with_gaps_held():
    x = 1e6 + np.random.default_rng(0).normal(size=(50, 3))
    x[0, 0] = x[7:9, 1] = x[20] = np.nan
    result = run("training_moments", x, "training: 40", "correlation", "mean", "scale", "finished")
    filled = pd.DataFrame(x[:40]).dropna(how="all").ffill().bfill()
    assert np.flatnonzero(result["finished"]).tolist() == [39]
    assert_allclose(result["mean"][-1], filled.mean(), rtol=1e-14)
    assert_allclose(result["scale"][-1], filled.std())
    assert_allclose(result["correlation"][-1], filled.corr(), atol=1e-8)


def test_lag_window_puts_the_newest_row_first():
    result = run("lag_window", [[1, 2], [3, 4], [5, 6]], "lags: 1", "window", "full")
    assert_array_equal(result["window"][[0, 2]], [[[1, 2], [np.nan] * 2], [[5, 6], [3, 4]]])
    assert result["full"].tolist() == [0, 1, 1]


def blind_rows(x, stride="1"):
    keys = f"training: {len(x)}, stride: '{stride}'"
    return np.flatnonzero(run("training_rows", x, keys, "blind")["blind"][-1]).tolist()


def test_training_rows_marks_a_long_hole_and_three_times_as_many_rows_after_it():
    x = np.arange(400.0)
    x[20:25] = x[100:106] = np.nan
    assert blind_rows(x) == list(range(105, 124))
    strides = "where(sample == 50, 5, where(sample == 300, 6, 1))"
    assert blind_rows(np.arange(400.0), strides) == list(range(300, 319))


def test_training_rows_gives_up_a_quarter_at_most_and_nothing_for_a_slow_sensor():
    x = np.arange(400.0)
    assert blind_rows(x, "where(sample == 50, 1e6, 1)") == list(range(50, 151))
    assert blind_rows(np.where(x % 20, np.nan, x)) == []


def test_robust_moments_allows_for_the_error_of_a_relation_from_few_readings():
    """With 20 readings, the fit to seven others leaves a third of what it will in new rows."""
    blocks = "{kept: {type: robust_moments, x: x, training: 200}}"
    outputs = "{mean: kept.mean, scale: kept.scale, correlation: kept.correlation}"
    graph = fg.Graph.from_text(f"{{inputs: {{x: vector}}, blocks: {blocks}, outputs: {outputs}}}")
    squares = []
    for seed in range(20):
        x = np.random.default_rng(seed).normal(size=(1200, 8))
        x[:, 0] += x[:, 1]
        x[20:200, 0] = np.nan
        fit = graph.run({"x": x[:200]})
        inverse = np.linalg.inv(fit["correlation"][-1])
        scores = (x[200:] - fit["mean"][-1]) / fit["scale"][-1]
        squares.append(np.mean((scores @ inverse[0]) ** 2) / inverse[0, 0])
    assert 0.8 < np.median(squares) < 1.5
