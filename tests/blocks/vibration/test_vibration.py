import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal, stats

import faultgraph as fg

RATE = 1000
TIME = np.arange(3000) / RATE
NOISE = np.random.default_rng(0).normal(size=3000)


def run(block, x, engine="auto", **others):
    graph = {
        "sampling_time": 1 / RATE,
        "inputs": ["x", *others],
        "blocks": {"b": block | {"x": "x"}},
    }
    result = fg.load(graph).run({"x": x, **others}, engine=engine, record="b.*")
    return {name[2:]: rows for name, rows in result.signals.items()}


@pytest.mark.parametrize(
    ("window", "hop", "taper"),
    [(64, 0, "hann"), (60, 15, "hamming"), (45, 0, "flattop"), (17, 17, "boxcar")],
)
def test_a_spectrum_equals_welch(window, hop, taper):
    x = 5 + NOISE[:400] + np.sin(2 * np.pi * 120 * TIME[:400])
    keys = {"window": window, "hop": hop, "taper": taper, "averages": 0}
    found = run({"type": "spectrum", **keys}, x, "interpreted")
    bins, density = signal.welch(x, RATE, taper, window, window - hop if hop else None)
    np.testing.assert_allclose(found["density"][-1], density, rtol=1e-9, atol=1e-25)
    np.testing.assert_allclose(found["frequencies"][-1], bins)


def test_a_spectrum_averages_the_latest_whole_segments(engine):
    x = NOISE[:500].copy()
    x[100] = np.nan
    found = run({"type": "spectrum", "window": "32 ms", "averages": 4}, x, engine)
    ends = np.flatnonzero(found["renewed"])
    assert ends[:7].tolist() == [31, 47, 63, 79, 95, 132, 148]
    assert np.isnan(found["density"][30]).all()
    expected = signal.welch(x[ends[-4] - 31 : ends[-1] + 1], RATE, nperseg=32)[1]
    np.testing.assert_allclose(found["density"][-1], expected, rtol=1e-9)


def test_the_peak_lies_between_bins():
    found = run({"type": "spectrum", "window": 64}, np.sin(2 * np.pi * 131 * TIME[:200]))
    assert found["peak"][-1] == pytest.approx(131, abs=0.4)


def test_bands_share_out_the_power():
    x = NOISE[:1000] + 3 * np.sin(2 * np.pi * 120 * TIME[:1000])
    keys = {"low": [0, 100, 140, 300], "high": [100, 140, 500, 340], "window": 128, "averages": 0}
    found = run({"type": "band_power", **keys}, x)
    bins, density = signal.welch(x, RATE, nperseg=128)
    assert found["power"][-1, :3].sum() == pytest.approx(density.sum() * bins[1], rel=1e-9)
    assert found["rms"][-1, 1] == pytest.approx(3 / np.sqrt(2), rel=0.05)
    assert found["contrast"][-1, 1] == pytest.approx(1 + 4.5 / (40 / 500), rel=0.25)
    assert found["contrast"][-1, 3] == pytest.approx(1, abs=0.35)


@pytest.mark.filterwarnings("ignore:b.amplitude became NaN")
def test_a_tone_follows_an_order_through_a_run_up():
    speed = 20 + 10 * TIME
    angle = 2 * np.pi * (20 * TIME + 5 * TIME**2)
    x = 100 + 2 * np.cos(3 * angle + 0.7) + 5 * np.cos(4 * angle)
    x[1000:1003] = speed[1500] = np.nan
    keys = {"frequency": "[3, 5, 20] * speed", "memory": "400 ms"}
    found = run({"type": "tone", **keys}, x, speed=speed)
    np.testing.assert_allclose(found["amplitude"][-1], [2, 0, np.nan], atol=0.01)
    assert found["phase"][-1, 0] == pytest.approx(0.7, abs=0.02)


def test_an_envelope_is_the_magnitude_of_the_analytic_signal():
    inside = (2 + np.sin(2 * np.pi * 2 * TIME)) * np.cos(2 * np.pi * 310 * TIME)
    x = 50 + inside + 4 * np.sin(2 * np.pi * 30 * TIME)
    found = run({"type": "envelope", "low": "250 Hz", "high": "350 Hz"}, x)["value"]
    late = 12
    np.testing.assert_allclose(
        found[500:], abs(signal.hilbert(inside))[500 - late : -late], atol=0.01
    )


@pytest.mark.parametrize("block", ["tone, frequency: 50 Hz", "envelope, low: 1 Hz, high: 2 Hz"])
def test_hertz_need_a_sampling_time(build, block):
    with pytest.raises(fg.GraphError, match="needs the time between samples"):
        build(f"inputs: [x]\nblocks: {{b: {{type: {block}, x: x}}}}").run({"x": NOISE})


def test_moving_kurtosis_and_crest_factor():
    x = 1e3 + NOISE[:300] ** 3
    found = run({"type": "moving_statistics", "window": 40}, x)
    windows = sliding_window_view(x, 40)
    np.testing.assert_allclose(found["kurtosis"][39:], stats.kurtosis(windows, 1, False), 1e-9)
    assert found["kurtosis"][9] == pytest.approx(stats.kurtosis(x[:10], fisher=False))
    crest = abs(windows).max(axis=1) / np.sqrt(np.mean(windows**2, axis=1))
    np.testing.assert_allclose(found["crest_factor"][39:], crest, rtol=1e-12)
