"""A program that keeps its banks in sheets for the length of each call of `drive`.

Alarms, probes and the guard's checks leave the loop, but not that call. So they cost no more than
without sheets, and between calls all state is in the buffer.
"""

import ctypes

from faultgraph.engine.banks.copies import schedule
from faultgraph.engine.banks.layout import PAGE, private_places
from faultgraph.engine.banks.loop import BankLoopPrinter
from faultgraph.engine.calm import stretch
from faultgraph.engine.native.drive import with_drive
from faultgraph.engine.native.ir import IrFunction, IrModule
from faultgraph.engine.native.program import DriveTable, Program
from faultgraph.engine.vectors.width import ALIGNMENT
from faultgraph.graph.flat import FlatGraph

SYMBOL = "drive_banks"


class BankProgram(Program):
    """For a graph with no bank that suits lanes, it is the plain program."""

    def printed(self, flat: FlatGraph) -> tuple[str, str]:
        # A small graph gains as much from its calm loop, which knows nothing of sheets.
        suits = len(flat.initial) > stretch.MOST_CELLS and not self.foreign
        if not (order := suits and schedule(flat.own_nodes, self.steps)):
            return super().printed(flat)
        loop = BankLoopPrinter(IrModule(len(flat.initial)), flat, self.steps, order)
        loop.module.parts.append(_CallPrinter(loop).text())
        return with_drive(loop), SYMBOL


class _CallPrinter(IrFunction):
    """Its function calls `drive` with a copy of the table, whose offsets may lead to the sheets."""

    def __init__(self, loop: BankLoopPrinter) -> None:
        super().__init__(loop.module)
        self.loop = loop
        places = private_places(loop.sheets, len(loop.flat.initial))
        self.pages, self.places = map(self.module.wholes, places)

    def text(self) -> str:
        table = f"[{ctypes.sizeof(DriveTable) // 8} x i64]"
        self.lines.append(f"%copy = alloca {table}")
        self.store(self.load("%given", table), "%copy", table)
        buffer, channels = (self.load(self.field(x), "ptr") for x in ("buffer", "channels"))
        probes = self.load(self.field("probe_count"), "i64")
        watched = self.load(self.field("watched_count"), "i64")
        numbers = self.loop.sheets[-1].stop * self.loop.sheets[-1].lanes
        listed = self.let(f"add i64 {probes}, {watched}")
        room, sheets = self.allocated(self.let(f"add i64 {numbers}, {listed}"))
        self.store(sheets, self.field("foreign"), "ptr")
        self.store("null", self.field("calm"), "ptr")
        lists = self.offset(sheets, numbers)
        shift = self.let(f"ashr i64 {self.bytes_between(buffer, sheets)}, 3")
        self.redirect("probes", probes, lists, shift)
        self.redirect("watched", watched, self.offset(lists, probes), shift)
        inward, outward = self.loop.around_a_call()
        arguments = f"ptr {buffer}, ptr {channels}, ptr {sheets}"
        self.lines += [f"call i1 {symbol}({arguments})" for symbol in inward]
        count = self.let("call i64 @drive(ptr %copy, i64 %start, i64 %stop) noinline")
        self.lines += [f"call i1 {symbol}({arguments})" for symbol in outward]
        self.lines.append(f"call void @free(ptr {room})")
        self.end(f"ret i64 {count}")
        return self.finished(f"i64 @{SYMBOL}(ptr %given, i64 %start, i64 %stop) nounwind")

    def field(self, name: str) -> str:
        return self.offset("%copy", getattr(DriveTable, name).offset, "i8")

    def allocated(self, numbers: str) -> tuple[str, str]:
        """Room that may be too much for a thread's stack, and its first place for a vector."""
        self.module.declare("ptr @malloc(i64)")
        self.module.declare("void @free(ptr)")
        size = self.let(f"add i64 {self.let(f'mul i64 {numbers}, 8')}, {ALIGNMENT}")
        room = self.let(f"call ptr @malloc(i64 {size})")
        gap = self.let(f"and i64 {self.bytes_between(room, 'null')}, {ALIGNMENT - 1}")
        return room, self.offset(room, gap, "i8")

    def bytes_between(self, first: str, second: str) -> str:
        start, stop = (self.let(f"ptrtoint ptr {each} to i64") for each in (first, second))
        return self.let(f"sub i64 {stop}, {start}")

    def redirect(self, name: str, count: str, target: str, shift: str) -> None:
        """Replace a list of offsets by one at `target`. The sheets lie `shift` past the buffer."""
        source = self.load(self.field(name), "ptr")
        self.store(target, self.field(name), "ptr")
        has_any = self.let(f"icmp ne i64 {count}, 0")
        with self.when(has_any), self.counting(count, is_rolled=True) as index:
            offset = self.load(self.offset(source, index), "i64")
            page = self.whole_at(self.pages, self.let(f"udiv i64 {offset}, {PAGE}"))
            row = self.offset(self.places, page, f"[{PAGE} x i32]")
            place = self.whole_at(row, self.let(f"urem i64 {offset}, {PAGE}"))
            is_laid = self.let(f"icmp sge i64 {place}, 0")
            offset = self.select(is_laid, self.let(f"add i64 {place}, {shift}"), offset, "i64")
            self.store(offset, self.offset(target, index), "i64")
