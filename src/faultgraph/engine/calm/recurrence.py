"""A calm sample of a whole graph: what each cell holds after it, from what the cells held before.

A sample is calm if no value is missing, no `rarely` holds, each block is enabled and none is
reset, no fit is due and no alarm fires.
"""

from collections.abc import Iterator, Mapping
from math import inf, isnan

import numpy as np

from faultgraph.engine.calm.algebra import Algebra, Quantity, reached
from faultgraph.engine.calm.unrolling import Unroller
from faultgraph.engine.channels import fed_slots
from faultgraph.engine.fits import due_slot
from faultgraph.engine.guard import GuardedGraph, Suspect
from faultgraph.engine.translate.form import NUMBER
from faultgraph.engine.translate.routines import instance_of, translate
from faultgraph.graph.flat import FIRED, SAMPLE, FlatGraph, Node, Slot


class Recurrence:
    """Raises `OutsideSubset`. It holds only if the cells in `assumed` begin with those values."""

    def __init__(self, flat: FlatGraph, algebra: Algebra, assumed: Mapping[int, Quantity]) -> None:
        self.flat, self.algebra, self.assumed = flat, algebra, assumed
        before = [assumed.get(i) or algebra.cell(i) for i in range(len(flat.initial))]
        scratch = [i for slot in flat.slots if slot.role == "scratch" for i in slot.offsets]
        for i in scratch:
            before[i] = algebra.literal(0.0)
        self._unroller = unroller = Unroller(algebra, before)
        self.cells, self.troubles = unroller.cells, unroller.troubles
        """What the cells hold after it, and the flags of which none holds at a calm sample."""
        self.cells[SAMPLE] = algebra.operation("+", NUMBER, before[SAMPLE], algebra.literal(1.0))
        for node in flat.own_nodes:
            self._node(node)
        self.troubles += (self._holds(tap.fired) for tap in flat.alarms)
        self.troubles += (self._is_missing(slot) for slot in fed_slots(flat))
        if isinstance(flat, GuardedGraph):
            self.troubles += map(self._is_suspect, flat.suspects)
        self.cells[FIRED] = algebra.literal(0.0)
        self.after = {i: x for i, x in enumerate(self.cells) if x is not algebra.cell(i)}
        """Of the cells that change, but for scratch."""
        for i in scratch:
            del self.after[i]
        self.fed = [i for slot in fed_slots(flat) for i in slot.offsets]
        self.outputs = [i for slot in flat.outputs.values() for i in slot.offsets]

    def _node(self, node: Node) -> None:
        if node.reset:
            self.troubles.append(self._holds(node.reset))
        if node.enable:
            self.troubles.append(self.algebra.negated(self._holds(node.enable)))
        if due := due_slot(node):
            self.cells[due.offset] = self.algebra.literal(0.0)
        offsets = {name: slot.offset for name, slot in node.slots.items()}
        self._unroller.step(translate(instance_of(node), is_calm=True), offsets)
        if due:
            self.troubles.append(self._holds(due))

    def _holds(self, slot: Slot) -> Quantity:
        return self.algebra.holds(self.cells[slot.offset])

    def _is_missing(self, slot: Slot) -> Quantity:
        return self.algebra.any_of(map(self.algebra.is_missing, self.cells[slot.cells]))

    def _is_suspect(self, suspect: Suspect) -> Quantity:
        """A wire that only may be missing is taken to be finite, which is cheaper to test."""
        algebra, (wire, _, excuses) = self.algebra, suspect
        if excuses:
            is_excused = algebra.any_of(map(self._is_missing, excuses))
            return algebra.all_of([self._is_missing(wire), algebra.negated(is_excused)])
        if not np.isnan(self.flat.initial[wire.cells]).any():
            return self._is_missing(wire)
        sizes = (algebra.operation("abs", NUMBER, each) for each in self.cells[wire.cells])
        return algebra.any_of(algebra.test("==", size, algebra.literal(inf)) for size in sizes)

    def carried(self) -> set[int]:
        """The cells whose value passes from one sample to the next."""
        used = reached(
            [*self.troubles, *self.after.values(), *(self.cells[i] for i in self.outputs)]
        )
        return {int(each.value) for each in used if each.operator == "cell"} & self.after.keys()


def simplest(flat: FlatGraph) -> Recurrence:
    """With two kinds of assumption, each of which a calm sample is shown to keep true.

    A matrix is symmetric, so only one triangle is worked out. A cell that is given a constant, as
    an event is given zero, holds it already.
    """
    algebra = Algebra()
    found = Recurrence(flat, algebra, {})
    carried = found.carried()
    mirrors = {low: high for low, high in _mirrored(flat) if low in carried and high in carried}
    while mirrors:
        trial = Recurrence(flat, algebra, {i: algebra.cell(j) for i, j in mirrors.items()})
        kept = {i: j for i, j in mirrors.items() if trial.cells[i] is trial.cells[j]}
        found, mirrors = (trial, {}) if kept == mirrors else (found, kept)
    while True:
        ends = ((i, found.after[i]) for i in sorted(found.carried() - found.assumed.keys()))
        steady = {i: end for i, end in ends if end.is_known and not isnan(end.value)}
        if not steady:
            return found
        found = Recurrence(flat, algebra, {**found.assumed, **steady})


def _mirrored(flat: FlatGraph) -> Iterator[tuple[int, int]]:
    """The cells below and above the diagonal, of each matrix that begins symmetric."""
    for slot in flat.slots:
        if len(slot.shape) == 2 and np.array_equal(start := slot.within(flat.initial), start.T):
            offsets, below = slot.signal.offsets, np.tril_indices(len(start), -1)
            yield from zip(offsets[below].tolist(), offsets.T[below].tolist(), strict=True)
