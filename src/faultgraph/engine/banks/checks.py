"""Prints the guard's checks as a loop over a table, since a bank has thousands of them.

A call for each would take longer to compile than the rest of the graph, and at a gap longer to run.
"""

from collections.abc import Sequence

from faultgraph.engine.guard import Check
from faultgraph.engine.native.ir import IrFunction
from faultgraph.engine.native.printer import symbol_of
from faultgraph.engine.translate.form import Routine
from faultgraph.graph.flat import Node


class ChecksPrinter(IrFunction):
    def symbol(self, checks: Sequence[Node], steps: Sequence[Routine | None]) -> str:
        """Of a function that takes the buffer. It skips the check of a wire that is finite."""
        kinds = {step: kind for kind, step in enumerate(dict.fromkeys(steps)) if step}
        fields = [name for name in Check.fields if name in checks[0].slots]
        rows: list[int] = []
        cells: list[int] = []
        owners = []
        for check, step in zip(checks, steps, strict=True):
            assert step is not None
            wire = check.slots["x"]
            cells += wire.offsets
            owners += [len(rows)] * wire.size
            rows += [*(check.slots[name].offset for name in fields), kinds[step]]
        self.lines += "%latest = alloca i64", "store i64 -1, ptr %latest"
        with self.counting(len(cells), is_rolled=True) as index:
            cell = self.offset("%buffer", self.whole_at(self.module.wholes(cells), index))
            with self.when(self.negated(self.is_finite(self.load(cell))), is_rare=True):
                owner = self.whole_at(self.module.wholes(owners), index)
                with self.when(self.let(f"icmp ne i64 {owner}, {self.load('%latest', 'i64')}")):
                    self.store(owner, "%latest", "i64")
                    self.call(self.offset(self.module.wholes(rows), owner, "i32"), fields, kinds)
        self.end("ret void")
        text = self.finished("internal void @NAME(ptr %buffer) nounwind noinline")
        return self.module.define("checks", "checks", lambda: text)

    def call(self, row: str, fields: list[str], kinds: dict[Routine, int]) -> None:
        """A row has the offset of each field, and then the kind of the step."""
        at = {x: self.offset("%buffer", self.whole_at(row, i)) for i, x in enumerate(fields)}
        found = self.whole_at(row, len(fields))
        for step, kind in kinds.items():
            with self.when(self.let(f"icmp eq i64 {found}, {kind}")):
                arguments = ", ".join(f"ptr {at[each.name]}" for each in step.members)
                self.lines.append(f"call void {symbol_of(self.module, step, False)}({arguments})")
