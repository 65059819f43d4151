import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg

GRAPH = fg.Graph.from_text("""
inputs: [u, y]
blocks:
  lags: {type: arx_regressor, y: y, u: u, na: 1, nb: 1}
  reference: {type: reference_model, phi: lags, y: y, u: lags.delayed, enable: lags.ready}
outputs: {error: reference.error, steadiness: reference.steadiness}
""")
WHITE, NOISE = np.random.default_rng(0).normal(size=(2, 3000))
STEPS = np.repeat(WHITE[:50], 60)


@pytest.mark.parametrize(("scale", "offset"), [(1, 0), (1e-6, 0), (1e3, 1e10)])
def test_it_predicts_a_bent_plant_down_to_its_sensor_noise_in_any_units(scale, offset):
    """An ARX model of the plant's own order would leave 1.35 times the noise, or more."""
    y = lfilter([0, 0.1], [1, -0.9], STEPS + 0.1 * STEPS**2) + 0.05 * NOISE
    result = GRAPH.run({"u": STEPS + 50, "y": scale * y + offset}, engine="compiled")
    assert result["error"][500:].std() == pytest.approx(0.05 * scale, rel=0.08)


@pytest.mark.parametrize(("u", "expected"), [(WHITE, 1 / 8), (STEPS, 1), (0 * WHITE, 1)])
def test_steadiness_tells_steps_from_noise(u, expected):
    result = GRAPH.run({"u": u, "y": NOISE}, engine="compiled")
    assert np.median(result["steadiness"]) == pytest.approx(expected, rel=0.1)
