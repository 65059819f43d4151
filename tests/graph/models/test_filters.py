import warnings

import numpy as np
import pytest
from filterpy import kalman
from numpy.testing import assert_allclose
from scipy.integrate import solve_ivp
from scipy.linalg import expm

import faultgraph as fg

FILTERS = ["extended_kalman_filter", "unscented_kalman_filter"]
PORTS = ["theta", "error", "gain", "covariance", "variance", "next_theta", "next_covariance"]
PORTS += ["score", "log_likelihood"]
STEP = 0.1
PENDULUM = {
    "sampling_time": STEP,
    "inputs": ["torque"],
    "params": {"damping": 0.3, "length": 2, "pull": "9.81 / length"},
    "states": {
        "angle": {"initial": 1, "derivative": "speed"},
        "speed": {"derivative": "torque - damping * speed - pull * across"},
    },
    "blocks": {"across": "sin(angle)"},
    "outputs": {"sideways": "across", "power": "speed * torque + angle"},
}
Q, R, P = np.diag([1e-4, 1e-3, 1e-5]), np.array([[0.02, 0.005], [0.005, 0.03]]), 0.1 * np.eye(3)


def filtered(kind, data, engine="interpreted", **keys):
    block = {"type": kind, "u": "u", "y": "y", **keys}
    outputs = {port: f"filter.{port}" for port in PORTS}
    graph = {"inputs": {"u": "any", "y": "any"}, "blocks": {"filter": block}, "outputs": outputs}
    return fg.load(graph).run(data, engine=engine)


def moved(x, dt, u):
    def rates(t, z):
        return [z[1], u - z[2] * z[1] - 9.81 / 2 * np.sin(z[0]), 0 * z[2]]

    return solve_ivp(rates, (0, dt), x, "DOP853", rtol=1e-12, atol=1e-12).y[:, -1]


def measured(x, u):
    return np.array([np.sin(x[0]), x[1] * u + x[0]])


def slopes(function, x):
    """By complex steps, which are exact to rounding."""
    return np.array([function(x + 1e-30j * step).imag * 1e30 for step in np.eye(len(x))]).T


@pytest.fixture(scope="module")
def swings():
    random, x, y = np.random.default_rng(0), [1.3, 0.2, 0.5], []
    u = random.normal(size=30)
    for torque in u:
        y.append(measured(x, torque) + random.multivariate_normal([0, 0], R))
        x = moved(x, STEP, torque)
    return {"u": u, "y": np.array(y)}


def pendulum(kind, data, engine="interpreted", **keys):
    noises = {"process_noise": Q, "measurement_noise": R, "initial_covariance": P}
    return filtered(kind, data, engine, model=PENDULUM, estimate=["damping"], **noises | keys)


def test_extended_filter_agrees_with_filterpy(swings, engine):
    result, peer = pendulum(FILTERS[0], swings, engine), kalman.ExtendedKalmanFilter(3, 2)
    peer.x, peer.P, peer.Q, peer.R = np.array([1, 0, 0.3]), P, Q, R
    peer.predict_x = lambda u: setattr(peer, "x", moved(peer.x, STEP, u))
    for k, (u, y) in enumerate(zip(*swings.values(), strict=True)):
        peer.update(y, lambda x, u: slopes(lambda z: measured(z, u), x), measured, None, u, u)
        for port, theirs in {"theta": peer.x, "covariance": peer.P, "gain": peer.K}.items():
            assert_allclose(result[port][k], theirs, rtol=0, atol=1e-7)
        peer.F = slopes(lambda x, u=u: moved(x, STEP, u), peer.x)
        peer.predict(u)
    assert result.labels["theta"] == ("angle", "speed", "damping")


@pytest.mark.parametrize("spread", [1.0, 0.01])
def test_unscented_filter_agrees_with_filterpy(swings, spread):
    result = pendulum(FILTERS[1], swings, spread=spread)
    points = kalman.MerweScaledSigmaPoints(3, alpha=spread, beta=2, kappa=0)
    peer = kalman.UnscentedKalmanFilter(3, 2, STEP, measured, moved, points)
    peer.x, peer.P, peer.Q, peer.R = np.array([1, 0, 0.3]), P, Q, R
    for k, (u, y) in enumerate(zip(*swings.values(), strict=True)):
        peer.sigmas_f = points.sigma_points(peer.x, peer.P)  # or it would leave Q out of the update
        peer.update(y, u=u)
        for port, theirs in {"theta": peer.x, "covariance": peer.P, "gain": peer.K}.items():
            assert_allclose(result[port][k], theirs, rtol=0, atol=1e-7)
        peer.predict(u=u)


