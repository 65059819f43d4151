"""A checked flat graph: what the engines run, and what the debugger and the diagrams read."""

from __future__ import annotations

import fnmatch
import math
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.block import Array, Block, Labels
from faultgraph.core.block.base import Shape
from faultgraph.core.block.fields import Field
from faultgraph.core.errors import GraphError, suggest
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.expressions.terms import Kind, Term
from faultgraph.graph.mistakes import Place

Offsets = NDArray[np.intp]

SAMPLE = 0
"""Where the buffer holds the index of the latest sample, which is -1 at the start."""
FIRED = 1
"""Where the buffer tells whether an alarm fired at the latest sample."""
PRIORITIES = ("low", "medium", "high")
STAMP = "stamp()"
"""The input that a graph gains if it reads the data's time stamps."""


class Stamped(Form):
    """The form of `STAMP`. It also tells the stamps' step in seconds, if they show one."""

    step: float | None = None

    @classmethod
    def every(cls, step: float | None, has_stamps: bool = True) -> Stamped:
        form = cls((2 * has_stamps,))
        form.step = step
        return form


@dataclass(eq=False)
class Slot:
    """A run of cells in the buffer."""

    name: str
    role: str
    """clock, input, noise, constant, output, state or scratch."""
    offset: int
    shape: Shape
    labels: Labels = ()
    event: bool = False
    names: tuple[str, ...] = ()
    parent: Slot | None = None
    """The slot that this one is a part of, for a wire such as `theta[0]`."""
    writer: Node | None = field(default=None, repr=False)

    @cached_property
    def size(self) -> int:
        return math.prod(self.shape)

    @cached_property
    def cells(self) -> slice:
        return slice(self.offset, self.offset + self.size)

    @property
    def offsets(self) -> range:
        return range(self.offset, self.offset + self.size)

    @property
    def root(self) -> Slot:
        return self.parent or self

    @property
    def signal(self) -> Signal:
        offsets = np.arange(self.offset, self.offset + self.size, dtype=np.intp)
        return Signal(offsets.reshape(self.shape), self.labels)

    @cached_property
    def declared(self) -> Field[Any]:
        """The field that its writer declared it as. With no writer, one that has no options."""
        own = self.writer.slots.items() if self.writer else ()
        key = next((key for key, slot in own if slot is self), "")
        return self.writer.block.fields[key] if self.writer and key else Field()

    def within(self, buffer: Array) -> Array:
        return buffer[self.cells].reshape(self.shape)

    def labels_of(self, elements: Iterable[int]) -> Labels:
        return tuple(self.labels[i % len(self.labels)] for i in elements) if self.labels else ()


class Signal(NamedTuple):
    """Where a named signal's elements lie. Those of a bank's output are not side by side."""

    offsets: Offsets
    labels: Labels = ()


@dataclass(eq=False)
class Node:
    """One step of the schedule."""

    path: str
    kind: Kind
    block: type[Block]
    place: Place
    slots: dict[str, Slot] = field(default_factory=dict)
    """Where each field lies. An input lies on the output that feeds it."""
    shapes: dict[str, Shape] = field(default_factory=dict)
    variants: dict[str, int | bool | str] = field(default_factory=dict)
    given: Mapping[str, Form] = field(default_factory=dict)
    enable: Slot | None = None
    reset: Slot | None = None
    term: Term | None = None
    """For an expression, its tree; `FlatGraph.slot_of` finds the ports in it."""

    def __repr__(self) -> str:
        return f"<Node {self.path}: {self.block.type_name}>"

    def slots_of(self, *roles: str) -> dict[str, Slot]:
        return {
            name: self.slots[name] for name in self.block.fields_of(*roles) if name in self.slots
        }

    def stepped(self, *roles: str) -> dict[str, Slot]:
        """The same without the fields that only a fit reads, such as its training rows."""
        slots = self.slots_of(*roles).items()
        return {name: slot for name, slot in slots if not self.block.fields[name].for_fit}

    def over(self, buffer: Array, protect: bool = False) -> Block:
        """The block with its fields on a buffer. `protect` makes all but its own read-only."""
        cells: dict[str, Any] = dict(self.variants)
        for name, slot in self.slots.items():
            cells[name] = buffer[slot.cells].reshape(self.shapes.get(name) or (1,))
            if protect and self.block.fields[name].role not in ("output", "state", "scratch"):
                cells[name].flags.writeable = False
        return self.block.over(cells, self.given)


