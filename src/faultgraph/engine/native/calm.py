"""A second loop, for stretches of samples at which nothing happens.

It has no branch but its own, and takes the whole stretch or leaves the buffer as it was.
"""

from collections.abc import Sequence

from faultgraph.engine.calm.stretch import Stretch, stretch_of
from faultgraph.engine.native.ir import IrModule
from faultgraph.engine.native.loop import FORMALS, LoopPrinter
from faultgraph.engine.native.printer import symbol_of
from faultgraph.engine.translate.form import Routine
from faultgraph.graph.flat import FlatGraph, Slot


class CalmPrinter(LoopPrinter):
    """Its function returns `stop` if it has taken the rows, and else `start`."""

    stretch: Stretch

    @classmethod
    def text_for(cls, flat: FlatGraph, steps: Sequence[Routine | None]) -> str | None:
        """Of a module, if the graph suits."""
        if not (stretch := stretch_of(flat)):
            return None
        printer = cls(IrModule(len(flat.initial)), flat, steps)
        printer.stretch = stretch
        return printer.module_text()

    def text(self) -> str:
        stretch, is_recording = self.stretch, self.is_recording()
        self.entry += f"%cells = alloca [{stretch.cells} x {self.type()}]", "%fault = alloca double"
        self.run(stretch.begin)
        last = self.let("sub nsw i64 %stop, 1")
        is_silent = self.let(f"xor i1 {is_recording}, true")
        # A loop for each, since a branch in it would undo the order of its operations.
        for flag in (is_recording, is_silent):
            with self.when(flag), self.counting(self.let(f"sub nsw i64 {last}, %start")) as index:
                self.sample(self.let(f"add nsw i64 %start, {index}"), stretch.turn)
                if flag is is_recording:
                    self.record_all()
        self.sample(last, stretch.finish)
        with self.when(is_recording):
            self.record_all()
        self.end("ret i64 %stop")
        return self.finished(f"i64 @calm({FORMALS}) nounwind noinline alignstack(64)")

    def sample(self, row: str, routine: Routine) -> None:
        self.row = row
        self.feed_all()
        self.run(routine)

    def run(self, routine: Routine) -> None:
        self.lines.append("store double 0.0, ptr %fault")
        self.call_whole(routine, "ptr %buffer, ptr %cells, ptr %fault")
        fault = self.let("load double, ptr %fault")
        with self.when(self.let(f"fcmp one double {fault}, 0.0"), is_rare=True):
            self.end("ret i64 %start")

    def call_whole(self, routine: Routine, arguments: str) -> None:
        self.lines.append(f"call void {symbol_of(self.module, routine, True)}({arguments})")

    def admitted(self, value: str) -> str:
        """Inputs are tested with the wires."""
        return value

    def at(self, slot: Slot) -> str:
        return self.offset("%cells", slot.offset)
