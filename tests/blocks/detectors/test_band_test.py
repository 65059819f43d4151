"""`band_test` on signals whose answers can be worked out by hand."""

import numpy as np
import pytest

import faultgraph as fg


def run(x, **keys):
    ports = "active", "level", "deviation", "drifted"
    blocks = {"it": {"type": "band_test", "x": "x", **keys}}
    graph = {"inputs": ["x"], "blocks": blocks, "outputs": {port: f"it.{port}" for port in ports}}
    return fg.load(graph).run({"x": np.asarray(x, float)}, engine="interpreted")


def test_the_level_follows_and_a_spike_pulls_it_by_three_bands_at_most():
    result = run([1.0, np.nan, 1.0, 1e6], drift=2, memory=100)
    np.testing.assert_allclose(result["level"], [0.01, 0.01, 0.0199, 0.0799])


def test_a_ramp_is_drift_after_five_bands_and_then_has_three_times_the_band():
    x = np.arange(800) / 100
    result = run(x, memory=20)
    level = result["level"]
    assert not result["active"].any()
    np.testing.assert_array_equal(result["drifted"], level > 5)
    widths = (x[1:] - level[:-1]) / result["deviation"][1:]
    np.testing.assert_allclose(widths, np.clip(level[:-1], 1, 3))


@pytest.mark.parametrize(("size", "settles"), [(4.5, True), (5.5, False)])
def test_a_small_fault_that_lasts_is_taken_for_drift_within_ten_samples(size, settles):
    result = run(np.full(52, size), threshold=3, memory=1000, settling=50)
    assert result["active"][2:].all()
    assert result["drifted"].tolist() == [0] * 50 + [settles] * 2
    assert result["level"][50] - result["level"][49] == pytest.approx(0.3 * settles)


def test_a_fault_ends_once_the_signal_is_nearer_to_health():
    def lasts(rest):
        return run(np.repeat([8.0, rest], [60, 20]), threshold=6, memory=1e9)["active"][-1]

    assert (lasts(3.0), lasts(4.5)) == (0, 1)


def test_a_narrowed_band_takes_the_place_of_a_wider_one():
    assert [run([6.0], drift=3, narrowed=n)["deviation"][0] for n in (2, 4)] == [3, 2]