@dataclass(frozen=True)
class AlarmDetails:
    """An alarm's condition, and the signals that give its fields."""

    when: Slot
    onset: Slot | None
    size: Slot | None
    kind: Slot | str | dict[str, Slot] | None
    """A code, a fixed word, or conditions of which the first true one names the kind."""
    priority: str | None
    blame: Slot | None
    """Its elements above 0, the largest first, are the branches."""
    stride: int
    """The samples in each of the steps that `onset` counts."""
    copies: tuple[AlarmDetails, ...]
    """Those of the nested graph, or of each copy in the bank, whose alarm it repeats."""

    def slots(self) -> Iterator[Slot]:
        kinds = self.kind.values() if isinstance(self.kind, dict) else [self.kind]
        own = (self.when, self.onset, self.size, self.blame, *kinds)
        yield from (slot for slot in own if isinstance(slot, Slot))
        for copy in self.copies:
            yield from copy.slots()


@dataclass(frozen=True)
class AlarmTap:
    """The signals that make up one of the graph's alarms."""

    name: str
    fired: Slot
    since: Slot
    ended: Slot
    """For each element of the condition, the samples at which it last turned true and false."""
    details: AlarmDetails

    @property
    def when(self) -> Slot:
        return self.details.when


@dataclass(eq=False)
class FlatGraph:
    name: str
    nodes: list[Node]
    slots: list[Slot]
    initial: Array
    """The buffer before sample 0: constants and initial state."""
    inputs: dict[str, Slot]
    outputs: dict[str, Slot]
    alarms: list[AlarmTap]
    slot_of: Callable[[Term], Slot]
    """Where a port in a node's `term` lies."""
    list_signals: Callable[[], dict[str, Signal]]
    shipped: dict[str, str]
    """The text of each shipped graph that it was made from, by name."""
    params: Mapping[str, Any]
    """Those that were set, over the file's defaults."""
    step: float | None
    """Seconds a sample, if the file says, or if the graph follows stamps that do."""
    text_inputs: frozenset[str]
    optional_inputs: frozenset[str]

    @property
    def own_nodes(self) -> list[Node]:
        """Without any that an engine has added."""
        return self.nodes

    @cached_property
    def signals(self) -> dict[str, Signal]:
        """Everything that can be read, by dotted path."""
        return self.list_signals()

    def signal(self, path: str) -> Signal:
        if path in self.outputs:
            return self.outputs[path].signal
        if path in self.signals:
            return self.signals[path]
        base, _, index = path.removesuffix("]").rpartition("[")
        if path.endswith("]") and index.isdecimal() and base:
            offsets, labels = self.signal(base)
            if offsets.ndim and int(index) < len(offsets):
                row = offsets[int(index), ...]
                return Signal(row, labels if row.ndim else labels[int(index) :][:1])
        raise GraphError(f"{self.name} has no signal '{path}'. {suggest(path, self.signals)}")

    def matching(self, patterns: Iterable[str]) -> list[str]:
        """The paths that some paths or globs stand for. Brackets are never wild."""
        found: list[str] = []
        for pattern in patterns:
            wild = "*" in pattern or "?" in pattern
            paths = fnmatch.filter(self.signals, pattern.replace("[", "[[]")) if wild else []
            if not paths:
                self.signal(pattern)
            found += paths or [pattern]
        return list(dict.fromkeys(found))

    @cached_property
    def memory(self) -> dict[str, Slot]:
        """The slots that change as the graph runs, by a name that outlives a change of layout."""
        roles = ("clock", "input", "noise", "output", "state")
        return {slot.name: slot for slot in self.slots if slot.role in roles}

    @cached_property
    def remarking(self) -> list[Node]:
        """Those whose blocks may have something to say about their state."""
        return [node for node in self.nodes if node.block.remarks is not Block.remarks]

    @cached_property
    def noise(self) -> list[Slot]:
        """The slots that are filled with random numbers before each sample."""
        return [slot for slot in self.slots if slot.role == "noise"]
