import control
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import faultgraph as fg

MATRICES = [[0, 1], [-2, -1]], [[0], [1]], [[1, 0]], [[0]]
U = np.random.default_rng(0).normal(size=30)
Y = signal.dlsim(signal.cont2discrete(tuple(map(np.array, MATRICES)), 0.1), U)[1][:, 0]
SYSTEMS = {
    "control": control.ss(*MATRICES),
    "control, discrete": control.ss(*MATRICES).sample(0.1),
    "control, transfer function": control.tf(1, [1, 1, 2]),
    "scipy": signal.lti([1], [1, 1, 2]),
    "scipy, discrete": signal.StateSpace(*MATRICES).to_discrete(0.1),
}


def output(port, step=0.1, **block):
    graph = {"inputs": ["u", "y"], "blocks": {"it": {"u": "u", **block}}}
    graph |= {"outputs": {"it": f"it.{port}"}} | ({"sampling_time": step} if step else {})
    return fg.load(graph).run({"u": U, "y": Y}, engine="interpreted")["it"]


@pytest.mark.parametrize("system", SYSTEMS.values(), ids=SYSTEMS)
def test_a_system_stands_for_a_blocks_matrices(system):
    assert_allclose(output("y", type="state_space", system=system), Y, atol=1e-12)
    errors = output("error", type="kalman_filter", system=system, y="y", process_noise=0)
    assert_allclose(errors, 0, atol=1e-12)
    for bank in ("observer_bank", "parity_relations"):
        keys = {"type": bank, "system": system, "faults": "any"}
        assert_allclose(output("score", y="y", **keys)[2:], 0, atol=1e-12)
        assert output("statistic", y="2 * y", **keys)[2:].max() > 1e-7


def test_a_direct_term_is_wired_or_refused():
    system = control.ss(*MATRICES[:3], 2)
    assert_allclose(output("y", type="state_space", system=system), Y + 2 * U, atol=1e-12)
    with pytest.raises(fg.GraphError, match="no direct term"):
        output("error", type="kalman_filter", system=system, y="y", process_noise=0)


def test_a_system_stands_for_params():
    graph = fg.load(
        {
            "sampling_time": 0.1,
            "inputs": ["u"],
            "params": {"A": np.eye(2), "B": [[1], [1]], "C": [[1, 1]]},
            "states": {"x": {"initial": [0, 0], "derivative": "A @ x + B @ [u]"}},
            "outputs": {"y": "C @ x"},
        }
    )
    assert_allclose(
        graph.with_params(system=SYSTEMS["scipy"]).run({"u": U})["y"][:, 0], Y, atol=1e-9
    )
    with pytest.raises(fg.GraphError, match="discrete already"):
        graph.with_params(system=SYSTEMS["scipy, discrete"])


def test_a_system_that_does_not_fit_is_refused():
    with pytest.raises(fg.GraphError, match="needs the graph's `sampling_time`"):
        output("y", None, type="state_space", system=SYSTEMS["control"])
    with pytest.raises(fg.GraphError, match="it takes none"):
        output("mean", type="smoother", system=SYSTEMS["control"])
