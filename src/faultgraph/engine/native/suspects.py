"""Prints the quick test that tells whether the guard's checks need to run at a sample."""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from faultgraph.engine.guard import Suspect
from faultgraph.engine.native.ir import IrFunction
from faultgraph.engine.native.sizes import LARGEST_LOCAL
from faultgraph.graph.flat import Slot

ROW = 4
"""Elements that are added at once."""
_ROW = f"<{ROW} x double>"

_TOTAL = """
define internal CELL @NAME(ptr %cells, i64 %size) alwaysinline {
entry:
  br label %cell
cell:
  %i = phi i64 [0, %entry], [%next, %cell]
  %sum = phi CELL [zeroinitializer, %entry], [%more, %cell]
  %place = getelementptr inbounds CELL, ptr %cells, i64 %i
  %value = load CELL, ptr %place
  %more = fadd reassoc nsz CELL %sum, %value
  %next = add nsw i64 %i, 1
  %goes_on = icmp slt i64 %next, %size
  br i1 %goes_on, label %cell, label %done
done:
  ret CELL %more
}
"""


class SuspectPrinter(IrFunction, ABC):
    @abstractmethod
    def at(self, slot: Slot) -> str: ...

    def is_suspect(self, suspects: Sequence[Suspect]) -> str:
        """Whether the checks must run."""
        flags, summed = [], []
        for wire, blame, excuses in suspects:
            if blame == "own":
                is_lost = self.negated(self.are_finite([wire]))
                flags.append(
                    self.let(f"and {self.type('i1')} {is_lost}, {self.are_finite(excuses)}")
                )
            elif blame == "infinity" and wire.size <= LARGEST_LOCAL:
                cells = (self.offset(self.at(wire), i) for i in range(wire.size))
                flags += [self.is_infinite(self.load(cell)) for cell in cells]
            else:
                summed.append(wire)
        found = self.negated(self.are_finite(summed))
        for flag in flags:
            found = self.let(f"or {self.type('i1')} {found}, {flag}")
        return found

    def are_finite(self, wires: Sequence[Slot]) -> str:
        return self.all_finite(self.sums(wires))

    def sums(self, wires: Sequence[Slot]) -> dict[str, str]:
        """By type: that of single elements, and that of rows if there are any."""
        cell = self.type()
        terms: dict[str, list[str]] = {cell: []}
        for wire in wires:
            if wire.size > LARGEST_LOCAL:
                total = self.module.define("total", "total", lambda: _TOTAL.replace("CELL", cell))
                scan = f"call {cell} {total}(ptr {self.at(wire)}, i64 {wire.size})"
                terms[cell].append(self.let(scan))
                continue
            whole = wire.size - wire.size % ROW if self.width == 1 else 0
            for i in (*range(0, whole, ROW), *range(whole, wire.size)):
                kind, place = _ROW if i < whole else cell, self.offset(self.at(wire), i)
                terms.setdefault(kind, []).append(self.let(f"load {kind}, ptr {place}, align 8"))
        return {kind: self.sum_of(kind, each) for kind, each in terms.items()}

    def sum_of(self, kind: str, terms: list[str]) -> str:
        while len(terms) > 1:
            terms.append(self.let(f"fadd nsz {kind} {terms.pop(0)}, {terms.pop(0)}"))
        return terms[0] if terms else "zeroinitializer"

    def all_finite(self, sums: Mapping[str, str]) -> str:
        is_finite = self.is_finite(sums[self.type()])
        if len(sums) > 1:
            with self.as_vector(ROW):
                flags = self.is_finite(sums[_ROW])
            bits = self.let(f"bitcast <{ROW} x i1> {flags} to i{ROW}")
            is_finite = self.let(f"and i1 {is_finite}, {self.let(f'icmp eq i{ROW} {bits}, -1')}")
        return is_finite
