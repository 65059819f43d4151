"""The on-line LASSO against batch solutions, and its shipped graphs."""

from functools import cache

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy.signal import lfilter

import faultgraph as fg

TRACKER = """
inputs: {{x: vector, y: scalar}}
blocks:
  estimator: {{type: {type}, phi: x, y: y, {keys}}}
outputs: {{theta: estimator.theta, covariance: estimator.covariance, gain: estimator.gain}}
"""
WINDOWS = [(0.9, 0), (1, 0), (1, 12), (0.8, 12)]


def track(x, y, keys, type="recursive_lasso"):
    graph = fg.Graph.from_text(TRACKER.format(keys=keys, type=type))
    return graph.run({"x": x, "y": y}, engine="interpreted")


def regression(length=50):
    random = np.random.default_rng(0)
    x = random.normal(size=(length, 3))
    return x, x @ [1, -2, 0.5] + 0.3 * random.normal(size=length)


def moments(x, y, forgetting, window):
    ages = np.arange(len(y))[::-1]
    weights = float(forgetting) ** ages * (ages < (window or np.inf))
    return x.T * weights @ x, x.T * weights @ y, weights


@pytest.mark.parametrize(("forgetting", "window"), WINDOWS)
def test_no_penalty_gives_windowed_least_squares(forgetting, window):
    x, y = regression()
    keys = f"forgetting: {forgetting}, window: {window}, penalty: 0, sweeps: 60, passes: 1"
    result = track(x, y, keys)
    R, r, _ = moments(x, y, forgetting, window)
    assert result["theta"][-1] == pytest.approx(np.linalg.solve(R, r), abs=1e-8)
    assert result["covariance"][-1] == pytest.approx(np.linalg.inv(R))
    assert result["gain"][-1] == pytest.approx(np.linalg.solve(R, x[-1]))


@pytest.mark.parametrize(("forgetting", "window"), WINDOWS)
def test_each_estimate_meets_the_optimality_conditions(forgetting, window):
    x, y = regression()
    keys = "scale: 1, noise_variance: 0.09, penalty: 0.5, sweeps: 60, passes: 1"
    theta = track(x, y, f"forgetting: {forgetting}, window: {window}, {keys}")["theta"]
    moves = np.sign(np.diff(theta, axis=0))
    assert 0.1 < np.mean(moves[20:] == 0) < 0.9
    for t in range(20, 50):
        R, r, weights = moments(x[: t + 1], y[: t + 1], forgetting, window)
        growth = (t + 1) ** 0.25 if (forgetting, window) == (1, 0) else np.linalg.norm(weights)
        pull = (r - R @ theta[t]) / (0.5 * np.sqrt(2 * 0.09 * np.log(3)) * growth)
        assert np.abs(pull).max() < 1 + 1e-6
        assert pull[moves[t - 1] != 0] == pytest.approx(moves[t - 1][moves[t - 1] != 0], abs=1e-6)


def test_ocd_moves_one_parameter_a_sample_in_turn():
    theta = track(*regression(), "method: ocd, penalty: 0")["theta"]
    assert (np.diff(theta, axis=0) != 0).tolist() == np.eye(3)[np.arange(1, 50) % 3].tolist()


def test_an_outlier_leaves_no_trace_once_out_of_a_finite_window():
    x, y = regression()
    x[30], y[30] = 1e9 * x[30], 1e9 * y[30]
    covariance = track(x, y, "forgetting: 1, window: 12")["covariance"]
    assert covariance[42] == pytest.approx(np.linalg.inv(x[31:43].T @ x[31:43]))


def test_a_boost_acts_as_it_does_on_rls():
    x, y = regression()
    keys = "forgetting: 0.9, boost: '[5, 0, 1] * (sample == 40)'"
    ours = track(x, y, f"{keys}, penalty: 0, sweeps: 300, passes: 1")
    theirs = track(x, y, keys, "rls")
    assert ours["theta"][-1] == pytest.approx(theirs["theta"][-1], abs=1e-5)
    assert ours["covariance"][40] == pytest.approx(theirs["covariance"][40], abs=1e-5)


