import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.integrate import solve_ivp

import faultgraph as fg

TANK = """
sampling_time: 0.5 s
inputs: [inflow]
params: {area: 2, outflow: 0.5}
states:
  level: {initial: 1, derivative: (inflow - outflow * sqrt(level)) / area}
outputs: {measured: level}
"""


def plant(step, blocks=None, inputs=(), **states):
    """A graph of states, each given as (initial, derivative), that outputs them all."""
    return fg.load(
        {
            "sampling_time": step,
            "inputs": list(inputs),
            "states": {k: {"initial": x, "derivative": f} for k, (x, f) in states.items()},
            "blocks": blocks or {},
            "outputs": {name: name for name in states},
        }
    )


def solved(function, start, times):
    span = (0, times[-1])
    return solve_ivp(function, span, start, "LSODA", times, rtol=1e-12, atol=1e-13).y.T


@pytest.mark.parametrize(
    ("step", "samples", "start", "second", "function"),
    [
        (0.1, 600, [3.0, 0], "-9.81 * sin(x)", lambda t, x, v: -9.81 * np.sin(x)),
        (0.5, 400, [2.0, 0], "5 * (1 - x**2) * v - x", lambda t, x, v: 5 * (1 - x**2) * v - x),
        (10, 300, [2.0, 0], "1e3 * (1 - x**2) * v - x", lambda t, x, v: 1e3 * (1 - x**2) * v - x),
        (1, 50, [0.0, 0], "1e4 * (sin(time) - v)", lambda t, x, v: 1e4 * (np.sin(t) - v)),
    ],
    ids=["pendulum", "van der Pol", "stiff van der Pol", "forced"],
)
@pytest.mark.filterwarnings("error")
def test_states_agree_with_solve_ivp(step, samples, start, second, function):
    result = plant(step, x=(start[0], "v"), v=(start[1], second)).run(
        samples=samples, engine="compiled"
    )
    expected = solved(lambda t, z: [z[1], function(t, *z)], start, step * np.arange(samples))
    assert_allclose(np.c_[result["x"], result["v"]], expected, rtol=0, atol=1e-5)


@pytest.mark.parametrize("inductance", [2e-3, 1e-6, 1e-12])
def test_a_stiff_winding_settles_on_ohms_law(inductance):
    volts = np.repeat([12.0, -3.0, 12.0], 6)
    graph = plant("10 ms", inputs=["volts"], current=(0, f"(volts - 1 * current) / {inductance}"))
    current, kept = graph.run({"volts": volts})["current"], np.exp(-0.01 / inductance)
    assert_allclose(current, np.r_[0, kept * current[:-1] + (1 - kept) * volts[:-1]], atol=1e-7)
    assert current[-1] == pytest.approx(12)


def test_a_closed_loop_needs_no_previous_and_holds_the_input(tmp_path, engine):
    (tmp_path / "tank.yaml").write_text(TANK)
    tank = {"type": str(tmp_path / "tank.yaml"), "inflow": "3 - tank.level", "area": "1 + sample"}
    levels = fg.load({"blocks": {"tank": tank}, "outputs": {"y": "tank"}}).run(
        samples=6, engine=engine
    )["y"]
    for k, level in enumerate(levels[:-1]):
        after = solved(lambda t, x: (3 - level - 0.5 * x**0.5) / (1 + k), [level], [0.5])  # noqa: B023
        assert levels[k + 1] == pytest.approx(after[0, 0], abs=1e-8)


def test_a_vector_state_under_feedback_is_the_exact_linear_plant(build):
    graph = build(
        """
        sampling_time: 0.2
        params: {A: [[0, 1], [-2, -1]], B: [[0, 1], [1, 0]]}
        states: {x: {initial: [1, 0], derivative: drift + B @ control}}
        blocks:
          drift: A @ x
          control: {type: gain, x: 1 - x, factor: 0.5}
          exact: {type: state_space, a: A, b: B, u: control, initial_state: [1, 0],
                  sampling_time: 0.2}
        outputs: {x: x, exact: exact, late: "previous(x)[0]"}
    """
    )
    result = graph.run(samples=30)
    assert_allclose(result["x"], result["exact"], atol=1e-8)
    assert_array_equal(result["late"], np.r_[1, result["x"][:-1, 0]])
    assert graph.flatten().outputs["x"].labels == ("x[0]", "x[1]")


