import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import cont2discrete, dlsim

import faultgraph as fg

BANKS = ["observer_bank", "parity_relations"]
A = np.array([[0.8, 0.2, 0, 0.1], [0, 0.7, 0.3, 0], [0.1, 0, 0.6, 0.2], [0, -0.3, 0, 0.5]])
B = np.array([[1, 0], [0, 0], [0, 0], [0, 1.0]])
C = np.array([[1, 0, 0, 0], [0, 1, 0, 0], [0, 0, 1, 0.0]])
D = np.array([[0, 0], [0.5, 0], [0, 0]])
PLANT = {"a": A, "b": B, "c": C, "d": D, "process_noise": 1e-4, "measurement_noise": 1e-2}


def simulated(samples, actuators=0.0, sensors=0.0, pushes=0.0):
    random = np.random.default_rng(0)
    u, shocks = random.normal(size=(samples, 2)), 0.01 * random.normal(size=(samples, 4))
    system = (A, np.c_[B, np.eye(4)], C, np.c_[D, np.zeros((3, 4))], 1)
    y = dlsim(system, np.c_[u + actuators, shocks + pushes], x0=[50, -20, 3, 100])[1]
    return {"u": u, "y": y + sensors + 0.1 * random.normal(size=(samples, 3))}


def run(kind, data, engine="interpreted", **keys):
    block = {"type": kind, "u": "u", "y": "y", **PLANT, **keys}
    outputs = {"statistic": "bank.statistic", "score": "bank.score"}
    graph = {"inputs": {"u": "any", "y": "any"}, "blocks": {"bank": block}, "outputs": outputs}
    return fg.load(graph).run(data, engine=engine)


@pytest.mark.parametrize("kind", BANKS)
@pytest.mark.parametrize("scheme", ["generalised", "dedicated"])
@pytest.mark.parametrize(("faults", "count"), [("sensors", 3), ("actuators", 2)])
def test_a_fault_of_any_shape_moves_only_the_residuals_of_its_scheme(kind, scheme, faults, count):
    """The second actuator reaches no sensor within a sample, and the first reaches one at once."""
    keys = {"faults": faults, "scheme": scheme}
    healthy = run(kind, simulated(30), **keys)["statistic"][10:]
    for own in np.eye(count):
        fault = np.random.default_rng(1).normal(30, 30, (30, 1)) * own
        statistic = run(kind, simulated(30, **{faults: fault}), **keys)["statistic"][10:]
        moves = (own > 0) == (scheme == "dedicated")
        assert_array_equal(statistic.mean(axis=0) > 100, moves)
        assert_allclose(statistic[:, ~moves], healthy[:, ~moves], rtol=1e-4, atol=1e-6)


@pytest.mark.parametrize("kind", BANKS)
@pytest.mark.parametrize("faults", ["sensors", "actuators", "any"])
def test_healthy_statistics_are_near_one_from_the_start(kind, faults):
    statistic = run(kind, simulated(400), faults=faults)["statistic"]
    assert_allclose(np.nanmean(statistic, axis=0), 1, atol=0.15)
    assert np.nanmax(statistic) < 12


def test_one_observer_is_the_kalman_filter():
    data = simulated(20)
    plain = {"type": "kalman_filter", "u": "u", "y": f"y - {D.tolist()} @ u", "control": B}
    plain |= {"transition": A, "observation": C, "initial_covariance": 1e14}
    plain |= {"process_noise": 1e-4, "measurement_noise": 1e-2}
    graph = {
        "inputs": {"u": "any", "y": "any"},
        "blocks": {"it": plain},
        "outputs": {"z": "it.score"},
    }
    found = run(BANKS[0], data, faults="any")["score"][2:, 0]
    assert_allclose(found, fg.load(graph).run(data)["z"][2:], atol=1e-7)


@pytest.mark.parametrize("kind", BANKS)
def test_a_disturbance_and_a_gap_move_nothing(kind):
    direction, push = np.array([0, 1, 1, 0]), np.random.default_rng(2).normal(0, 50, (60, 1))
    data = simulated(60, pushes=push * direction)
    data["u"][20, 0] = data["y"][40, 1] = np.nan
    statistic = run(kind, data, disturbances=direction)["statistic"]
    assert np.nanmax(statistic) < 12
    assert np.isfinite(statistic[30:, 1]).all() and np.isfinite(statistic[-1]).all()


@pytest.mark.parametrize("kind", BANKS)
@pytest.mark.parametrize("step", [0.3, 1e-3])
def test_a_continuous_model_is_discretised(kind, step):
    data, (a, b, *_) = simulated(12), cont2discrete((A, B, C, D), step)
    found = run(kind, data, sampling_time=step, faults="actuators")["statistic"][6:]
    assert_allclose(found, run(kind, data, a=a, b=b, faults="actuators")["statistic"][6:], 1e-5)


@pytest.mark.parametrize("kind", BANKS)
@pytest.mark.parametrize(
    ("keys", "told"),
    [
        ({"a": np.diag([0.9, 0.8, 0.7, 0.6])}, r"cannot be observed: a motion of x\[3\] never"),
        (
            {"b": B[:, [0, 0]] * [1, 2], "d": None, "faults": "actuators"},
            r"u\[0\] and u\[1\] cannot be",
        ),
        ({"b": B * [1, 0], "faults": "actuators"}, r"a fault of u\[1\] never shows"),
        ({"disturbances": B[:, 1], "faults": "actuators"}, "but as a disturbance"),
        ({"disturbances": B[:, 1], "scheme": "dedicated"}, "from all the others at once"),
        ({"disturbances": np.eye(4)}, "no residual is left"),
        ({"y": "y[0]", "c": C[0], "d": None}, "there is only y.0.. Set `faults: any`"),
        ({"u": None, "b": None, "d": None, "faults": "actuators"}, "no actuators"),
        ({"b": None}, "go together"),
        ({"c": C.T}, "expected 3 x 4"),
        ({"measurement_noise": 0}, "must be positive"),
    ],
)
def test_what_cannot_be_done_is_said_on_load(kind, keys, told):
    with pytest.raises(fg.GraphError, match=told):
        run(kind, simulated(2), **keys)


def test_each_bank_knows_its_own_limit():
    keys = {"a": np.diag([1.1, 0.5, 0.5]), "b": B[:3], "c": None}
    with pytest.raises(fg.GraphError, match=r"observer for y\[0\] would diverge"):
        run(BANKS[0], simulated(2), **keys)
    with pytest.raises(fg.GraphError, match="2 samples are too few"):
        run(BANKS[1], simulated(2), window=2)
