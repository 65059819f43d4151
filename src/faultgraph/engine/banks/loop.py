"""The loop of a graph with banks: it takes some nodes alone, and calls a function for each stage.

A stage is as many `Copies` in a row as one group can step through before the next begins.
"""

from collections.abc import Callable, Sequence

from faultgraph.engine.banks.checks import ChecksPrinter
from faultgraph.engine.banks.copies import Copies
from faultgraph.engine.banks.layout import Home, Sheet, lay_out
from faultgraph.engine.banks.printer import SheetPrinter
from faultgraph.engine.guard import GuardedGraph, Suspect
from faultgraph.engine.native.ir import IrModule
from faultgraph.engine.native.loop import LoopPrinter
from faultgraph.engine.translate.form import Routine
from faultgraph.engine.vectors.width import lane_count
from faultgraph.graph.flat import FlatGraph, Node, Slot

SHEETS = "%foreign"
"""The graph has no foreign step, and its sheets are given in place of their table."""


class BankLoopPrinter(LoopPrinter):
    def __init__(
        self,
        module: IrModule,
        flat: FlatGraph,
        steps: Sequence[Routine | None],
        order: Sequence[int | Copies],
    ) -> None:
        self.plain = flat.plain if isinstance(flat, GuardedGraph) else flat
        self.sheets = lay_out(self.plain, order, lane_count())
        self.stages: dict[int, tuple[Sheet, list[Copies]]] = {}
        """By the place of the first node of each."""
        places: list[int] = []
        for unit in order:
            if isinstance(unit, int):
                places.append(unit)
            elif places and self.may_join(places[-1], unit):
                self.stages[places[-1]][1].append(unit)
            else:
                places.append(unit.places[0])
                self.stages[places[-1]] = next(x for x in self.sheets if unit in x.members), [unit]
        super().__init__(module, flat, steps, places)

    def may_join(self, place: int, copies: Copies) -> bool:
        if place not in self.stages:
            return False
        sheet, stage = self.stages[place]
        if copies not in sheet.members:
            return False
        earlier = sheet.used_by(stage)
        return not any(home.clashes(other) for home in sheet.used_by([copies]) for other in earlier)

    def on(self, sheet: Sheet) -> SheetPrinter:
        return SheetPrinter(self.module, self.plain, sheet)

    def run(self, symbol: str) -> str:
        return self.let(f"call i1 {symbol}(ptr %buffer, ptr %channels, ptr {SHEETS})")

    def local_slots(self) -> list[Slot]:
        shared = {root for sheet in self.sheets for home in sheet.homes for root in home.roots}
        return [slot for slot in super().local_slots() if slot not in shared]

    def node(self, place: int, node: Node) -> None:
        if place in self.stages:
            sheet, stage = self.stages[place]
            self.run(self.on(sheet).stage(stage))
        else:
            super().node(place, node)

    def is_suspect(self, suspects: Sequence[Suspect]) -> str:
        left = {each.wire: each for each in suspects}
        flags = [self.run(self.on(sheet).test(sheet.take(left))) for sheet in self.sheets]
        found = super().is_suspect(list(left.values()))
        for flag in flags:
            found = self.let(f"or i1 {found}, {flag}")
        return found

    def check(self, is_due: str) -> None:
        checked = {wire.root for wire in self.wires}
        for symbol in self.outward(lambda home: not checked.isdisjoint(home.roots)):
            self.run(symbol)
        first = len(self.own_nodes)
        checks = ChecksPrinter(self.module).symbol(self.flat.nodes[first:], self.steps[first:])
        self.lines.append(f"call void {checks}(ptr %buffer)")

    def outward(self, is_wanted: Callable[[Home], bool]) -> list[str]:
        """The functions that bring some of the buffer up to date."""
        return [
            self.on(sheet).outward([x for x in sheet.homes if x.is_private and is_wanted(x)])
            for sheet in self.sheets
        ]

    def around_a_call(self) -> tuple[list[str], list[str]]:
        """The functions that fill the sheets, and those that empty them into the buffer."""

        def is_kept(home: Home) -> bool:
            return self.has_fits or any(slot.role != "scratch" for slot in home.column)

        inward = [self.on(x).inward([*filter(is_kept, x.homes)]) for x in self.sheets]
        return inward, self.outward(is_kept)
