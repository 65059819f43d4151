"""The loop of the compiled engine, over a buffer with a vector in each cell.

Each channel but the first has an address for each lane, since streams keep their own arrays.
The loop never goes on within a sample: the streams take alone each one that it stops in.
"""

from collections.abc import Sequence

from faultgraph.engine.native.calm import CalmPrinter
from faultgraph.engine.native.drive import with_drive
from faultgraph.engine.native.ir import IrModule
from faultgraph.engine.native.program import Code
from faultgraph.engine.translate.form import Routine
from faultgraph.engine.vectors.divergence import Divergence
from faultgraph.engine.vectors.masks import ALL
from faultgraph.engine.vectors.nodes import MaskedLoopPrinter
from faultgraph.engine.vectors.printer import lanes_symbol
from faultgraph.graph.flat import FlatGraph, Slot

MOST_CELLS = 2400
"""`mt_rls_mswd` is just below this, and gains a third. The wider chains gain nothing."""


def lanes_code(flat: FlatGraph, steps: Sequence[Routine | None]) -> Code | None:
    """None if numba compiles a step, or if the graph is so wide that one stream fills vectors."""
    if None in steps or len(flat.initial) > MOST_CELLS:
        return None
    return Code(with_drive(LaneLoopPrinter(IrModule(len(flat.initial)), flat, steps)))


class LaneLoopPrinter(MaskedLoopPrinter):
    def channel(self, place: int, lane: int = 0) -> str:
        with self.in_width(False):
            return super().channel(place * self.lanes + lane)

    def elements(self, channel: int, slot: Slot, index: str) -> list[str]:
        rows = [self.row_of(self.channel(channel, lane), slot) for lane in range(self.lanes)]
        return [self.offset(row, index, "double") for row in rows]

    def read(self, channel: int, slot: Slot, index: str) -> str:
        return self.gather(self.elements(channel, slot, index))

    def record(self, channel: int, slot: Slot) -> None:
        if slot.size:
            with self.counting(slot.size) as index:
                value = self.load(self.offset(self.at(slot), index))
                self.scatter(value, self.elements(channel, slot, index))


class CalmLanePrinter(CalmPrinter, LaneLoopPrinter):
    """It gives up unless all lanes are calm."""

    def call_whole(self, routine: Routine, arguments: str) -> None:
        sizes = {each.name: self.stretch.cells for each in routine.members}
        divergence = Divergence(routine, ())
        symbol = lanes_symbol(self.module, self.lanes, routine, True, sizes, divergence, True)
        self.lines.append(f"call void {symbol}({arguments}, {self.type('i1')} {ALL})")
