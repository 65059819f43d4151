"""Prints the functions that work on a sheet, each as a loop over its groups."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from faultgraph.engine.banks.copies import Copies
from faultgraph.engine.banks.layout import Home, Sheet, cells_of
from faultgraph.engine.guard import Suspect
from faultgraph.engine.native.ir import IrModule
from faultgraph.engine.native.sizes import size_of
from faultgraph.engine.vectors.nodes import MaskedLoopPrinter
from faultgraph.graph.flat import FlatGraph, Slot

HEAVIEST_IN_A_STAGE = 100
"""Statements and operands. To inline heavier steps gains a tenth, and doubles the compile."""
MOVE_LENGTHS = 4, 2, 1
"""Cells that move at once, where they lie side by side in each copy."""
MOST_IN_LINE = 4
"""Moves. More are made by a loop."""


class SheetPrinter(MaskedLoopPrinter):
    """Each of the first four methods prints one function, and returns its symbol.

    That takes the stream's buffer, the channels and the sheets. `%buffer` is a group's cells.
    """

    def __init__(self, module: IrModule, flat: FlatGraph, sheet: Sheet) -> None:
        steps = [each.step for each in sheet.members]
        super().__init__(module, replace(flat, nodes=sheet.nodes), steps)
        self.sheet = sheet
        self.inlined = {step for step in self.inlined if size_of([step]) <= HEAVIEST_IN_A_STAGE}

    def stage(self, stage: Sequence[Copies]) -> str:
        """It takes the steps of one sample."""
        sheet = self.sheet
        with self.groups():
            for home in sheet.used_by(stage):
                if home.is_fetched:
                    self.fetch(home)
            for place in map(sheet.members.index, stage):
                self.node(place, sheet.nodes[place])
            self.show(cells_of(home for home in sheet.written_by(stage) if home.is_shown))
        return self.defined("stage")

    def inward(self, homes: Sequence[Home]) -> str:
        with self.groups():
            self.take(cells_of(homes), "%stream")
        return self.defined("inward")

    def outward(self, homes: Sequence[Home]) -> str:
        with self.groups():
            self.show(cells_of(homes))
        return self.defined("outward")

    def test(self, suspects: Sequence[Suspect]) -> str:
        """It returns whether the guard's checks must run."""
        self.store("zeroinitializer", found := self.local("i1"), "i1")
        with self.groups():
            flags = self.is_suspect(suspects), self.load(found, "i1")
            self.store(self.let(f"or {self.type('i1')} {', '.join(flags)}"), found, "i1")
        return self.defined("test", self.has_any(self.load(found, "i1")))

    def defined(self, name: str, result: str = "false") -> str:
        self.end(f"ret i1 {result}")
        formals = "ptr noalias %stream, ptr noalias %channels, ptr noalias %sheets"
        text = self.finished(f"internal i1 @NAME({formals}) nounwind noinline")
        return self.module.define((name, text), name, lambda: text)

    @contextmanager
    def groups(self) -> Iterator[None]:
        sheet = self.sheet
        with self.counting(sheet.groups, is_rolled=True) as group:
            first = self.let(f"mul nsw i64 {group}, {sheet.size}")
            cells = f"ptr {self.offset('%sheets', sheet.start)}, i64 {first}"
            self.lines.append(f"%buffer = getelementptr inbounds {self.cell_type}, {cells}")
            self.table = self.offset(self.module.wholes(sheet.offsets), first, self.type("i32"))
            yield

    def fetch(self, home: Home) -> None:
        if len({slot.offset for slot in home.column}) > 1:
            self.take(home.cells, "%stream")
        elif home.cells:
            shared = self.offset("%stream", home.column[0].offset, "double")
            with self.counting(len(home.cells)) as index:
                value = self.let(f"load double, ptr {self.offset(shared, index, 'double')}")
                cell = self.offset(self.offset("%buffer", home.start), index)
                self.store(self.splat(value, "double"), cell)

    def fill(self, slot: Slot, source: str | None) -> None:
        if source:
            self.take(slot.offsets, self.initial)
        else:
            super().fill(slot, None)

    def take(self, cells: Sequence[int], buffer: str) -> None:
        for length, first in self.moves(cells):
            row, places = f"<{length} x double>", self.places(buffer, first)
            rows = [self.let(f"load {row}, ptr {place}, align 8") for place in places]
            for i, vector in enumerate(self.transposed(rows, length)):
                self.put(vector, self.offset(self.offset("%buffer", first), i))

    def show(self, cells: Sequence[int]) -> None:
        for length, first in self.moves(cells):
            start, places = self.offset("%buffer", first), self.places("%stream", first)
            vectors = [self.load(self.offset(start, i)) for i in range(length)]
            for row, place in zip(self.transposed(vectors, self.lanes), places, strict=True):
                self.lines.append(f"store <{length} x double> {row}, ptr {place}, align 8")

    def moves(self, cells: Sequence[int]) -> Iterator[tuple[int, str]]:
        """The length and the first cell of each move that is to be printed."""
        is_joined = (np.diff(self.sheet.offsets, axis=1) == 1).all(axis=(0, 2))
        runs: list[list[int]] = []
        for cell in cells:
            if runs and runs[-1][-1] == cell - 1 and is_joined[cell - 1]:
                runs[-1].append(cell)
            else:
                runs.append([cell])
        firsts: dict[int, list[int]] = defaultdict(list)
        for run in runs:
            length = next(each for each in MOVE_LENGTHS if each <= len(run))
            # The last may overlap the one before.
            firsts[length] += [*run[:-length:length], run[-length]]
        for length, each in firsts.items():
            if len(each) <= MOST_IN_LINE:
                yield from ((length, str(first)) for first in each)
                continue
            with self.counting(len(each), is_rolled=True) as index:
                yield length, self.whole_at(self.module.wholes(each), index)

    def places(self, buffer: str, cell: str) -> list[str]:
        """Where a cell's number for each lane belongs."""
        row = self.offset(self.table, cell, self.type("i32"))
        return [self.offset(buffer, self.whole_at(row, i), "double") for i in range(self.lanes)]

    def transposed(self, rows: list[str], length: int) -> list[str]:
        """Element by element, of which LLVM makes a few shuffles."""
        given, wanted = f"<{length} x double>", f"<{len(rows)} x double>"
        columns = ["poison"] * length
        for i, j in np.ndindex(length, len(rows)):
            value = self.let(f"extractelement {given} {rows[j]}, i64 {i}")
            columns[i] = self.let(f"insertelement {wanted} {columns[i]}, double {value}, i64 {j}")
        return columns
