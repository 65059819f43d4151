"""Prints a short loop as vectors, if its turns can be taken at once.

LLVM unrolls such a loop and then pairs up the pieces by their likeness, across the rows of a matrix
too. The shuffles that follow cost more than the arithmetic, and every `if` stays a branch.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator

from faultgraph.engine.native.cells import cell_at
from faultgraph.engine.native.ir import TYPES, IrFunction
from faultgraph.engine.native.straight import StraightLoop, as_row
from faultgraph.engine.translate.form import (
    Address,
    Conditional,
    Count,
    Literal,
    Load,
    Operation,
    Routine,
    Typed,
    Variable,
    Write,
    parts,
)

WIDTH = 4
"""Elements in a vector. The masks of a wider one cost more to pack than it gains."""
MOST_REPEATED = 100
"""Steps. A longer body is printed once, in a loop over its vectors."""
DEEP = 15
"""Steps that each wait for the last. A processor looks too little ahead to overlap two such chains,
so the vectors of a deeper body take turns."""
ROW_LENGTHS = range(4, 21)
"""A shorter row gains less than its packing costs, and LLVM vectorises a longer loop well."""


class RowPrinter(IrFunction, ABC):
    routine: Routine
    counters: dict[str, str]

    @abstractmethod
    def value(self, value: Typed) -> str: ...

    @abstractmethod
    def operate(self, value: Operation, operands: list[str]) -> str: ...

    def in_row(self, loop: Count) -> bool:
        """Print the loop as vectors, if it can be."""
        match loop.start, loop.stop, loop.stride:
            case Literal(first), Literal(last), Literal(1) if last - first in ROW_LENGTHS:
                start, stop = int(first), int(last)
            case _:
                return False
        row = as_row(loop, stop - start, self.routine)
        if not row:
            return False
        counter, lengths = loop.counter.name, _pieces(stop - start)
        last, repeats = lengths[-1], lengths.count(WIDTH)
        if len(row.steps) > MOST_REPEATED and repeats > 1:
            with self.counting(repeats) as turn:
                done = self.let(f"mul nsw i64 {turn}, {WIDTH}")
                place = self.let(f"add nsw i64 {done}, {start}")
                _in_turn([self.piece(row, counter, place, WIDTH)])
            start, lengths = start + repeats * WIDTH, lengths[repeats:]
        pieces = [
            self.piece(row, counter, str(start + WIDTH * i), length)
            for i, length in enumerate(lengths)
        ]
        is_deep = len(row.steps) <= MOST_REPEATED and _depth(row) > DEEP
        for group in [pieces] if is_deep else [[each] for each in pieces]:
            _in_turn(group)
        self.leave_last(row, counter, last)
        return True

    def piece(self, row: StraightLoop, counter: str, first: str, length: int) -> Iterator[None]:
        """So many turns at once. It pauses after each step."""

        def vector(value: Typed) -> str:
            text = self.value(value)
            if isinstance(value, Variable) and value.name in row.varying:
                return text
            with self.as_vector(length):
                return self.splat(text, TYPES[value.kind])

        def gathered(load: Load) -> str:
            result = "poison"
            for lane in range(length):
                self.counters[counter] = self.let(f"add nsw i64 {first}, {lane}")
                element = f"double {self.value(load)}, i64 {lane}"
                result = self.let(f"insertelement <{length} x double> {result}, {element}")
            self.counters[counter] = first
            return result

        def vector_step(value: Typed) -> str:
            if isinstance(value, Load):
                if not cell_at(value.memory, value.index).moves_with(counter):
                    return gathered(value)
                return self.let(f"load <{length} x double>, {self.place(value)}")
            if isinstance(value, Conditional):
                flag, then, otherwise = map(vector, (value.condition, value.then, value.otherwise))
                with self.as_vector(length):
                    return self.select(flag, then, otherwise, TYPES[value.kind])
            assert isinstance(value, Operation)
            operands = [vector(each) for each in value.operands]
            with self.as_vector(length):
                return self.operate(value, operands)

        own = self.counters = self.counters | {counter: first}
        for step in row.steps:
            name = step.variable.name
            self.counters[name] = (vector_step if name in row.varying else self.value)(step.value)
            yield
            self.counters = own
        read = {step.value.memory for step in row.steps if isinstance(step.value, Load)}
        for write in row.writes:
            if not cell_at(write.memory, write.index).stays(counter):
                value = vector(write.value)
                if write.memory in read:
                    with self.as_vector(length):
                        value = self.fenced(value)
                self.lines.append(f"store <{length} x double> {value}, {self.place(write)}")

    def leave_last(self, row: StraightLoop, counter: str, length: int) -> None:
        """A cell that every turn writes keeps what the last one wrote."""
        for write in row.writes:
            if cell_at(write.memory, write.index).stays(counter):
                value = self.value(write.value)
                if isinstance(write.value, Variable) and write.value.name in row.varying:
                    value = self.let(
                        f"extractelement <{length} x double> {value}, i64 {length - 1}"
                    )
                self.lines.append(f"store double {value}, {self.place(write)}")

    def place(self, access: Load | Write) -> str:
        return f"ptr {self.value(Address(access.memory, access.index))}, align 8"


def _pieces(turns: int) -> list[int]:
    """A single turn that is left over joins the piece before."""
    whole, rest = divmod(turns - 2, WIDTH)
    return [WIDTH] * whole + [rest + 2]


def _depth(row: StraightLoop) -> int:
    depths: dict[str, int] = {}
    for step in row.steps:
        names = (each.name for each in parts([step.value]) if isinstance(each, Variable))
        depths[step.variable.name] = 1 + max((depths.get(name, 0) for name in names), default=0)
    return max(depths.values(), default=0)


def _in_turn(pieces: list[Iterator[None]]) -> None:
    for _ in zip(*pieces, strict=True):
        pass
