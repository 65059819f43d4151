"""Notices when a block makes a NaN or an infinity from finite inputs, cheaply enough for every run.

`guarded` adds a check on each wire to the end of a graph's schedule. While a wire is finite, its
check does nothing more. The checks keep their notes in cells after the graph's own, so signals,
state and saved files are the same with and without them.
"""

from dataclasses import dataclass, fields
from functools import lru_cache
from math import isinf
from typing import NamedTuple

import numpy as np

from faultgraph.core.block import Array, Block, Input, Setting, State, any_missing, seldom
from faultgraph.core.wording import counted
from faultgraph.graph.flat import FlatGraph, Node, Slot

NEVER = -2.0
"""In place of a sample number. The initial values count as sample -1."""
MISSING, EXCUSED, LATEST, FIRST, COUNT = range(5)
"""The notes on a wire: when it was last not finite, when last so that the next sample is no news,
and when and how often it was made so."""
NOTES = 5
LARGEST_TABLE = 255
"""A block's further outputs are not checked if they are matrices with more elements than this."""


class Check(Block, register=False):
    x = Input("*")
    sources = Input("*", doc="Where the notes on its writer's inputs are.")
    place = Input(doc="Where its own notes are.")
    blame = Setting(choices=("never", "infinity", "own", "always"), default="always")
    notes = State("*", doc="The latest sample at which any wire was blamed, then all wires' notes.")

    def step(self) -> None:
        if any_missing(self.x):
            is_strict = self.blame == "always"
            is_wrong = is_strict or self.blame == "own"
            for i in range(len(self.x) if self.blame == "infinity" else 0):
                is_wrong |= isinf(self.x[i])
            note(self.notes, int(self.place), self.sources, self.sample, is_wrong, is_strict)


@seldom
def note(
    notes: Array, own: int, sources: Array, sample: int, is_wrong: bool, is_strict: bool
) -> None:
    """A wire is not finite. It is to blame only if it has just turned so, and by itself.

    Unless the check is strict, a NaN that is ordinary leaves no trace, and so need not be checked.
    """
    for i in range(len(sources)):
        is_wrong &= notes[int(sources[i]) + MISSING] != sample
    if is_wrong and notes[own + EXCUSED] != sample - 1:
        notes[0] = notes[own + LATEST] = sample
        if notes[own + COUNT] == 0.0:
            notes[own + FIRST] = sample
        notes[own + COUNT] += 1.0
    notes[own + MISSING] = sample
    if is_wrong or is_strict:
        notes[own + EXCUSED] = sample


class Creation(NamedTuple):
    """An output that turned NaN or infinite although its block's inputs were finite."""

    signal: str
    node: str
    sample: int
    """The first at which it did."""
    times: int

    @property
    def warning(self) -> str:
        again = f", and {counted(self.times - 1, 'more time')}" * (self.times > 1)
        what = f"{self.signal} became NaN or infinite from finite inputs"
        return f"{what} at sample {self.sample}{again}."


class Suspect(NamedTuple):
    wire: Slot
    blame: str
    """For what: `always` if it is not finite, only for an `infinity`, or for its `own` NaN."""
    excuses: list[Slot]
    """While one of these is not finite, a NaN is not its own."""


@dataclass(eq=False)
class GuardedGraph(FlatGraph):
    plain: FlatGraph
    wires: list[Slot]
    notes: Slot

    @property
    def own_nodes(self) -> list[Node]:
        return self.plain.nodes

    def has_created(self, buffer: Array) -> bool:
        return bool(buffer[self.notes.offset] != NEVER)

    @property
    def suspects(self) -> list[Suspect]:
        """The wires that can be blamed. While none is suspect, no check needs to run."""
        checks = self.nodes[len(self.plain.nodes) :]
        found = {check.slots["x"]: str(check.variants["blame"]) for check in checks}
        return [
            Suspect(wire, blame, _ordinary_gaps(self.plain, wire) if blame == "own" else [])
            for wire, blame in found.items()
            if blame != "never" and (wire.root is wire or found.get(wire.root) != blame)
        ]

    def creations(self, buffer: Array) -> list[Creation]:
        """What has been made NaN or infinite so far, the earliest first."""
        found = [
            Creation(wire.name, wire.writer.path, int(notes[FIRST]), int(notes[COUNT]))
            for wire, notes in self._notes(buffer)
            if notes[COUNT] and wire.writer
        ]
        return sorted(found, key=lambda creation: creation.sample)

    def created_at(self, buffer: Array, sample: int) -> list[Slot]:
        """The same for the buffer's latest sample alone, in the order of the schedule."""
        return [wire for wire, notes in self._notes(buffer) if notes[LATEST] == sample]

    def _notes(self, buffer: Array) -> list[tuple[Slot, Array]]:
        return list(zip(self.wires, buffer[self.notes.cells][1:].reshape(-1, NOTES), strict=True))


