"""`identify`, on plants whose orders, delays and gains are known."""

import json

import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg

pytestmark = pytest.mark.filterwarnings("error::faultgraph.FaultgraphWarning")
ROWS = 1500


def noise(seed, rows=ROWS):
    return np.random.default_rng(seed).normal(size=rows)


def steps(seed):
    return np.repeat(noise(seed, ROWS // 60), 60)


def arx(u, a, b, delay, e=0.0):
    return lfilter([1], np.r_[1, -np.array(a)], lfilter(np.r_[np.zeros(delay), b], [1], u) + e)


def identify(u, y, **options):
    return fg.identify({"u": u, "y": y}, **{"max_delay": 25} | options)


def loop(set_point, delay=3):
    """y(t) = 0.9 y(t-1) + 0.2 u(t-delay) + noise, under a PI controller."""
    u, y, e, total = np.zeros(ROWS), np.zeros(ROWS), 0.02 * noise(1), 0.0
    for t in range(delay, ROWS):
        y[t] = 0.9 * y[t - 1] + 0.2 * u[t - delay] + e[t]
        total += set_point[t] - y[t]
        u[t] = 0.5 * (set_point[t] - y[t]) + 0.05 * total
    return u, y


@pytest.mark.parametrize("deviation", [0, 0.1])
@pytest.mark.parametrize(
    ("a", "b", "delay"),
    [([0.8], [1], 1), ([1.2, -0.5], [1, 0.5], 7), ([0.5, -0.3], [1, 0.8], 0), ([], [1, 2, 1], 20)],
)
def test_a_true_arx_model_is_found(a, b, delay, deviation):
    u = noise(0)
    found = identify(u, arx(u, a, b, delay, deviation * noise(1)))
    assert found.params == {"na": len(a), "nb": len(b), "delay": delay, "intercept": False}
    np.testing.assert_allclose(list(found.theta.values()), a + b, atol=0.02)
    assert found.gains == pytest.approx([sum(b) / (1 - sum(a))], rel=0.05)
    assert found.noise == pytest.approx(deviation, rel=0.1, abs=1e-6)


def test_sensor_noise_gaps_spikes_and_offsets_do_not_hide_the_plant():
    u = steps(0)
    clean, blur = arx(u, [0.9], [0.2], 12), 0.05 * noise(1)
    y = 300 + clean + blur
    y[::37], y[500], y[700] = np.nan, 320, 9.9e37
    u = np.where(np.arange(ROWS) % 97 == 5, np.nan, u + 50)
    found = identify(u, y)
    assert (found.delay, found.intercept, found.is_closed_loop) == (12, True, False)
    assert found.gains == pytest.approx([2], rel=0.03)
    # No model can beat the plant itself.
    assert found.fit == pytest.approx(100 * (1 - blur.std() / (clean + blur).std()), abs=1)


def test_the_fit_is_of_rows_that_were_not_fitted():
    with pytest.warns(fg.FaultgraphWarning, match="explain little"):
        assert identify(noise(0, 150), noise(1, 150), na=0, nb=25, delay=1).fit == 0


def test_a_closed_loop_gives_the_plant_and_not_the_controller():
    found = identify(*loop(steps(0)))
    assert (found.na, found.nb, found.delay, found.is_closed_loop) == (1, 1, 3, True)
    assert found.gains == pytest.approx([2], rel=0.05)


def test_a_regulator_is_said_not_to_show_its_plant():
    with pytest.warns(fg.FaultgraphWarning, match="move the set point"):
        found = identify(*loop(np.zeros(ROWS)))
    assert found.delay > 0
    assert found.gains == [None]


def test_each_input_gets_its_delay_and_a_chain_takes_them():
    valve, speed = noise(0), noise(1)
    y = arx(valve, [0.7], [1], 2, 0.1 * noise(2)) + arx(speed, [0.7], [-0.5], 15)
    data, columns = {"valve": valve, "speed": speed, "y": y}, {"u": ["valve", "speed"]}
    found = fg.identify(data, columns=columns, max_delay=20)
    assert (found.na, found.nb, found.delay) == (1, 1, [2, 15])
    result = fg.load("rls_cusum", **found.params).run(data, columns=columns)
    assert list(result.labels["theta"]) == list(found.theta)
    np.testing.assert_allclose(result["theta"][-1], [0.7, 1, -0.5], atol=0.05)


U = noise(0)
Y = arx(U, [0.8], [1], 9, 0.1 * noise(1))
SINE = np.sin(np.arange(ROWS) / 9)
DOUBTS = {
    r"u\[1\] never moved": (np.c_[U, np.ones(ROWS)], Y, {}),
    r"delay of u\[1\] is uncertain": (np.c_[U, noise(5)], Y, {}),
    "delay of u is uncertain": (SINE, arx(SINE, [], [1], 2, 0.1 * noise(1)), {}),
    "longest tried": (U, Y, {"max_delay": 9}),
    "so many gaps": (U, np.where(np.arange(ROWS) % 3, np.nan, Y), {}),
    "does not settle": (U, arx(U, [1], [1], 1, 0.01 * noise(1)), {}),
}


@pytest.mark.parametrize("told", DOUBTS)
def test_what_the_record_cannot_tell_is_said(told):
    u, y, options = DOUBTS[told]
    with pytest.warns(fg.FaultgraphWarning, match=told):
        json.dumps(identify(u, y, **options).to_dict(), allow_nan=False)


@pytest.mark.parametrize(
    ("u", "y", "options", "told"),
    [
        (U[:20], Y[:20], {}, "at least 30 rows"),
        (U, np.ones(ROWS), {}, "y is 1 throughout"),
        (U * np.nan, Y, {}, "u has 0 values"),
        (U, Y, {"delay": 5000}, "ask for less"),
        (U, Y, {"na": -1}, "whole number"),
    ],
)
def test_what_cannot_be_modelled_is_refused(u, y, options, told):
    with pytest.raises(fg.FaultgraphError, match=told):
        identify(u, y, **options)


def test_the_written_chain_learns_a_plant_far_from_zero(tmp_path):
    data = {"u": U + 10, "y": Y + 1e8}
    found = identify(**data)
    with pytest.warns(fg.FaultgraphWarning) as told:
        fg.load("rls_cusum", **found.params).run(data)
    assert "offset is too large" in str(told[0].message)
    found.save(tmp_path / "mine.yaml", "rls_cusum")
    theta = fg.load(tmp_path / "mine.yaml").run(data)["theta"]
    np.testing.assert_allclose(theta[-1, :2], [0.8, 1], atol=0.05)
