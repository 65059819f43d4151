"""The tests whose limits come from healthy errors, against their formulas written out."""

import numpy as np
import pandas as pd
import pytest

import faultgraph as fg

TRAINING = 400
RANDOM = np.random.default_rng(0)
X = RANDOM.normal(size=700) + 1.5 * (np.arange(700) >= 600)
Z = (X - X[:TRAINING].mean()) / X[:TRAINING].std()
HEALTHY, LATER = slice(TRAINING), slice(TRAINING, None)


def statistic(block, x=X, port="statistic", **keys):
    test = {"type": block, "x": "rows", "healthy": "rows.rows", "ready": "rows.ready", **keys}
    blocks = {"rows": {"type": "training_rows", "x": "x", "training": TRAINING}, "test": test}
    graph = {"inputs": ["x"], "blocks": blocks, "outputs": {"found": f"test.{port}"}}
    return fg.load(graph).run({"x": x}, engine="interpreted")["found"][LATER, 0]


def faded(values, span, start=0.0):
    return pd.Series([start, *values]).ewm(alpha=1 / span, adjust=False).mean().to_numpy()[1:]


def test_the_mean_is_held_to_its_healthy_peak_or_deviation():
    clipped = Z.clip(-2.5, 2.5) - Z[HEALTHY].clip(-2.5, 2.5).mean()
    means = faded(clipped, 30)
    deviation = max(np.sqrt(np.mean(means[HEALTHY] ** 2)), clipped[HEALTHY].std() / 60**0.5)
    limit = max(np.abs(means[HEALTHY]).max(), 2.5 * deviation)
    found = statistic("held_out_mean", spans=[30], margin=2)
    np.testing.assert_allclose(found, np.abs(means[LATER]) / (2 * limit))
    assert found[:200].max() < 1 < found[-1]


def test_the_roughness_is_held_to_its_healthy_peak():
    changes = np.abs(np.diff(Z, prepend=0))
    roughness = faded(changes, 30, changes[HEALTHY].mean())
    limit = max(roughness[HEALTHY].max(), changes[HEALTHY].mean() * (1 + 2.5 / 120**0.5))
    found = statistic("held_out_noise", spans=[30], margin=2)
    np.testing.assert_allclose(found, roughness[LATER] / (2 * limit))


def test_a_jump_counts_on_its_fourth_row_and_a_spike_never():
    t = np.arange(700)
    found = statistic("held_out_jump", X + 20 * ((t // 3 == 150) | (t >= 500)), margin=2)
    assert TRAINING + np.argmax(found > 1) == 503


def test_a_noisy_sensor_is_frozen_after_a_few_repeats_and_a_coarse_one_is_not():
    keys = {"y": "rows", "healthy_y": "rows.rows", "noise": 1, "margin": 3}
    t = np.arange(700)
    assert TRAINING + np.argmax(statistic("frozen_test", X[np.minimum(t, 500)], **keys) > 1) == 510
    coarse = np.round(X[np.minimum(t, 500)] / 2)
    assert statistic("frozen_test", coarse, **keys | {"noise": 0.3}).max() == 0


@pytest.mark.parametrize(("fault", "other"), [("gain", "delay"), ("delay", "gain")])
def test_a_score_finds_its_own_kind_of_change_while_the_errors_stay_small(fault, other):
    t = np.arange(1000)
    u = np.sin(t / 3) * 2**0.5
    change = 0.7 * (u if fault == "gain" else 3 * np.diff(u, prepend=0)) * (t >= 700)
    rows = {"type": "training_rows", "training": TRAINING}
    test = {"x": "error", "healthy": "error.rows", "ready": "error.ready", "margin": 2}
    blocks = {
        "error": rows | {"x": "e"},
        "drive": rows | {"x": "u"},
        "test": {"type": "score_test", **test, "effects": "[[drive]]", "response": [[1, 0]]}
        | {"channels": "drive.rows"},
    }
    outputs = {"gain": "test.gain", "delay": "test.delay"}
    graph = fg.load({"inputs": ["u", "e"], "blocks": blocks, "outputs": outputs})
    noise = np.random.default_rng(1).normal(size=1000)
    result = graph.run({"u": u, "e": noise + change}, engine="interpreted")
    assert max(result[fault][:700].max(), result[other].max()) < 1 < result[fault][-100:].max()