@pytest.mark.parametrize("kind", FILTERS)
@pytest.mark.parametrize("fast", [3.0, 1e5])
def test_on_a_linear_model_it_is_the_kalman_filter(kind, fast):
    """Even at rest, where the state alone would let the integrator take any step."""
    a, b, c = np.array([[-1, 2], [-1, -fast]]), np.array([[1, 0], [2, fast]]), [[1, 0], [1, 1]]
    random = np.random.default_rng(1)
    data = {"u": random.normal(size=(12, 2)), "y": random.normal(size=(12, 2))}
    data["u"][:2] = data["y"][:2] = 0.0
    data["y"][4, 0] = data["y"][7] = data["u"][5, 1] = np.nan
    model = {
        "sampling_time": STEP,
        "inputs": {"v": "vector"},
        "params": {"A": a, "B": b, "C": c},
        "states": {"x": {"initial": [0, 0], "derivative": "A @ x + B @ v"}},
        "outputs": {"y": "C @ x"},
    }
    keys = {"process_noise": Q[:2, :2], "measurement_noise": R, "initial_covariance": 2}
    keys["boost"] = "where(sample == 8, [1, 2], 0)"
    step = expm(STEP * np.block([[a, b], [np.zeros((2, 4))]]))[:2]
    plain = {"transition": step[:, :2], "control": step[:, 2:], "observation": c}
    found, wanted = (
        filtered(kind, data, model=model, **keys),
        filtered("kalman_filter", data, **plain, **keys),
    )
    for port in PORTS:
        assert_allclose(found[port], wanted[port], rtol=1e-6, atol=1e-7, err_msg=port)


EXPRESSIONS = [
    "x[0] * x[1] / x[2] - x[0] ** 3 + x[1] ** x[2] + x[1] % x[0]",
    "sqrt(x) + exp(x) * log(x) - log10(x) + abs(-x) + floor(x) + sign(x)",
    "sin(x) * cos(x[0]) + tan(x) + tanh(x) + atan2(x, x[1])",
    "[min(x), max(x), mean(x), norm(x), sum(x * x), dot(x, x)]",
    "where(x > 0.5 and x[0] < 9, x * x, sqrt(0.5 - x)) + clip(x, 0.4, 0.8) + max(x, x[1] + 0.1)",
    "interp(x, [0, 0.5, 0.8, 2], concat(x[0], 3, 1, 2))",
    "solve([x, [5, 1, 0], x * x], x + 1) + diag(x).T @ x",
]


@pytest.mark.parametrize("text", EXPRESSIONS)
def test_derived_jacobians_agree_with_differences(text):
    x, small = np.array([0.3, 0.7, 0.9]), 1e-6
    plain = fg.load({"inputs": {"x": "vector"}, "outputs": {"y": f"flatten({text})"}})
    values = plain.run({"x": np.r_[[x], x + small * np.eye(3), x - small * np.eye(3)]})["y"]
    jacobian = (values[1:4] - values[4:]).T / (2 * small)
    model = {
        "inputs": ["u"],
        "states": {"x": {"initial": x, "derivative": 0}},
        "outputs": {"y": text},
    }
    result = filtered(FILTERS[0], {"u": [0], "y": values[:1]}, model=model, process_noise=0)
    assert_allclose(result["error"], 0, atol=1e-14)
    # With P = I, the gain is C' S⁻¹.
    assert_allclose(result["variance"][0] @ result["gain"][0].T, jacobian, atol=1e-7)


DECAY = {
    "inputs": ["u"],
    "params": {"rate": 1},
    "states": {"x": {"initial": 1, "derivative": "u * cos(time) - rate * x"}},
    "outputs": {"y": "x"},
}


