import numpy as np
import pytest

import faultgraph as fg

GRAPH = """
inputs: {x: vector, y: scalar}
params: {order: 2, start: 100}
blocks:
  fit: {type: t_rls, order: order, phi: x, y: y, forgetting: 0.97, initial_covariance: start}
outputs: {theta: fit.theta}
"""


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_t_rls_equals_batch_weighted_least_squares(build, order):
    random = np.random.default_rng(order)
    age = np.arange(-1499, 1)
    x = random.normal(size=(1500, 2))
    y = x[:, 0] * np.sin(age / 200) + x[:, 1] + 0.1 * random.normal(size=1500)
    design = np.hstack([x * (age[:, None] / 100) ** power for power in range(order)])
    weights = 0.97 ** (-age / 2)
    batch = np.linalg.lstsq(design * weights[:, None], y * weights)[0][:2]
    theta = build(GRAPH, order=order).run({"x": x, "y": y}, engine="interpreted")["theta"]
    np.testing.assert_allclose(theta[-1], batch, rtol=0, atol=1e-9)


@pytest.mark.parametrize("start", [100, "auto"])
def test_t_rls_survives_a_dead_input(build, start):
    random = np.random.default_rng(0)
    x = random.normal(size=(302_000, 2))
    x[1000:-1000] = [0.0, 1.0]
    y = x @ [0.5, -1.0] + 0.1 * random.normal(size=len(x))
    theta = build(GRAPH, order=4, start=start).run({"x": x, "y": y}, engine="compiled")["theta"]
    assert np.abs(theta[100:] - [0.5, -1.0]).max() < 2
    np.testing.assert_allclose(theta[-100:].mean(0), [0.5, -1.0], atol=0.05)


def fit(build, data, keys, record=()):
    graph = build(
        "inputs: {x: vector, y: scalar}\n"
        f"blocks: {{fit: {{type: t_rls, phi: x, y: y, forgetting: 0.97, {keys}}}}}\n"
        "outputs: {theta: fit.theta, complexity: fit.complexity}"
    )
    return graph.run(data, engine="interpreted", record=record)


@pytest.fixture(scope="module")
def data():
    random = np.random.default_rng(0)
    return {"x": random.normal(size=(700, 1)), "y": random.normal(size=700)}


AGE = np.arange(-699, 1)
LINE, DECAY = [AGE**0, AGE / 100], [0.995**AGE]
SEASON = [np.cos(2 * np.pi * AGE / 3), np.sin(2 * np.pi * AGE / 3)]
SWING = [np.cos(0.1 * AGE), np.sin(0.1 * AGE)]


@pytest.mark.parametrize(
    ("keys", "curves", "complexity"),
    [
        ("order: 0, autoregressive: 0.995", DECAY, 3),
        (f"order: 0, autoregressive: [{2 * np.cos(0.1)}, -1]", SWING, 5),
        ("order: 0, season: 3", SEASON, 3),
        ("order: 2, season: 3", LINE + SEASON, 6),
        (
            f"order: 2, season: 3, autoregressive: [{2 * np.cos(0.1)}, -1]",
            LINE + SEASON + SWING,
            11,
        ),
        ("transition: [[2, -1], [1, 0]]", LINE, 3),
        ("transition: [[3, -3, 1], [1, 0, 0], [0, 1, 0]]", [*LINE, (AGE / 100) ** 2], 4),
    ],
)
def test_a_trend_model_equals_least_squares_on_its_curves(build, data, keys, curves, complexity):
    curves, weights = np.array(curves, float).T, 0.97 ** (-AGE / 2)
    design = curves * data["x"] * weights[:, None]
    batch = curves[-1] @ np.linalg.lstsq(design, data["y"] * weights)[0]
    result = fit(build, data, keys)
    np.testing.assert_allclose(result["theta"][-1], batch, rtol=0, atol=1e-6)
    assert result["complexity"][-1] == complexity


def test_a_season_keeps_its_phase_through_a_gap(build):
    y = np.tile([1.0, 4.0, 2.0, -3.0], 30)
    holed = np.where((np.arange(120) > 80) & (np.arange(120) < 86), np.nan, y)
    theta = fit(build, {"x": np.ones((120, 1)), "y": holed}, "order: 1, season: 4")["theta"]
    np.testing.assert_allclose(theta[86:, 0], y[86:], atol=1e-4)


def test_a_correction_moves_the_level_even_on_a_missing_sample(build):
    y = 0.1 * np.arange(60) + 5.0 * (np.arange(60) >= 40)
    data = {"x": np.ones((60, 1)), "y": y}
    theta = fit(build, data, "correction: 5 * (sample == 40)")["theta"]
    np.testing.assert_allclose(theta[30:, 0], y[30:], atol=1e-3)
    data["y"] = np.where(np.arange(60) == 40, np.nan, y)
    theta = fit(build, data, "correction: 5 * (sample == 40)")["theta"]
    assert theta[40, 0] == pytest.approx(theta[39, 0] + 5)


def test_slope_boost_equals_a_boost_of_the_whole_state(build, data):
    data = {key: rows[:80] for key, rows in data.items()}
    short = fit(build, data, "boost: 4 * (sample == 50), slope_boost: 0.25")
    whole = fit(build, data, "boost: '[[4, 0], [0, 1]] * (sample == 50)'")
    level = fit(build, data, "boost: 4 * (sample == 50)")
    np.testing.assert_allclose(short["theta"], whole["theta"], rtol=1e-12)
    assert abs(short["theta"] - level["theta"]).max() > 0.1


def test_an_error_over_the_limit_teaches_nothing(build):
    y = np.ones(60) + 100.0 * (np.arange(60) == 40)
    result = fit(build, {"x": np.ones((60, 1)), "y": y}, "error_limit: 3", ["fit.error"])
    assert result["fit.error"][40] == pytest.approx(100, abs=0.01)
    np.testing.assert_allclose(result["theta"][20:], 1.0, atol=1e-3)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ("order: 0", "no other trend"),
        ("season: 100000", "Lower it"),
        ("transition: [[1, 0, 0], [0, 1, 0]]", "square"),
        ("transition: [[1, 0], [0, 1]]", "never reaches a parameter"),
        ("correction: [1, 2, 3]", "a vector of 1 or 2"),
        ("boost: [[1, 0], [0, 1]], slope_boost: 1", "already covers the slopes"),
    ],
)
def test_a_bad_model_is_refused(build, data, keys, message):
    with pytest.raises(fg.FaultgraphError, match=message):
        fit(build, data, keys)


def test_a_transition_that_varies_in_time_gives_batch_least_squares(build):
    random = np.random.default_rng(0)
    steps, x = random.uniform(0.2, 2, 200), random.normal(size=200)
    time = np.append(0, steps[:-1].cumsum())
    y = x * (1 + 0.1 * time) + 0.1 * random.normal(size=200)
    graph = build("""
inputs: [x, y, h]
blocks:
  fit: {type: t_rls, phi: [x], y: y, forgetting: 0.9, varying_transition: [[1, h], [0, 1]]}
outputs: {theta: fit.theta}
""")
    weights = 0.9 ** (np.arange(199, -1, -1) / 2)
    design = np.column_stack([x, x * (time - time[-1])]) * weights[:, None]
    batch = np.linalg.lstsq(design, y * weights)[0][0]
    theta = graph.run({"x": x, "y": y, "h": steps}, engine="interpreted")["theta"]
    assert theta[-1, 0] == pytest.approx(batch, abs=1e-5)
