"""What-if changes to params and state, and the eras into which they cut a run."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import UsageError
from faultgraph.debug.expressions import owners
from faultgraph.debug.timeline import Era
from faultgraph.engine.guard import guarded
from faultgraph.engine.machine import NO_PROBES, Machine
from faultgraph.engine.noise import Seed
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.build.keys import LIMITS
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.flat import FlatGraph, Offsets, Slot
from faultgraph.graph.mistakes import describe, quote

REPLAYS = 4
"""About how often a debugger runs through its data. `auto` picks the engine by it."""
MACHINES_KEPT = 16


@dataclass(frozen=True)
class Edit:
    """A param, or the path of a state or constant, is given a value before the sample `since`.

    Examples:
        >>> debugger = fg.Debugger("examples/missed_alarm.yaml", "examples/data/nile.csv")
        >>> _ = debugger.set("rate", 0.15)
        >>> [(edit.name, edit.value, edit.since) for edit in debugger.edits]
        [('rate', 0.15, 0)]
    """

    name: str
    value: Any
    since: int


class Variations:
    """One graph under any edits."""

    def __init__(
        self, graph: Blueprint, forms: Mapping[str, Form], engine: str, seed: Seed, samples: int
    ) -> None:
        self.graph, self.forms, self.seed = graph, forms, seed
        first = Machine(guarded(graph.flatten(forms)), engine, seed, REPLAYS * samples)
        self.engine = first.engine
        self._known = {repr({}): (graph, first)}

    def graph_at(self, edits: Sequence[Edit], sample: int) -> Blueprint:
        return self._variation([edit for edit in edits if edit.since <= sample])[0]

    def eras(self, edits: Sequence[Edit]) -> list[Era]:
        """Empty if a param that is set in mid-run would change a size. `edits` are in order."""
        machine = self._variation([edit for edit in edits if edit.since == 0])[1]
        eras = [Era(0, machine, NO_PROBES, np.zeros(0))]
        for number, edit in enumerate(edits):
            old = machine.flat
            if edit.name not in self.graph.params:
                eras.append(Era(edit.since, machine, *_cells(old, edit)))
            elif edit.since:
                machine = self._variation(edits[: number + 1])[1]
                if not alike(old, machine.flat):
                    return []
                offsets = _changed_constants(old, machine.flat)
                eras.append(Era(edit.since, machine, offsets, machine.flat.initial[offsets]))
        return eras

    def _variation(self, edits: Sequence[Edit]) -> tuple[Blueprint, Machine]:
        params = {edit.name: edit.value for edit in edits if edit.name in self.graph.params}
        with np.printoptions(floatmode="unique", threshold=2**62):
            key = repr(dict(sorted(params.items())))
        if key not in self._known:
            graph = self.graph.with_params(**params)
            machine = Machine(guarded(graph.flatten(self.forms)), self.engine, self.seed)
            if len(self._known) >= MACHINES_KEPT:
                del self._known[list(self._known)[1]]
            self._known[key] = graph, machine
        return self._known[key]


def alike(one: FlatGraph, other: FlatGraph) -> bool:
    """Whether a buffer of one graph can go on in the other."""
    first, second = ([(slot.name, slot.shape) for slot in flat.slots] for flat in (one, other))
    return first == second and len(one.initial) == len(other.initial)


def _changed_constants(old: FlatGraph, new: FlatGraph) -> Offsets:
    is_constant = np.zeros(len(new.initial), dtype=bool)
    for slot in new.slots:
        is_constant[slot.cells] = slot.role == "constant"
    return np.flatnonzero(is_constant & (old.initial.view(np.int64) != new.initial.view(np.int64)))


def _cells(flat: FlatGraph, edit: Edit) -> tuple[Offsets, Array]:
    offsets = flat.signal(edit.name).offsets
    try:
        numbers = np.asarray(edit.value).astype(np.float64, casting="same_kind")
        values = np.broadcast_to(numbers, offsets.shape).ravel()
    except (TypeError, ValueError):
        found = f"{edit.name} is {describe(offsets.shape)} and cannot take {quote(edit.value)}"
        raise UsageError(f"{found}. Give one number, or one for each element.") from None
    for slot in owners(flat, offsets):
        _check(flat, slot, edit.name, values)
    cells = dict(zip(offsets.ravel().tolist(), values.tolist(), strict=True))
    # Each `previous` holds a copy, which is what the next sample reads.
    for node in flat.nodes:
        if node.kind == "store" and node.slots["x"].role != "constant":
            source, kept = node.slots["x"], node.slots["kept"]
            for i in range(kept.size):
                if (cell := source.offset + i % source.size) in cells:
                    cells[kept.offset + i] = cells[cell]
    return np.array(list(cells), dtype=np.intp), np.array(list(cells.values()))


def _check(flat: FlatGraph, slot: Slot, name: str, values: Array) -> None:
    if slot.role in ("state", "output") and slot.writer and slot.writer.kind == "block":
        return
    path, _, key = slot.name.rpartition(".")
    node = next((node for node in flat.nodes if node.path == path and node.kind == "block"), None)
    field = node.block.fields.get(key) if node and slot.role == "constant" else None
    if field is None or field.role != "input":
        reason = "is fixed on load" if slot.role == "constant" else "is new at every sample"
        raise UsageError(
            f"{name} {reason}, so it cannot be set. Set a param, a block's state or output, "
            "or an input of a block that is given a constant."
        )
    for word, within in LIMITS.items():
        limit = getattr(field, word)
        if limit is not None and not np.all(within(values, limit)):
            raise UsageError(f"{name} must be {word.replace('_', ' ')} {limit:g}.")