def test_states_follow_uneven_stamps_and_read_a_duration_as_seconds(build):
    seconds = np.cumsum([0, 1, 2, 0.5, 30, 0, 4])
    graph = build("""
        inputs: [u]
        params: {lag: 0.25 min}
        states: {x: {derivative: (u - x) / lag}}
        outputs: {x: x}
    """)
    stamps = np.datetime64("2024-01-01") + (1000 * seconds).astype("timedelta64[ms]")
    with warnings.catch_warnings(action="ignore"):
        result = graph.run({"time": stamps, "u": [1, 1, np.nan, 1, 1, 1, 1]})
    assert_allclose(result["x"], 1 - np.exp(-seconds / 15), atol=1e-8)


def test_a_tank_runs_dry_and_fills_again(build):
    inflow = np.repeat([0.0, 0.5], [30, 200])
    level = build(TANK).run({"inflow": inflow}, engine="compiled")["measured"]
    assert_allclose(level[:31], np.maximum(1 - np.arange(31) / 16, 0) ** 2, atol=1e-8)
    assert level[-1] == pytest.approx(1, abs=1e-4)


@pytest.mark.parametrize(
    ("derivative", "sample"), [("b**2", 10), ("30 * b", 24), ("-1 - sqrt(b)", 7)]
)
def test_a_state_that_escapes_is_reported_with_its_name_and_sample(derivative, sample):
    graph = plant(0.1001, a=(1, "1e-3 * b"), b=(1, derivative))
    with pytest.warns(fg.FaultgraphWarning, match=f"the state 'b' escaped at sample {sample}:"):
        b = graph.run(samples=40, engine="compiled")["b"]
    assert np.isfinite(b[:sample]).all() and np.isnan(b[sample:]).all()


def test_friction_that_sticks_is_followed_roughly_and_said_so():
    graph = plant(0.1, x=(0, "v"), v=(0.95, "-sign(v)"))
    with pytest.warns(fg.FaultgraphWarning, match="'v' was followed without error control at sam"):
        result = graph.run(samples=30, engine="compiled")
    assert_allclose(result["v"], np.maximum(0.95 - 0.1 * np.arange(30), 0), atol=1e-3)


def test_states_are_saved_and_rewound(build, tmp_path):
    graph, data = build(TANK), {"inflow": np.random.default_rng(0).uniform(size=20)}
    whole = graph.run(data, engine="interpreted")["measured"]
    stream = graph.start(engine="interpreted")
    stream.run({"inflow": data["inflow"][:9]})
    stream.save(tmp_path / "saved")
    rest = graph.resume(tmp_path / "saved", engine="interpreted").run(
        {"inflow": data["inflow"][9:]}
    )
    assert_array_equal(rest["measured"], whole[9:])
    with pytest.raises(fg.StateError, match="level in the file, depth in the graph"):
        build(TANK.replace("level", "depth")).resume(tmp_path / "saved")

    debugger = fg.Debugger(graph, data, engine="interpreted")
    debugger.goto(15)
    debugger.goto(4)
    assert debugger["level"] == whole[4]
    assert debugger.why("level").signal == debugger.why("level > 0").causes[0].signal == "level"
    assert f"inflow = {data['inflow'][3]:.4g} at sample 3" in repr(debugger.why("level"))


@pytest.mark.parametrize(
    ("state", "told"),
    [
        ("3", "needs its rate of change"),
        ("{initial: u, derivative: 1}", "'u' is no constant"),
        ("{initial: x, derivative: 1}", "is no constant"),
        ("{initial: [[1]], derivative: 1}", "a 1 x 1 matrix"),
        ("{derivative: [1, u]}", "is a vector of 2, but `initial` is a scalar"),
        ("{derivative: -y}", "unknown name 'y'"),
        ("{derivativ: 1}", "Did you mean 'derivative'"),
        ("{derivative: '[[1, 2]] @ x'}", "'x' is a scalar"),
        ("{derivative: 'argmax([x, 1])'}", "Use where"),
    ],
)
def test_a_wrong_state_is_refused_at_its_line(build, state, told):
    with pytest.raises(fg.GraphError, match=rf"graph.yaml:3: states.x.*{told}"):
        build(f"inputs: [u]\nstates:\n  x: {state}\noutputs: {{x: x}}").run({"u": [1]})
