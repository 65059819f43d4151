"""The statements of a routine as they are written out, with its temporaries and checks."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from faultgraph.engine.translate.arithmetic import ZERO, OutsideSubset, bounds, literal, negate
from faultgraph.engine.translate.form import (
    FAULT,
    UNBOUNDED,
    WHOLE,
    Assign,
    Bounds,
    Branch,
    Literal,
    Member,
    Memory,
    Return,
    Scalar,
    Statement,
    Typed,
    Variable,
    Write,
)

Value = Any
"""An `Typed`, an `ArrayView`, a tuple of values, or any Python object that is known already."""

LEFT_OUT = Member("")
"""In place of a field that an export does not keep. Writes to it are dropped."""


@dataclass(frozen=True)
class ArrayView:
    """Some elements of a memory, as numpy would index them."""

    memory: Memory | None
    """None if it is empty, or a part that is out of range."""
    offset: Typed
    shape: tuple[Typed, ...]
    strides: tuple[int, ...]

    @property
    def is_empty(self) -> bool:
        return ZERO in self.shape


def whole_array(memory: Memory | None, shape: tuple[int, ...]) -> ArrayView:
    strides = [1]
    for size in reversed(shape[1:]):
        strides.insert(0, strides[0] * size)
    return ArrayView(None if 0 in shape else memory, ZERO, (*map(literal, shape),), (*strides,))


def scalar(value: Value) -> Typed:
    if isinstance(value, Typed):
        return value
    if isinstance(value, ArrayView):
        raise OutsideSubset("an array where a number must be; loop over its elements")
    raise OutsideSubset(f"a {type(value).__name__} where a number must be")


class Draft:
    def __init__(self, names: set[str], is_checked: bool, call: Callable[..., Value]) -> None:
        self.statements: list[Statement] = []
        self.is_checked = is_checked
        self.call = call
        """Writes a call of a Python function with some values, and gives what it returns."""
        self._names = names

    def emit(self, statement: Statement) -> None:
        self.statements.append(statement)

    @contextmanager
    def nested(self) -> Iterator[list[Statement]]:
        """Gathers the statements of an inner block."""
        outer, self.statements = self.statements, []
        try:
            yield self.statements
        finally:
            self.statements = outer

    def temporary(self, hint: str, kind: Scalar, limits: Bounds = UNBOUNDED) -> Variable:
        name, number = hint, 1
        while name in self._names:
            number += 1
            name = f"{hint}_{number}"
        self._names.add(name)
        return Variable(name, kind, limits if kind == WHOLE else UNBOUNDED)

    def kept(self, value: Value, hint: str, is_steady: Callable[[Typed], bool]) -> Value:
        """A value that later statements cannot change. What `is_steady` needs no copy."""
        if isinstance(value, tuple):
            return tuple(self.kept(each, hint, is_steady) for each in value)
        if isinstance(value, ArrayView):
            offset = self.kept(value.offset, f"{hint}_start", is_steady)
            shape = self.kept(value.shape, f"{hint}_length", is_steady)
            return replace(value, offset=offset, shape=shape)
        if not isinstance(value, Typed) or isinstance(value, Literal) or is_steady(value):
            return value
        variable = self.temporary(hint, value.kind, bounds(value))
        self.emit(Assign(variable, value))
        return variable

    def named(self, value: Typed, hint: str) -> Typed:
        """A value that is cheap to use twice."""
        result: Typed = self.kept(value, hint, lambda each: isinstance(each, Variable))
        return result

    def require(self, condition: Typed) -> None:
        """In a checked routine, give up unless the condition holds."""
        if self.is_checked:
            self.give_up_if(negate(condition))

    def give_up_if(self, condition: Typed) -> None:
        if not (isinstance(condition, Literal) and not condition.value):
            self.emit(Branch(condition, [Write(FAULT, ZERO, literal(1.0)), Return(())], [], True))
