"""The loop of the compiled engine, over a buffer with a vector in each cell.

Each channel but the first has an address for each lane, since streams keep their own arrays.
The loop never goes on within a sample: the streams take alone each one that it stops in.
"""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from faultgraph.engine.lanes.divergence import Divergence
from faultgraph.engine.lanes.masks import ALL, MaskedFunction
from faultgraph.engine.lanes.printer import lanes_symbol
from faultgraph.engine.lanes.width import lane_count
from faultgraph.engine.native.calm import CalmPrinter
from faultgraph.engine.native.drive import with_drive
from faultgraph.engine.native.ir import IrModule
from faultgraph.engine.native.loop import LoopPrinter
from faultgraph.engine.native.program import Code
from faultgraph.engine.translate.form import Routine
from faultgraph.graph.flat import FlatGraph, Node, Slot

MOST_CELLS = 2400
"""`mt_rls_mswd` is just below this, and gains a third. The wider chains gain nothing."""


def lanes_code(flat: FlatGraph, steps: Sequence[Routine | None]) -> Code | None:
    """None if numba compiles a step, or if the graph is so wide that one stream fills vectors."""
    if None in steps or len(flat.initial) > MOST_CELLS:
        return None
    return Code(with_drive(LaneLoopPrinter(IrModule(len(flat.initial)), flat, steps)))


class LaneLoopPrinter(MaskedFunction, LoopPrinter):
    def __init__(self, module: IrModule, flat: FlatGraph, steps: Sequence[Routine | None]) -> None:
        self.lanes = lane_count()
        super().__init__(module, flat, steps)
        self.width, self.has_fits = self.lanes, False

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

    def only_if(self, flag: str, is_rare: bool = False) -> AbstractContextManager[None]:
        return self.under(flag, is_rare=is_rare)

    def fill(self, slot: Slot, source: str | None) -> None:
        if slot.size:
            with self.counting(slot.size) as index:
                value = self.load(self.offset(source, index)) if source else "zeroinitializer"
                self.put(value, self.offset(self.at(slot), index))

    def call(self, node: Node, step: Routine, arguments: list[str]) -> None:
        sizes = {name: slot.size for name, slot in node.slots.items()}
        is_inlined, divergence = step in self.inlined, Divergence(step, ())

        def write() -> None:
            symbol = lanes_symbol(
                self.module, self.lanes, step, is_inlined, sizes, divergence, self.mask == ALL
            )
            mask = f"{self.type('i1')} {self.mask}"
            self.lines.append(f"call void {symbol}({', '.join([*arguments, mask])})")

        if node.enable:
            self.twice(self.mask, write)
        else:
            write()


class CalmLanePrinter(CalmPrinter, LaneLoopPrinter):
    """It gives up unless all lanes are calm."""
