"""Checks that nothing is left with a subnormal number after its plant has stopped."""

import numpy as np

from faultgraph.engine.machine import Machine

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
        subnormal = subnormal_after(machine, rest)
        assert not subnormal, subnormal


def check_block_at_rest(trial):
    data = {name: rows.copy() for name, rows in trial.data.items()}
    for name in "uyx":
        data[name][0] = 0.0  # some blocks measure from their first value
    machine = Machine(trial.flat, "compiled")
    machine.run(data, len(data["y"]))
    check_rests(machine, data)
