"""Works out a calm sample's quantities in Python, and holds them against the interpreter."""

import operator

import numpy as np

from faultgraph.engine.calm.algebra import in_order, reached
from faultgraph.engine.calm.recurrence import simplest
from faultgraph.engine.machine import Machine
from faultgraph.engine.translate.arithmetic import COMPARISONS, FOLDS

MEANINGS = COMPARISONS | FOLDS | {"not": operator.not_, "%": np.fmod, "pow": np.power}
MEANINGS |= {"logb": lambda x: np.frexp(x)[1] - 1, "two_to": np.exp2, "atan2": np.arctan2}
MEANINGS["choice"] = lambda flag, then, otherwise: then if flag else otherwise


def worked_out(quantities, cells):
    """The quantities are in order."""
    values = {}
    with np.errstate(all="ignore"):
        for each in quantities:
            operands = [values[operand] for operand in each.operands]
            if each.operator == "cell":
                value = cells[each.value]
            elif each.operator in ("literal", "convert"):
                value = operands[0] if operands else each.value
            else:
                value = (MEANINGS.get(each.operator) or getattr(np, each.operator))(*operands)
            convert = (bool, lambda x: int(np.nan_to_num(x)), np.float64)[each.kind]
            values[each] = convert(value)
    return values


def calm_samples(flat, data, samples):
    """How many there are. At each, all cells are as the interpreter leaves them.

    That is but for the last digits, in which numpy's functions may differ from libm's.
    """
    recurrence, machine, count = simplest(flat), Machine(flat, "interpreted"), 0
    ends, assumed = recurrence.after, recurrence.assumed
    quantities = in_order(reached([*ends.values(), *recurrence.troubles, *assumed.values()]))
    kept = [i for s in flat.slots if s.role != "scratch" for i in s.signal.offsets.ravel()]
    for row in range(samples):
        cells = machine.buffer.copy()
        machine.run({name: column[row:] for name, column in data.items()}, 1)
        cells[recurrence.fed] = machine.buffer[recurrence.fed]
        values = worked_out(quantities, cells)
        is_fit = all(cells[i] == values[value] for i, value in assumed.items())
        if is_fit and not any(values[flag] for flag in recurrence.troubles):
            cells[list(ends)] = [values[end] for end in ends.values()]
            np.testing.assert_allclose(cells[kept], machine.buffer[kept], rtol=1e-12, atol=1e-13)
            count += 1
    return count
