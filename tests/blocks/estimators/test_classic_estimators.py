import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import solve_discrete_are
from scipy.stats import multivariate_normal

import faultgraph as fg
from faultgraph.blocks import find_block

PORTS = ["theta", "error", "gain", "covariance", "variance", "next_theta", "next_covariance"]
REGRESSIONS = ["nlms", "kalman_regression", "sliding_least_squares", "segmentation_bank"]


def estimator(block, keys="", outputs=()):
    ports = ", ".join(f"{port}: it.{port}" for port in [*PORTS, "leverage", *outputs])
    return fg.Graph.from_text(
        "inputs: {x: vector, y: scalar}\n"
        f"blocks: {{it: {{type: {block}, phi: x, y: y, {keys}}}}}\noutputs: {{{ports}}}"
    )


def estimate(block, x, y, keys="", outputs=(), engine="interpreted"):
    return estimator(block, keys, outputs).run({"x": x, "y": y}, engine=engine)


def columns(table, prefix, count):
    return np.column_stack([table[f"{prefix}{i}"] for i in range(count)])


def jumping(samples=200, at=100, seed=0, noise=0.1):
    random = np.random.default_rng(seed)
    x = random.normal(size=(samples, 2))
    theta = np.where(np.arange(samples)[:, None] < at, [1.0, -1.0], [2.0, 0.5])
    return x, (x * theta).sum(1) + noise * random.normal(size=samples)


def test_nlms_equals_padasip(reference):
    table = reference("nlms.csv")
    phi = np.column_stack([np.r_[np.zeros(k), table[name][:-k]] for name in "yu" for k in (1, 2)])
    result = estimate("nlms", phi, table["y"], "rate: 0.5, regularization: 0.001")
    assert_allclose(result["theta"], columns(table, "theta", 4), rtol=0, atol=1e-12)
    assert_allclose(result["error"], table["error"], rtol=0, atol=1e-12)


def test_nlms_without_regularization_survives_a_zero_regressor():
    result = estimate("nlms", [[0.0], [2.0]], [1.0, 4.0], "rate: 1, regularization: 0")
    assert result["theta"].tolist() == [[0], [2]]


def test_kalman_regression_equals_statsmodels(reference):
    table = reference("kalman.csv")
    keys = "process_noise: [0.001, 0.004, 0.0005], measurement_noise: 0.25, initial_covariance: 10"
    extra = ["error_variance", "log_likelihood"]
    result = estimate("kalman_regression", columns(table, "x", 3), table["y"], keys, extra)
    close = {"rtol": 0, "atol": 1e-10}
    assert_allclose(result["theta"], columns(table, "theta", 3), **close)
    assert_allclose(np.einsum("tii->ti", result["covariance"]), columns(table, "p", 3), **close)
    assert_allclose(result["error"], table["error"], **close)
    assert_allclose(result["error_variance"], table["error_var"], **close)
    assert result["log_likelihood"][-1] == pytest.approx(-354.48654758597024, abs=1e-9)


def test_growing_window_gives_the_recursive_residuals_of_statsmodels(reference):
    table = reference("recursive_residuals.csv")
    x, extra = columns(table, "x", 3), ["recursive_residual"]
    result = estimate("sliding_least_squares", x, table["y"], "window: 200", extra)
    assert_allclose(result["theta"][2:], columns(table, "theta", 3)[2:], rtol=0, atol=1e-8)
    assert_allclose(result["error"][3:], table["error"][3:], rtol=0, atol=1e-8)
    assert_allclose(result["recursive_residual"], table["recursive_residual"], rtol=0, atol=1e-8)


@pytest.mark.parametrize("window", [3, 7, 20])
def test_sliding_window_equals_batch_least_squares_even_after_a_wild_sample(window):
    x, y = jumping(90, 40)
    x[10], y[10], y[50] = 1e9, -1e9, np.nan
    result = estimate("sliding_least_squares", x, y, f"window: {window}")
    for t in range(12 + window, 90):
        rows = np.flatnonzero(np.isfinite(y[: t + 1]))[-window:]
        theta, squares, *_ = np.linalg.lstsq(x[rows], y[rows])
        assert_allclose(result["theta"][t], theta, atol=1e-9)
        assert_allclose(result["covariance"][t], np.linalg.inv(x[rows].T @ x[rows]), atol=1e-8)
        assert result["variance"][t] == pytest.approx(squares[0] / (window - 2), abs=1e-9)


def test_sliding_window_keeps_what_it_cannot_determine():
    x, y = jumping(60, 60, noise=0)
    x[20:], y[20:] = [0.3, 0.7], 0.3 - 0.7
    result = estimate("sliding_least_squares", x, y, "window: 10", ["rank"])
    assert result["rank"][[19, 59]].tolist() == [2, 1]
    assert_allclose(result["theta"][-1], [1, -1], atol=1e-9)


