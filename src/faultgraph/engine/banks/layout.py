"""Lays the fields of like copies out by lane, and says when each moves to and from the buffer.

The copies step in groups, one to a lane, and each group has a run of cells with a vector in each.
Lanes that are left over repeat the last copy, and so write what it writes.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from faultgraph.engine.banks.copies import (
    ENABLE,
    RESET,
    Column,
    Copies,
    own_slots,
    used_slots,
)
from faultgraph.engine.channels import fed_slots
from faultgraph.engine.guard import Suspect
from faultgraph.graph.flat import FlatGraph, Node, Offsets, Slot

PAGE = 256


@dataclass(eq=False)
class Home:
    """Where a column lies among the cells of a group."""

    column: Column
    is_written: bool
    is_fetched: bool = False
    """Others write it, so it comes from the buffer at each sample."""
    is_shown: bool = False
    """Others use what is written here, so it goes to the buffer at each sample."""
    start: int = 0

    @cached_property
    def roots(self) -> frozenset[Slot]:
        return frozenset(slot.root for slot in self.column)

    @property
    def cells(self) -> range:
        return range(self.start, self.start + self.column[0].size)

    @property
    def is_private(self) -> bool:
        """Whether the buffer is out of date here until the call ends."""
        return self.is_written and not self.is_shown

    def clashes(self, other: "Home") -> bool:
        """Whether all groups must be done with one before any begins on the other."""
        is_changed = self.is_written or other.is_written
        return self is not other and is_changed and not self.roots.isdisjoint(other.roots)


class Sheet:
    """The cells of all the `Copies` that are equally many, from `start` on among all sheets'."""

    def __init__(self, members: list[Copies], lanes: int, start: int) -> None:
        self.members, self.lanes, self.start = members, lanes, start
        self.groups = -(-len(members[0].nodes) // lanes)
        written = (each.columns[name] for each in members for name in each.written)
        self._homes = {_spans(column): Home(column, True) for column in written}
        self._fields = {
            each: {name: self._place(column) for name, column in each.columns.items()}
            for each in members
        }
        # In the buffer's order, so that neighbours move together.
        self.homes = sorted(self._homes.values(), key=lambda home: home.column[0].offset)
        self.size = 0
        """The cells of a group."""
        for home in self.homes:
            home.start, self.size = self.size, self.size + len(home.cells)
        self.stop = start + self.groups * self.size
        self.nodes = [*map(self._node, members)]
        """One that stands for each member's, with its slots among the cells of a group."""

    def _place(self, column: Column) -> tuple[Home, int]:
        """Its home, and how far into that it begins."""
        whole = self._homes.get(_spans(slot.root for slot in column))
        shifts = {slot.offset - slot.root.offset for slot in column}
        if whole and whole.is_written and len(shifts) == 1:
            return whole, shifts.pop()
        return self._homes.setdefault(_spans(column), Home(column, False)), 0

    def _node(self, copies: Copies) -> Node:
        slots = {
            name: replace(copies.columns[name][0], offset=home.start + shift, parent=None)
            for name, (home, shift) in self._fields[copies].items()
        }
        enable, reset = slots.pop(ENABLE, None), slots.pop(RESET, None)
        return replace(copies.nodes[0], slots=slots, enable=enable, reset=reset)

    @cached_property
    def offsets(self) -> Offsets:
        """Where each number belongs in the buffer: by group, cell and lane."""
        table = np.empty((self.groups, self.size, self.lanes), np.intp)
        for home in self.homes:
            starts = [slot.offset for slot in home.column]
            starts += starts[-1:] * (-len(starts) % self.lanes)
            firsts = np.reshape(starts, (self.groups, 1, self.lanes))
            table[:, home.cells] = firsts + np.arange(len(home.cells))[:, None]
        return table

    def used_by(self, stage: Sequence[Copies]) -> list[Home]:
        used = {home for each in stage for home, _ in self._fields[each].values()}
        return [home for home in self.homes if home in used]

    def written_by(self, stage: Sequence[Copies]) -> list[Home]:
        written = {self._fields[each][name][0] for each in stage for name in each.written}
        return [home for home in self.homes if home in written]

    def take(self, suspects: dict[Slot, Suspect]) -> list[Suspect]:
        """Remove those whose wires are written here, and return ones that stand for them."""
        found = {}
        for copies, one in zip(self.members, self.nodes, strict=True):
            for node in copies.nodes:
                laid = {node.slots[name]: slot for name, slot in one.slots.items()}
                for wire in filter(suspects.get, (node.slots[name] for name in copies.written)):
                    _, blame, excuses = suspects.pop(wire)
                    excuses = [laid[each] for each in excuses if each in laid]
                    found[laid[wire], blame, *excuses] = Suspect(laid[wire], blame, excuses)
        return list(found.values())


def _spans(slots: Iterable[Slot]) -> tuple[tuple[int, int], ...]:
    return tuple((slot.offset, slot.size) for slot in slots)


def cells_of(homes: Iterable[Home]) -> list[int]:
    return [cell for home in homes for cell in home.cells]


def lay_out(flat: FlatGraph, order: Sequence[int | Copies], lanes: int) -> list[Sheet]:
    by_count = defaultdict(list)
    for unit in order:
        if isinstance(unit, Copies):
            by_count[len(unit.nodes)].append(unit)
    sheets: list[Sheet] = []
    for members in by_count.values():
        sheets.append(Sheet(members, lanes, sheets[-1].stop if sheets else 0))
    homes = [home for sheet in sheets for home in sheet.homes]
    alone = [flat.nodes[unit] for unit in order if isinstance(unit, int)]
    writers = Counter([flat.slots[0], *fed_slots(flat)])
    writers.update(slot.root for node in alone for slot in own_slots(node).values())
    writers.update(root for home in homes if home.is_written for root in home.roots)
    users = Counter(slot.root for slot in (*flat.outputs.values(), *(x.fired for x in flat.alarms)))
    users.update(slot.root for node in alone for slot in used_slots(node))
    users.update(root for home in homes for root in home.roots)
    for home in homes:
        home.is_fetched = any(writers[root] > home.is_written for root in home.roots)
        home.is_shown = home.is_written and any(users[root] > 1 for root in home.roots)
    return sheets


def private_places(sheets: Sequence[Sheet], cells: int) -> tuple[Offsets, Offsets]:
    """For each cell of the buffer, which number of the sheets stands in for it, or else -1.

    Returns which row each page of the buffer has, and the rows. Pages with only -1 share the first,
    since a buffer may hold millions of training values.
    """
    places = np.full(cells + -cells % PAGE, -1)
    for sheet in sheets:
        private = cells_of(home for home in sheet.homes if home.is_private)
        numbers = np.arange(sheet.offsets.size).reshape(sheet.offsets.shape)
        places[sheet.offsets[:, private]] = sheet.start * sheet.lanes + numbers[:, private]
    pages = places.reshape(-1, PAGE)
    is_used = (pages >= 0).any(axis=1)
    return is_used.cumsum() * is_used, np.vstack([np.full(PAGE, -1), pages[is_used]])
