"""Prints a short loop as one vector, if all its turns can be taken at once.

LLVM unrolls such a loop and then pairs up the pieces by their likeness, across the rows of a matrix
too. The shuffles that follow cost more than the arithmetic.
"""

from abc import ABC, abstractmethod

from faultgraph.engine.native.ir import IrFunction
from faultgraph.engine.translate.form import (
    NUMBER,
    Address,
    Call,
    Count,
    Literal,
    Load,
    Operation,
    Typed,
    Variable,
    Write,
    inputs,
    parts,
)

ROW_LENGTHS = range(4, 9)
"""A shorter row gains less than its packing costs, and LLVM vectorises a longer loop well."""
_OF_ELEMENTS = ("+", "-", "*", "/", "negative", "abs", "min", "max", "sqrt")


def row_length(loop: Count) -> int:
    """1 if the turns must come one by one. Arrays that it writes are taken to overlap no other."""
    match loop.start, loop.stop, loop.stride:
        case Literal(start), Literal(stop), Literal(1) if stop - start in ROW_LENGTHS:
            length = int(stop - start)
        case _:
            return 1
    writes = [each for each in loop.body if isinstance(each, Write)]
    if len(writes) < len(loop.body):
        return 1
    used = [part for each in writes for part in parts(inputs(each))]
    if any(isinstance(part, Call) for part in used):
        return 1
    accesses = [part for part in (*writes, *used) if isinstance(part, Load | Write)]
    is_row = all(
        _is_in_step(write.index, loop.counter)
        and _is_elementwise(write.value, loop.counter)
        and all(x.index == write.index for x in accesses if x.memory == write.memory)
        for write in writes
    )
    return length if is_row else 1


class RowPrinter(IrFunction, ABC):
    @abstractmethod
    def value(self, value: Typed) -> str: ...

    @abstractmethod
    def operate(self, value: Operation, operands: list[str]) -> str: ...

    def row(self, loop: Count, length: int) -> None:
        """The counter has its first value."""
        kind = f"<{length} x double>"

        def place(access: Load | Write) -> str:
            return f"ptr {self.value(Address(access.memory, access.index))}, align 8"

        def vector(value: Typed) -> str:
            if not _varies(value, loop.counter):
                first = self.let(f"insertelement {kind} poison, double {self.value(value)}, i32 0")
                mask = f"<{length} x i32> zeroinitializer"
                return self.let(f"shufflevector {kind} {first}, {kind} poison, {mask}")
            if isinstance(value, Load):
                return self.let(f"load {kind}, {place(value)}")
            assert isinstance(value, Operation)
            operands = [vector(each) for each in value.operands]
            with self.as_vector(length):
                return self.operate(value, operands)

        for write in loop.body:
            assert isinstance(write, Write)
            self.lines.append(f"store {kind} {vector(write.value)}, {place(write)}")


def _varies(value: Typed, counter: Variable) -> bool:
    return any(isinstance(x, Variable) and x.name == counter.name for x in parts([value]))


def _is_in_step(index: Typed, counter: Variable) -> bool:
    """Whether it is the counter plus something that stays."""
    if isinstance(index, Operation) and index.operator == "+":
        moving = [each for each in index.operands if _varies(each, counter)]
        return len(moving) == 1 and _is_in_step(moving[0], counter)
    return isinstance(index, Variable) and index.name == counter.name


def _is_elementwise(value: Typed, counter: Variable) -> bool:
    if isinstance(value, Load):
        return _is_in_step(value.index, counter) or not _varies(value, counter)
    if isinstance(value, Operation) and value.kind == NUMBER and value.operator in _OF_ELEMENTS:
        return all(_is_elementwise(each, counter) for each in value.operands)
    return isinstance(value, Literal | Variable) and value.kind == NUMBER
