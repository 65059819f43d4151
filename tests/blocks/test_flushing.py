"""No block and no chain is left with a subnormal number after its plant has stopped."""

import chains
import numpy as np
import pytest

from faultgraph.api.conformance import Trial
from faultgraph.blocks import all_blocks, is_library
from faultgraph.engine.machine import Machine

pytestmark = pytest.mark.filterwarnings(
    "ignore::faultgraph.FaultgraphWarning", "error:.*became NaN"
)

LIBRARY = [name for name, block in all_blocks().items() if is_library(block)]
LEAST_NORMAL = np.finfo(float).tiny
STRETCH = 1500


def rests(data):
    """All signals stay at zero, or where they were. Or only y dies, and the others go on."""
    held = {name: rows[[-1] * STRETCH] for name, rows in data.items()}
    signals = [name for name in data if name != "enabled"]
    yield held | {name: 0 * held[name] for name in signals}
    yield held
    if "y" in data:
        going_on = {name: np.resize(rows, held[name].shape) for name, rows in data.items()}
        yield going_on | {"y": 0 * held["y"]}


def subnormal_after(machine, rest):
    """A decay can take millions of samples, so all that decay are moved on to near their end."""

    def sizes():
        machine.run(rest, STRETCH, outputs=False)
        return np.abs(machine.buffer)

    with np.errstate(all="ignore"):
        first, second = np.diff(np.log([sizes(), sizes(), sizes()]), axis=0)
        # A variance that the wind-up guard keeps halving falls by less than this.
        decays = (second < -0.4) & (np.abs(second / first - 1) < 0.1) & np.isfinite(second)
    if decays.any():
        machine.buffer[decays] = 1.01 * LEAST_NORMAL
        sizes()
    is_subnormal = (machine.buffer != 0) & (np.abs(machine.buffer) < LEAST_NORMAL)
    return {slot.name for slot in machine.flat.slots if is_subnormal[slot.cells].any()}


def check_rests(machine, data):
    running = machine.buffer.copy()
    for rest in rests(data):
        machine.buffer[:] = running
        assert not subnormal_after(machine, rest)


@pytest.mark.parametrize("name", LIBRARY)
def test_a_block_at_rest(name):
    trial = Trial(name, {})
    data, machine = trial.data, Machine(trial.flat, "compiled")
    for rows in (data["u"], data["y"], data["x"]):
        rows[0] = 0.0  # some blocks measure from their first value
    machine.run(data, len(data["y"]))
    check_rests(machine, data)


@pytest.mark.parametrize("name", chains.CHAINS)
def test_a_chain_at_rest_after_a_fault(name):
    graph = chains.load(name)
    data, stream = chains.record(graph), graph.start(engine="compiled")
    stream.run(data, record=False)
    idle = {port: np.zeros(chains.SAMPLES) for port in stream.machine.flat.inputs}
    check_rests(stream.machine, idle | data)


@pytest.mark.parametrize("name", ["online_lasso", "rls_cusum", "rls_mswd"])
def test_the_end_of_a_decay_is_no_event_and_the_plant_may_start_again(name):
    graph = chains.load(name)
    running = {port: rows[: chains.HEALTHY] for port, rows in chains.record(graph).items()}
    rest = np.zeros(75_000)
    data = {port: np.concatenate([rows, rest, rows]) for port, rows in running.items()}
    samples = np.array([alarm.sample for alarm in graph.run(data, engine="compiled").alarms])
    restart = chains.HEALTHY + len(rest)
    assert not samples[(samples > chains.HEALTHY + 500) & (samples < restart)].size
    assert (samples >= restart).sum() < 10