@pytest.mark.parametrize("kind", FILTERS)
def test_it_follows_uneven_stamps_and_params_that_are_wires(kind):
    t = np.array([0, 1, 2, 2.5, 2.5, 3.5, 9, 10])
    data = {"u": np.ones(8), "y": np.full(8, np.nan)}
    data["time"] = np.datetime64("2024-01-01") + (1000 * t).astype("timedelta64[ms]")
    with warnings.catch_warnings(action="ignore"):  # of the uneven stamps
        result = filtered(kind, data, model=DECAY, params={"rate": "u / 2"}, process_noise=0)
    exact = 0.4 * np.cos(t) + 0.8 * np.sin(t) + 0.6 * np.exp(-t / 2)
    assert_allclose(result["theta"][:, 0], exact, atol=1e-7)
    assert_allclose(result["covariance"].ravel(), np.exp(-t), rtol=1e-6)


@pytest.mark.parametrize("kind", FILTERS)
def test_one_file_is_plant_and_model_even_for_a_tank_that_runs_dry(kind, tmp_path):
    tank = {
        "sampling_time": "0.5 s",
        "inputs": ["inflow"],
        "params": {"area": 2, "outflow": 0.5},
        "states": {
            "level": {"initial": 1, "derivative": "(inflow - outflow * sqrt(level)) / area"}
        },
        "outputs": {"measured": "level"},
    }
    fg.load(tank).save(tmp_path / "tank.yaml")
    u = np.repeat([0.5, 0.0, 0.5], [40, 20, 40])
    y = fg.load(tmp_path / "tank.yaml", outflow=0.7).run({"inflow": u})["measured"]
    y += 0.01 * np.random.default_rng(0).normal(size=100)
    keys = {"model": str(tmp_path / "tank.yaml"), "estimate": ["outflow"], "initial_covariance": 2}
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = filtered(
            kind, {"u": u, "y": y}, process_noise=[1e-5, 1e-7], measurement_noise=1e-4, **keys
        )
    assert result["theta"][-1, 1] == pytest.approx(0.7, abs=0.02)
    assert all("'level'" in str(each.message) for each in caught)


def test_a_bank_estimates_one_param_each(swings):
    keys = {"type": FILTERS[0], "model": PENDULUM, "u": "u", "y": "y", "process_noise": 1e-6}
    keys |= {"measurement_noise": R, "each": {"estimate": ["damping", "length"]}}
    graph = {"inputs": {"u": "scalar", "y": "vector"}, "blocks": {"bank": keys}}
    result = fg.load(graph | {"outputs": {"fit": "bank.log_likelihood"}}).run(swings)
    assert result["fit"][-1, 0] > result["fit"][-1, 1]


@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"model": "./nowhere.yaml"}, "filter.model: there is no graph file"),
        ({"model": {"outputs": {"y": 1}}}, "a model needs `states`"),
        (
            {"estimate": ["rat"]},
            "filter.estimate: the model has no param 'rat'. Did you mean 'rate'",
        ),
        ({"estimate": ["rate", "rate"]}, "listed twice"),
        ({"estimate": ["rate"], "params": {"rate": "u"}}, "'u' is no constant"),
        ({"params": {"speed": 1}}, "filter.params: the model has no param 'speed'"),
        ({"params": [1]}, "values by name"),
        ({"u": "[u, u]"}, "filter.u: the model's inputs are: u. This is a vector of 2"),
        ({"u": None}, "filter.u: .* left out"),
        (
            {"model": DECAY | {"outputs": {"a": "x", "b": "x"}}},
            "outputs are: a, b. This is a scalar",
        ),
        ({"process_noise": [1, 2]}, "process_noise: expected a scalar, a vector of 1"),
        ({"model": DECAY | {"outputs": {"y": "previous(x)"}}}, "no memory but its states"),
        ({"model": DECAY | {"outputs": {"y": "a"}, "blocks": {"a": "a + x"}}}, "depends on itself"),
        (
            {"model": DECAY | {"outputs": {"y": "a"}, "blocks": {"a": {"type": "sine"}}}},
            "'a' is a block",
        ),
    ],
)
def test_a_wrong_model_is_refused(keys, told):
    with pytest.raises(fg.GraphError, match=told):
        filtered(FILTERS[0], {"u": [0], "y": [0]}, **{"model": DECAY, "process_noise": 0} | keys)