def test_a_window_too_short_for_the_model_is_refused():
    with pytest.raises(fg.FaultgraphError, match="2 samples cannot determine 3 parameters"):
        track(*regression(), "window: 2")


def jump_record(seed, gain=3, deviation=0.1**0.5):
    """The scenario lasso_jump, made without the engine."""
    random = np.random.default_rng(seed)
    u, b = random.choice([-1.0, 1.0], 5200), np.repeat([1, gain], [5000, 200])
    noise = deviation * random.normal(size=5200)
    return {"u": u, "y": lfilter([1], [1, 1.5, 0.8], b * np.append(0, u[:-1]) + noise)}


@cache
def chain(**params):
    return fg.load("online_lasso", nb=1, **params)


def run_chain(data, **params):
    return chain(**params).run(data, engine="compiled")


@pytest.mark.parametrize("jump", [0, 10])
def test_it_is_steadier_than_rls_and_settles_in_thirty_samples(jump):
    records = [jump_record(seed) for seed in range(100)]
    results = [run_chain(data, jump=jump) for data in records]
    b = np.array([result["theta"][:, 2] for result in results])
    # Weighted least squares has this variance for a regressor of unit size; the lags add 3%.
    of_rls = 1.03 * 0.1 * (1 - 0.9) / (1 + 0.9)
    calm = sliding_window_view(np.abs(b[:, 5000:] - 3) < 0.2, 10, axis=1).all(axis=2)
    assert 0.45 < b[:, 1000:5000].var(axis=0, ddof=1).mean() / of_rls < 0.65
    assert calm.any(axis=1).all() and np.median(calm.argmax(axis=1)) <= 30
    alarms = [alarm.sample for result in results for alarm in result.alarms]
    assert sum(5000 <= sample < 5010 for sample in alarms) == 100 and len(alarms) <= 103


@pytest.mark.parametrize(("gain", "deviation"), [(1.3, 0.3), (0.6, 0.3), (2, 0.3), (2, 0)])
def test_a_change_of_any_size_raises_one_alarm(gain, deviation):
    for seed in range(10):
        [alarm] = run_chain(jump_record(seed, gain, deviation)).alarms
        assert alarm.sample >= 5000 and alarm.onset == pytest.approx(5000, abs=80)


def test_an_input_of_rare_steps_and_coloured_noise_are_no_change():
    random = np.random.default_rng(0)
    u, noise = np.repeat(random.normal(size=200), 100), random.normal(size=20_000)
    y = lfilter([0, 1], [1, -1.2, 0.5], u) + lfilter([0.3, 0.15], [1, -1.2, 0.5], noise)
    assert run_chain({"u": u, "y": y}).alarms == []


def test_the_chain_is_free_of_units():
    data = jump_record(0)
    plain, scaled = run_chain(data), run_chain({"u": 1e3 * data["u"], "y": 1e-6 * data["y"]})
    assert [alarm.sample for alarm in scaled.alarms] == [alarm.sample for alarm in plain.alarms]
    assert scaled["theta"][200:] * [1, 1, 1e9] == pytest.approx(plain["theta"][200:], abs=1e-3)


@pytest.mark.parametrize("level", [0.0, 1.0])
def test_it_recovers_from_a_long_time_without_excitation(level):
    data = {key: np.append(np.full(100_000, level), rows) for key, rows in jump_record(1).items()}
    result = run_chain(data)
    assert np.isfinite(result["theta"]).all()
    assert result["theta"][101_000] == pytest.approx([-1.5, -0.8, 1], abs=0.2)
    assert [alarm.onset for alarm in result.alarms] == pytest.approx([100_000, 105_000], abs=3)


@pytest.mark.parametrize("channel", ["t3", "c3"])
def test_on_a_real_eeg_the_first_alarm_is_the_seizure(shared, channel):
    path = shared / "data" / "signals" / "eeg_seizure.csv"
    alarms = fg.load("online_lasso_ar").run(path, columns={"y": channel}).alarms
    assert 18_400 < alarms[0].sample < 19_000 and len(alarms) < 10
