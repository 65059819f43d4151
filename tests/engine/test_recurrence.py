"""A calm sample as arithmetic with no branch, held against the interpreter."""

from dataclasses import replace

import numpy as np
import pytest
from engine.unknowns import calm_samples

import faultgraph as fg
from faultgraph.api.conformance import Trial
from faultgraph.core.block import missing, rarely
from faultgraph.engine.calm.algebra import Algebra, reached
from faultgraph.engine.calm.recurrence import simplest
from faultgraph.engine.calm.schedule import scheduled
from faultgraph.engine.calm.stretch import stretch_of
from faultgraph.engine.calm.tallies import Tallies
from faultgraph.engine.guard import guarded
from faultgraph.engine.translate.arithmetic import OutsideSubset
from faultgraph.engine.translate.form import NUMBER, WHOLE


@pytest.mark.parametrize("name", ["rls", "kalman_filter", "page_hinkley", "recursive_lasso"])
def test_most_samples_are_calm(name):
    trial = Trial(name, {})
    assert calm_samples(trial.flat, trial.data, 100) > 50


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


@pytest.mark.parametrize("chain", ["rls_innovation", "rls_fortescue", "online_lasso_ar"])
def test_which_chains_gain(chain):
    assert bool(stretch_of(flat_of(chain))) == chain.startswith("rls")


@pytest.mark.parametrize("cells", [750, 751])
def test_a_wide_graph_does_not(cells):
    flat = flat_of("rls_cusum").plain
    flat = replace(flat, initial=np.resize(flat.initial, cells))
    assert bool(stretch_of(flat)) == (cells == 750)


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
