"""The two models of a plant, against the plants that made their data."""

import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg

TRAINING, SAMPLES = 1200, 1500
GRAPH = f"""
inputs: {{u: any, y: any}}
blocks:
  drive: {{type: training_rows, x: u, training: {TRAINING}}}
  measured: {{type: training_rows, x: y, training: {TRAINING}}}
  regressor: {{type: fading_regressor, x: drive, healthy: drive.rows, ready: drive.ready}}
  model:
    type: output_error_fit
    <<: &plant {{phi: regressor, y: measured, ready: drive.ready}}
    healthy_u: drive.rows
    healthy_y: measured.rows
  ahead:
    type: one_step_fit
    <<: *plant
    healthy_u: drive.rows
    healthy_y: measured.rows
    delay: model.delay
outputs:
  simulated: measured.mean + measured.scale * model.predicted
  predicted: measured.mean + measured.scale * ahead.predicted
  error: ahead.error
"""
RANDOM = np.random.default_rng(0)
U = RANDOM.choice([-1.0, 1.0], (SAMPLES, 2))
NOISE = RANDOM.normal(size=(SAMPLES, 2))
CLEAN = np.column_stack(
    [
        lfilter([0] * 40 + [0.3], [1, -0.7], U[:, 0]) + 0.5 * U[:, 1],
        lfilter([0] * 12 + [0.2], [1, -0.9], U[:, 1]),
    ]
)
pytestmark = pytest.mark.filterwarnings("ignore:.*cannot be predicted")


@pytest.fixture(scope="module")
def run():
    graph = fg.Graph.from_text(GRAPH)

    def run(y, u=U):
        stream = graph.start(engine="compiled")
        return stream.run({"u": u, "y": y}, record="regressor.phi"), stream

    return run


def test_the_regressor_holds_lags_and_fading_means(run):
    x = (U[:, 0] - U[:TRAINING, 0].mean()) / U[:TRAINING, 0].std()
    phi = run(CLEAN)[0]["regressor.phi"][TRAINING - 1 :, 0]
    np.testing.assert_allclose(phi[:, 5], x[TRAINING - 6 : -5])
    np.testing.assert_allclose(phi[:, 18], lfilter([1 / 8], [1, -7 / 8], x)[TRAINING - 1 :])
    squares = lfilter([0.5], [1, -0.5], x**2 - 1)[TRAINING - 1 :]
    np.testing.assert_allclose(phi[:, 26], squares, atol=1e-12)


def test_each_dead_time_is_found_and_the_noise_is_left_out(run):
    result, stream = run(CLEAN + 0.1 * NOISE)
    delay = stream["model.delay"]
    assert 34 <= delay[0, 0] <= 40 and delay[0, 1] == 0 and 8 <= delay[1, 1] <= 12
    assert np.all((result["simulated"] - CLEAN)[TRAINING:].std(axis=0) < 0.05)
    best = 100 * (1 - 0.1 / (CLEAN + 0.1 * NOISE).std(axis=0))
    np.testing.assert_allclose(stream["model.quality"], best, atol=3)


def test_the_one_step_error_is_the_innovation_of_coloured_noise(run):
    result, stream = run(CLEAN + lfilter([0.05], [1, -1.5, 0.7], NOISE, axis=0))
    assert np.corrcoef(result["error"][TRAINING:, 1], NOISE[TRAINING:, 1])[0, 1] > 0.95
    assert stream["ahead.scale"][1] * stream["measured.scale"][1] == pytest.approx(0.05, rel=0.12)


def test_a_drift_does_not_hide_that_an_input_acts_at_once(run):
    assert run(CLEAN + lfilter([0.05], [1, -0.95], NOISE, axis=0))[1]["model.delay"][0, 1] == 0


def test_a_twin_sensor_takes_away_the_load_that_both_see(run):
    result, _ = run(CLEAN[:, 1:] + 0.3 * NOISE[:, :1] + [0, 0.01] * NOISE)
    twin = CLEAN[:, 1] + 0.3 * NOISE[:, 0]
    assert (result["predicted"][:, 1] - twin)[TRAINING:].std() < 0.005


def test_the_response_is_what_an_impulse_does_to_the_errors(run):
    y = CLEAN + lfilter([0.05], [1, -0.9], NOISE, axis=0)
    plain, stream = run(y)
    response = stream["ahead.response"].reshape(4, 2, -1)[:, :, :100]
    scales = [*stream["drive.scale"], *stream["measured.scale"]]
    for channel in range(4):
        both = np.hstack([U, y])
        both[1300, channel] += 0.01 * scales[channel]
        change = run(both[:, 2:], both[:, :2])[0]["error"] - plain["error"]
        np.testing.assert_allclose(change[1300:1400].T, 0.01 * response[channel], atol=1e-9)


def test_a_spike_leaves_no_echo_but_a_step_is_followed(run):
    y = CLEAN + lfilter([0.05], [1, -0.95], NOISE, axis=0)
    t = np.arange(SAMPLES)[:, None]
    spiked, stepped = (run(y + 5 * at)[0]["error"][:, 0] for at in (t == 1300, t >= 1300))
    assert spiked[1300] > 50 and np.abs(spiked[1301:]).max() < 5
    assert stepped[1300:1304].min() > 50 and np.abs(stepped[1320:]).max() < 15


def test_an_input_that_answers_the_output_at_once_is_no_feedthrough(run):
    y, u, integral = 0.05 * NOISE, np.zeros_like(U), np.zeros(2)
    for t in range(1, SAMPLES):
        y[t] += 0.9 * y[t - 1] + 0.1 * u[t - 1]
        integral -= 0.1 * y[t]
        u[t] = integral - 0.8 * y[t]
    assert np.diag(run(y, u)[1]["model.delay"]).min() >= 1
