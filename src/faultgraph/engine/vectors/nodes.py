"""Prints a node for several lanes at once, with its `enable` and `reset` as masks."""

from collections.abc import Sequence
from contextlib import AbstractContextManager

from faultgraph.engine.native.ir import IrModule
from faultgraph.engine.native.loop import LoopPrinter
from faultgraph.engine.translate.form import Routine
from faultgraph.engine.vectors.divergence import Divergence
from faultgraph.engine.vectors.masks import ALL, MaskedFunction
from faultgraph.engine.vectors.printer import lanes_symbol
from faultgraph.engine.vectors.width import lane_count
from faultgraph.graph.flat import FlatGraph, Node, Slot


class MaskedLoopPrinter(MaskedFunction, LoopPrinter):
    def __init__(self, module: IrModule, flat: FlatGraph, steps: Sequence[Routine | None]) -> None:
        self.lanes = lane_count()
        super().__init__(module, flat, steps)
        self.width, self.has_fits = self.lanes, False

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