@pytest.mark.parametrize("block", REGRESSIONS)
def test_a_boost_speeds_every_estimator_up(block):
    x, y = jumping(110)
    keys = {"nlms": "rate: 0.1,", "segmentation_bank": "threshold: 10000,"}.get(block, "")
    plain = estimate(block, x, y, keys)["theta"][-1]
    boosted = estimate(block, x, y, f"{keys} boost: 10 * (100 <= sample < 106)")["theta"][-1]
    assert np.linalg.norm(boosted - [2, 0.5]) < 0.3 * np.linalg.norm(plain - [2, 0.5])


@pytest.mark.parametrize("block", REGRESSIONS)
def test_an_estimator_has_the_outputs_of_rls_with_theta_first(block):
    outputs = list(find_block(block).fields_of("output"))
    assert outputs[0] == "theta"
    assert set(outputs) >= {*PORTS, "leverage"}


@pytest.mark.parametrize("block", REGRESSIONS[:3])
def test_gain_times_error_is_the_update(block):
    result = estimate(block, *jumping(50, 25))
    update = (result["gain"] * result["error"][:, None])[5:]
    assert_allclose(np.diff(result["theta"], axis=0)[4:], update, atol=1e-9)


def test_a_full_bank_finds_the_most_likely_segmentation():
    samples, variance, prior, cost = 24, 0.25, 8.0, 2.0
    x, y = jumping(samples, 11, seed=3, noise=0.5)
    keys = f"filters: {samples}, noise_variance: {variance}, initial_covariance: {prior}"
    result = estimate("segmentation_bank", x, y, f"{keys}, threshold: {cost}", ["onset"])

    def likelihood(rows):
        covariance = variance * (np.eye(len(y[rows])) + prior * x[rows] @ x[rows].T)
        return multivariate_normal(cov=covariance).logpdf(y[rows])

    best = [cost]
    for end in range(1, samples + 1):
        scores = [best[start] - cost + likelihood(slice(start, end)) for start in range(end)]
        best.append(max(scores))
        onset = np.argmax(scores)
        assert result["onset"][end - 1] == onset
        rows = slice(onset, end)
        ridge = np.linalg.solve(x[rows].T @ x[rows] + np.eye(2) / prior, x[rows].T @ y[rows])
        assert_allclose(result["theta"][end - 1], ridge, atol=1e-9)
    assert result["onset"][-1] > 0


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
def test_the_bank_dates_a_jump_and_a_change_of_noise_in_any_units(unit):
    x, y = jumping(400, 150)
    y[300:] += np.random.default_rng(1).normal(size=100)
    result = estimate("segmentation_bank", x * unit, y * unit, outputs=["alarm", "onset"])
    onsets = result["onset"][result["alarm"] > 0]
    assert_allclose(onsets, [150, 300], atol=2)
    assert_allclose(result["theta"][299], [2, 0.5], atol=0.03)


def test_the_bank_finds_the_end_of_exact_zeros():
    y = np.repeat([0.0, 1.0], 100)
    result = estimate("segmentation_bank", np.ones((200, 1)), y, outputs=["alarm", "onset"])
    assert result["onset"][result["alarm"] > 0].tolist() == [100]


PLANT = {
    "transition": [[0.9, 0.2], [-0.1, 0.7]],
    "control": [[0.0], [1.0]],
    "observation": [[1.0, 0.0], [0.5, 1.0]],
    "process_noise": [[0.2, 0.05], [0.05, 0.1]],
    "measurement_noise": [[0.5, 0.2], [0.2, 0.4]],
    "initial_covariance": [[2.0, 0.0], [0.0, 3.0]],
}
A, B, C, Q, R, P0 = map(np.array, PLANT.values())


def filtered(u, y, **changes):
    keys = ", ".join(f"{key}: {value}" for key, value in (PLANT | changes).items() if value)
    ports = ", ".join(f"{port}: it.{port}" for port in [*PORTS, "score", "log_likelihood"])
    return fg.Graph.from_text(
        "inputs: {u: scalar, y: vector}\n"
        f"blocks: {{it: {{type: kalman_filter, u: u, y: y, {keys}}}}}\noutputs: {{{ports}}}"
    ).run({"u": u, "y": y}, engine="interpreted")