@lru_cache(maxsize=8)
def guarded(flat: FlatGraph) -> GuardedGraph:
    """The same graph, with a check on every wire and on each block's main output."""
    wires = _wires(flat)
    places = {span: 1 + NOTES * number for number, span in enumerate(wires)}
    cells = [NEVER, *[NEVER, NEVER, NEVER, NEVER, 0.0] * len(wires)]
    # These slots stay out of `slots`: no engine copies them about, and no file saves them.
    notes = Slot("notes", "state", len(flat.initial), (len(cells),))

    def constant(values: list[int]) -> Slot:
        cells.extend(values)
        return Slot("check", "constant", notes.offset + len(cells) - len(values), (len(values),))

    checks = []
    for span, wire in wires.items():
        blame = _blame(flat, wire)
        sources = _checked_inputs(wire.writer) if wire.writer and blame != "never" else ()
        slots = {
            "x": wire,
            "sources": constant([places[_span(source)] for source in sources]),
            "place": constant([places[span]]),
            "notes": notes,
            "sample": flat.slots[0],
        }
        shapes = {name: (slots[name].size,) for name in ("x", "sources", "notes")}
        place = (wire.writer or flat.nodes[0]).place
        path = f"check({wire.name})"
        checks.append(Node(path, "alarm", Check, place, slots, dict(shapes), {"blame": blame}))
    same = {field.name: getattr(flat, field.name) for field in fields(FlatGraph)}
    same |= {"nodes": flat.nodes + checks, "initial": np.concatenate([flat.initial, cells])}
    return GuardedGraph(**same, plain=flat, wires=list(wires.values()), notes=notes)


def wired_inputs(node: Node) -> dict[str, Slot]:
    """The inputs of a node that can change, and that its step reads."""
    slots = node.stepped("input").items()
    return {key: slot for key, slot in slots if slot.role not in ("constant", "clock")}


def _checked_inputs(node: Node) -> list[Slot]:
    """Looking through a fitted table at every sample would cost more than the chain does."""

    def is_table(slot: Slot) -> bool:
        outputs = list(slot.writer.slots_of("output").values()) if slot.writer else []
        return len(slot.shape) > 1 and slot.size > LARGEST_TABLE and slot in outputs[1:]

    return [slot for slot in wired_inputs(node).values() if not is_table(slot)]


def _span(slot: Slot) -> tuple[int, int]:
    return slot.offset, slot.size


def _wires(flat: FlatGraph) -> dict[tuple[int, int], Slot]:
    """Each run of cells once, and after all that it was made from."""
    found = list(flat.outputs.values())
    for node in flat.nodes:
        if node.kind != "recall":
            found += _checked_inputs(node)
        if node.kind in ("block", "expression"):
            found += list(node.slots_of("output").values())[:1]
    found = [slot for slot in found if slot.role not in ("constant", "clock")]
    # Where only a part of an output is read, it is still the whole that is blamed.
    wires = {_span(slot): slot for slot in [*found, *(slot.root for slot in found)]}
    return dict(sorted(wires.items())) if flat.nodes else {}


def _blame(flat: FlatGraph, wire: Slot) -> str:
    if not wire.writer or wire.writer.kind == "recall" or np.isinf(flat.initial[wire.cells]).any():
        return "never"
    if _is_often_missing(flat, wire):
        return "infinity"
    return "own" if _ordinary_gaps(flat, wire) else "always"


def _ordinary_gaps(flat: FlatGraph, wire: Slot) -> list[Slot]:
    """The inputs of an expression that are often NaN. It has no state, which they could spoil."""
    if not wire.writer or wire.writer.kind != "expression":
        return []
    return [each for each in _checked_inputs(wire.writer) if _is_often_missing(flat, each)]


def _is_often_missing(flat: FlatGraph, wire: Slot) -> bool:
    if not wire.writer:
        return False
    return wire.declared.may_be_missing or bool(np.isnan(flat.initial[wire.cells]).any())
