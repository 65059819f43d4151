"""A calm sample as arithmetic with no branch, held against the interpreter."""

import operator
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.api.conformance import Trial
from faultgraph.blocks import all_blocks, is_library
from faultgraph.core.block import missing, rarely
from faultgraph.engine.calm.algebra import Algebra, in_order, reached
from faultgraph.engine.calm.recurrence import simplest
from faultgraph.engine.calm.schedule import scheduled
from faultgraph.engine.calm.stretch import stretch_of
from faultgraph.engine.calm.tallies import Tallies
from faultgraph.engine.guard import guarded
from faultgraph.engine.machine import Machine
from faultgraph.engine.translate.arithmetic import COMPARISONS, FOLDS, OutsideSubset
from faultgraph.engine.translate.form import NUMBER, WHOLE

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
    """How many there are. At each, all cells are as the interpreter leaves them."""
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


def test_the_library():
    """But for the last digit, in which numpy's functions may differ from libm's."""
    counts = {}
    for name, block in all_blocks().items():
        if is_library(block):
            with suppress(OutsideSubset):
                counts[name] = calm_samples((trial := Trial(block, {})).flat, trial.data, 40)
    assert sum(count > 10 for count in counts.values()) >= 35


class Winding(fg.Block):
    """Every way out of a loop and of a function, under conditions that the data decide."""

    x = fg.Input("n")
    total = fg.Output()
    kept = fg.State("n")
    whole = fg.State()

    def first_above(self, level):
        for i in range(len(self.x)):
            if self.x[i] > level:
                return i, self.x[i]
        return -1, 0.0

    def step(self):
        place, value = self.first_above(0.5)
        self.whole = (place - 7) // 3 + (place - 7) % 4 + (5 - len(self.x) * 4) // 2
        for i in range(len(self.x)):
            if self.x[i] < -1.0:
                continue
            j = 0
            while j < 2:
                j += 1
                if self.x[j] > self.x[i] or self.kept[j] > 2.0:
                    break
                self.total += 0.25 * j
            else_value = value if self.kept[i] > 0.0 and place > 0 else -value
            if self.x[i] > 1.2:
                if rarely(self.x[i] > 2.0) or missing(value):
                    self.total = 0.0
                return
            self.kept[i] = 0.5 * self.kept[i] + self.x[i] + else_value
        self.total *= 0.9


def test_jumps_and_returns():
    trial = Trial(Winding, {"x": "x"})
    assert 150 < calm_samples(trial.flat, trial.data, 240) < 220


def flat_of(source):
    return guarded(fg.load(source).flatten({}))


def test_an_index_that_the_data_decide_is_refused():
    flat = flat_of({"inputs": ["y"], "blocks": {"a": {"type": "delay", "x": "y", "samples": 5}}})
    with pytest.raises(OutsideSubset, match="index"):
        simplest(flat)
    assert stretch_of(flat) is None


@pytest.mark.parametrize("chain", ["rls_innovation", "rls_mswd", "online_lasso_ar", "mt_rls"])
def test_which_chains_gain(chain):
    assert bool(stretch_of(flat_of(chain))) == chain.startswith("rls")


@pytest.mark.parametrize("cells", [1000, 1001])
def test_a_wide_graph_does_not(cells):
    flat = flat_of("rls_cusum").plain
    flat = replace(flat, initial=np.resize(flat.initial, cells))
    assert bool(stretch_of(flat)) == (cells == 1000)


def test_one_triangle_is_carried_and_few_tallies_are_kept():
    flat = flat_of("rls_cusum")
    recurrence = simplest(flat)
    offsets = flat.signal("estimator.covariance").offsets
    assert recurrence.carried() & {*offsets.ravel()} == {*offsets[np.triu_indices(4)]}
    assert len(Tallies(recurrence).after) <= 5


@pytest.mark.parametrize(("symbol", "others", "between"), [("*", 99, 7), ("/", 99, 27)])
def test_other_work_fills_the_wait_for_a_result(symbol, others, between):
    algebra = Algebra()
    result = algebra.operation(symbol, NUMBER, algebra.cell(0), algebra.cell(1))
    use = algebra.operation("/", NUMBER, result, result)
    rest = [algebra.operation("abs", NUMBER, algebra.cell(i)) for i in range(others)]
    order = scheduled(reached([use, *rest]))
    assert order.index(use) - order.index(result) - 1 == between


def test_work_far_ahead_is_not_begun():
    algebra = Algebra()
    rest = [algebra.operation("abs", NUMBER, algebra.cell(i)) for i in range(99)]
    urgent = algebra.operation("sqrt", NUMBER, algebra.cell(0))
    order = [each for each in scheduled(reached([*rest, urgent])) if each.operands]
    assert order.index(urgent) == 100 - 64


@pytest.mark.parametrize("dividend", [-7, 7])
def test_whole_numbers_are_divided_as_in_c(dividend):
    algebra = Algebra()
    pair = algebra.literal(dividend, WHOLE), algebra.literal(2, WHOLE)
    found = [algebra.operation(symbol, WHOLE, *pair).value for symbol in "/%"]
    assert found == [int(dividend / 2), np.fmod(dividend, 2)]