def test_kalman_filter_equals_conditioning_the_joint_normal_on_what_was_measured():
    samples, random = 9, np.random.default_rng(0)
    u, y = random.normal(size=samples), random.normal(size=(samples, 2))
    y[2, 0] = y[4, 1] = y[6] = np.nan
    # The states are a linear map of the first state and of each step's disturbance.
    reach = np.block(
        [
            [np.linalg.matrix_power(A, max(t - s, 0)) * (s <= t) for s in range(samples)]
            for t in range(samples)
        ]
    )
    shocks = np.kron(np.eye(samples), Q)
    shocks[:2, :2] = P0
    mean, states = reach @ np.r_[0, 0, np.kron(u[:-1], B[:, 0])], reach @ shocks @ reach.T
    seen = np.isfinite(y.ravel())
    view = np.kron(np.eye(samples), C)[seen]
    joint = view @ states @ view.T + np.kron(np.eye(samples), R)[np.ix_(seen, seen)]
    surprise, gain = y.ravel()[seen] - view @ mean, states @ view.T @ np.linalg.inv(joint)

    result = filtered(u, y)
    assert_allclose(result["theta"][-1], (mean + gain @ surprise)[-2:], atol=1e-10)
    assert_allclose(result["covariance"][-1], (states - gain @ view @ states)[-2:, -2:], atol=1e-10)
    whitened = np.linalg.solve(np.linalg.cholesky(joint), surprise)
    assert_allclose(result["score"].ravel()[seen], whitened, atol=1e-10)
    assert np.isnan(result["error"].ravel()[~seen]).all()
    likelihood = multivariate_normal(cov=joint).logpdf(surprise)
    assert result["log_likelihood"][-1] == pytest.approx(likelihood)


@pytest.mark.parametrize("prior", [1e12, 1e16, 1e30])
def test_kalman_filter_under_a_very_wide_prior_is_least_squares(prior):
    t = np.arange(200.0)
    y = 5 + 0.3 * t + 0.01 * t**2 + 0.01 * np.random.default_rng(0).normal(size=200)
    keys = {"transition": [[1, 1, 0.5], [0, 1, 1], [0, 0, 1]], "control": [[0], [0], [0]]}
    keys |= {"observation": [[1, 0, 0]], "process_noise": "0", "measurement_noise": 1e-4}
    result = filtered(0 * t, y[:, None], initial_covariance=prior, **keys)
    assert (np.diagonal(result["covariance"], axis1=1, axis2=2) > 0).all()
    design = np.c_[np.ones(200), t - 199, (t - 199) ** 2 / 2]
    assert_allclose(result["theta"][-1], np.linalg.lstsq(design, y)[0], rtol=1e-9)
    assert_allclose(result["covariance"][-1], 1e-4 * np.linalg.inv(design.T @ design), rtol=1e-8)
    assert result["theta"][-1, 0] == pytest.approx(460.7, abs=0.05)


@pytest.mark.parametrize(("noise", "first"), [(1e-4, 2.0), ("0", 1.0)])
def test_kalman_filter_takes_two_sensors_of_one_state(noise, first):
    """Noisy ones are averaged, even under a wide prior. Of exact ones the second adds nothing."""
    keys = {"observation": [[0.1, 0.7], [0.1, 0.7]], "measurement_noise": noise}
    result = filtered([0], [[1, 3]], initial_covariance=1e16, **keys)
    assert result["theta"][0] @ [0.1, 0.7] == pytest.approx(first)
    assert np.trace(result["covariance"][0]) == pytest.approx(1e16)


def test_kalman_filter_settles_on_the_riccati_solution():
    result = filtered(np.zeros(80), np.zeros((80, 2)))
    assert_allclose(result["next_covariance"][-1], solve_discrete_are(A.T, C.T, Q, R), atol=1e-12)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"process_noise": [[1, 2], [2, 1]]}, "process_noise.*eigenvalue -1"),
        ({"measurement_noise": [[1, 0.5], [0, 1]]}, "measurement_noise.*not symmetric"),
        ({"initial_covariance": [1, 2, 3]}, "initial_covariance.*2 x 2"),
        ({"control": None}, "go together"),
        ({"control": [[0, 1]]}, "2 x 1 matrix"),
    ],
)
def test_kalman_filter_refuses_a_wrong_model(changes, message):
    with pytest.raises(fg.FaultgraphError, match=message):
        filtered(np.zeros(3), np.zeros((3, 2)), **changes)


@pytest.mark.parametrize(
    ("block", "keys", "message"),
    [
        ("sliding_least_squares", "window: 1", "cannot determine 2 parameters"),
        ("segmentation_bank", "filters: 4, lifetime: 4", "less than the 4 filters"),
        ("nlms", "rate: 2", "rate"),
    ],
)
def test_impossible_settings_are_refused(block, keys, message):
    with pytest.raises(fg.FaultgraphError, match=message):
        estimate(block, *jumping(5), keys)
