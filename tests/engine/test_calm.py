"""The calm loop takes the stretches in which nothing happens, and changes no result."""

import ctypes

import numpy as np
import pytest
from engine.outcomes import outcome

import faultgraph as fg
from faultgraph.data.time.seconds import feed_of, forms_of
from faultgraph.engine import choice
from faultgraph.engine.channels import address_of
from faultgraph.engine.guard import guarded
from faultgraph.engine.lanes import choice as lanes_choice
from faultgraph.engine.lanes.choice import choose_lanes
from faultgraph.engine.lanes.loop import lanes_code
from faultgraph.engine.lanes.running import side_by_side
from faultgraph.engine.machine import Machine, Stint
from faultgraph.engine.native import program
from faultgraph.engine.native.drive import STRETCH

pytestmark = pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning")

SAMPLES = 12_000
CALM = ctypes.CFUNCTYPE(ctypes.c_int64, *[ctypes.c_void_p] * 3, *[ctypes.c_int64] * 2)
PLUMBING = {
    "inputs": ["u", "y"],
    "blocks": {
        "root": "sqrt(u + 3.9)",
        "slow": {"type": "smoother", "x": "y", "enable": "u < 3.7", "reset": "u < -3.7"},
        "latest": {"type": "latch", "when": "u > 3.5", "clear": "u < -3.5"},
    },
    "outputs": {"root": "root", "slow": "slow", "latest": "latest"},
    "alarms": {"high": "y > 5.5"},
}


def plant(seed):
    """Mostly calm, with a jump, a few gaps and infinities, and a rest in which P winds up."""
    random = np.random.default_rng(seed)
    u = random.standard_normal(SAMPLES)
    u[random.integers(SAMPLES) :][:700] = 0.0
    gain = np.where(np.arange(SAMPLES) > random.uniform(0.3, 0.7) * SAMPLES, -2.0, 1.0)
    y = gain * np.roll(u, 1) + 0.1 * random.standard_normal(SAMPLES)
    for column in (u, y):
        column[random.integers(SAMPLES, size=2)] = np.nan, np.inf
    return {"u": u, "y": y}


def stint_of(graph, seed):
    rows = graph.bind(plant(seed), SAMPLES)
    machine = Machine(guarded(graph.flatten(forms_of(rows))), "compiled")
    return Stint(machine, feed_of(rows, machine.flat), SAMPLES)


@pytest.fixture
def anew(monkeypatch):
    """Programs that no other test has seen."""
    monkeypatch.setattr(choice, "_by_structure", {})
    monkeypatch.setattr(choice, "_by_graph", {})


def counted(code):
    """Whether each later call of its calm loop took its rows."""
    results, calm = [], CALM(code.calm)

    @CALM
    def spy(buffer, channels, foreign, start, stop):
        results.append((reached := calm(buffer, channels, foreign, start, stop)) == stop)
        return reached

    code.spy, code.calm = spy, ctypes.cast(spy, ctypes.c_void_p).value
    return results


@pytest.mark.parametrize("source", ["rls_cusum", "rls_innovation", PLUMBING], ids=range(3))
def test_it_changes_no_bit(anew, monkeypatch, source):
    graph = fg.load(source)
    expected = [outcome(stint_of(graph, seed)) for seed in range(4)]
    machine = stint_of(graph, 0).machine
    assert not machine.program.calm
    machine.program.count(machine.flat, program.LONG_WORK)
    results = counted(machine.program)
    assert [outcome(stint_of(graph, seed)) for seed in range(4)] == expected
    assert all(each["alarms"] for each in expected)
    assert sum(results) * STRETCH > SAMPLES and not all(results)


def test_nor_in_lanes(anew, taken):
    graph = fg.load("rls_cusum")
    expected = [outcome(stint_of(graph, seed)) for seed in range(4)]
    stints = [stint_of(graph, seed) for seed in range(4)]
    results = counted(choose_lanes(stints[0].machine, SAMPLES, None))
    side_by_side(stints)
    assert [*map(outcome, stints)] == expected
    assert any(results) and not all(results)


def test_eventful_data_are_seldom_offered_to_it(anew):
    graph = fg.load({"inputs": ["u", "y"], "alarms": {"high": "u > 2.2"}})
    stint = stint_of(graph, 0)
    stint.machine.program.count(stint.machine.flat, program.LONG_WORK)
    results = counted(stint.machine.program)
    stint.finish()
    assert 0 < results.count(False) < SAMPLES / STRETCH / 2


def test_only_long_work_compiles_it(anew):
    stream = fg.load({"blocks": {"twice": "2 * sample"}, "outputs": {"twice": "twice"}}).start(
        engine="compiled"
    )
    stream.run(samples=490_000, record=False)
    (work,) = choice._by_structure.values()
    assert not work.program.calm
    assert stream.run(samples=20_000)["twice"][-1] == 2 * 509_999
    assert work.program.calm


def test_and_only_a_long_job_in_lanes(anew):
    machine = Machine(guarded(fg.load(ALL_TALLIES).flatten({})), "compiled")
    lanes_choice._by_program[machine.program].code = code = lanes_code(
        machine.flat, machine.program.steps
    )
    code.link()
    repaying = len(machine.buffer) * 1e-3 / (4e-9 * len(machine.flat.nodes))
    assert not choose_lanes(machine, int(0.9 * repaying), None).calm
    assert choose_lanes(machine, int(0.2 * repaying), None).calm


ALL_TALLIES = {
    "inputs": ["u", "y", "w"],
    "blocks": {
        "lags": {"type": "arx_regressor", "u": "u", "na": 0, "nb": 2, "delay": 3},
        "fit": {"type": "rls", "phi": "lags", "y": "y", "initial_covariance": 100},
        "test": {"type": "cusum", "x": "fit.error", "threshold": 50},
        "root": "sqrt(w + 10)",
    },
    "outputs": {"root": "root"},
    "alarms": {"change": "test.alarm", "odd": "w > 20 and w < 30"},
}


@pytest.fixture(scope="module")
def offer():
    """Whether the calm loop takes 16 rows, with one value changed. If not, it changes nothing."""
    machine = Machine(guarded(fg.load(ALL_TALLIES).flatten({})), "compiled")
    machine.program.count(machine.flat, program.LONG_WORK)
    rows = np.random.default_rng(0).standard_normal((3, 100))
    machine.run(dict(zip("uyw", rows, strict=True)), 100)

    def is_taken(name, index, value):
        buffer, columns = machine.buffer.copy(), dict(zip("uyw", rows.copy(), strict=True))
        if name in columns:
            columns[name][index] = value
        else:
            buffer[machine.flat.signal(name).offsets[index]] = value
        before, channels = buffer.copy(), machine.channels([*columns.values()], 16)
        addresses = address_of(buffer), address_of(channels.addresses), None
        reached = CALM(machine.program.calm)(*addresses, 0, 16)
        assert reached == 16 or (reached, buffer.tobytes()) == (0, before.tobytes())
        return reached == 16

    return is_taken


@pytest.mark.parametrize(
    ("name", "value"),
    [("u", np.nan), ("u", -np.inf), ("y", np.inf), ("y", 99), ("w", np.inf), ("w", -11), ("w", 25)],
)
def test_it_sees_trouble_in_any_row(offer, name, value):
    assert [row for row in range(18) if offer(name, row, value)] == [16, 17]


def test_it_tests_what_it_assumes(offer):
    assert offer("fit.covariance", (0, 0), 0.03)
    assert not offer("fit.covariance", (1, 0), 0.001)
