"""The typed form of a `step`: scalars, flat arrays of numbers, loops, branches and calls.

Sizes and variants are known, so they appear as literals. An expression never has an effect, and
so may be evaluated in any order. Every conversion, wrapped index and check is spelt out, which
leaves a printer nothing to know about Python.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum
from math import inf


class Scalar(IntEnum):
    """Each holds all the values of those before it."""

    FLAG = 0
    WHOLE = 1
    NUMBER = 2


FLAG, WHOLE, NUMBER = Scalar
Bounds = tuple[float, float]
"""The least and the most that a whole number can be."""
UNBOUNDED: Bounds = (-inf, inf)


@dataclass(frozen=True, slots=True)
class Member:
    """A field of the block."""

    name: str


@dataclass(frozen=True, slots=True)
class ArrayParameter:
    name: str


@dataclass(frozen=True, slots=True)
class Lookup:
    """A table of constants."""

    name: str
    values: tuple[float, ...]


Memory = Member | ArrayParameter | Lookup
FAULT = ArrayParameter("(fault)")
"""One number, which a checked or calm routine sets before it gives up."""


@dataclass(slots=True)
class Literal:
    value: float
    kind: Scalar
    name: str = ""
    """What the source calls it."""


@dataclass(frozen=True, slots=True)
class Variable:
    name: str
    kind: Scalar
    bounds: Bounds = UNBOUNDED


@dataclass(slots=True)
class Load:
    memory: Memory
    index: Typed
    kind: Scalar = NUMBER


@dataclass(slots=True)
class Address:
    """Where an array begins. Only a call or a `before` takes one."""

    memory: Memory
    index: Typed
    kind: Scalar = NUMBER


@dataclass(slots=True)
class Operation:
    """An operator of C, a function of libm, or one of the words below. Operands are of one kind.

    convert, negative, not, abs, isnan, isfinite   as in Python; a whole number is cut towards 0
    min, max                                       as in Python: the first, unless the second wins
    / and % of whole numbers                       as in C: towards 0
    logb, two_to                                   as in `quick`: exact, within a range
    before                                         whether one address is below another
    """

    operator: str
    operands: tuple[Typed, ...]
    kind: Scalar
    bounds: Bounds = UNBOUNDED


@dataclass(slots=True)
class Conditional:
    """Only the side that is chosen may be evaluated. `and` and `or` are written with it."""

    condition: Typed
    then: Typed
    otherwise: Typed
    kind: Scalar


@dataclass(slots=True)
class Call:
    """Of a routine that writes nothing and has one result."""

    routine: Routine
    arguments: tuple[Typed, ...]
    kind: Scalar


Typed = Literal | Variable | Load | Address | Operation | Conditional | Call


@dataclass(slots=True)
class Assign:
    variable: Variable
    value: Typed


@dataclass(slots=True)
class Write:
    memory: Memory
    index: Typed
    value: Typed


@dataclass(slots=True)
class Invoke:
    routine: Routine
    arguments: tuple[Typed, ...]
    results: tuple[Variable, ...]


@dataclass(slots=True)
class Branch:
    condition: Typed
    then: list[Statement]
    otherwise: list[Statement]
    gives_up: bool = False
    """Whether `then` returns with `FAULT` set, after which nothing that was written counts."""


@dataclass(slots=True)
class Count:
    """Nothing in the body changes the counter, `stop` or `stride`."""

    counter: Variable
    start: Typed
    stop: Typed
    stride: Typed
    is_rising: bool
    body: list[Statement]


@dataclass(slots=True)
class Repeat:
    condition: Typed
    body: list[Statement]


@dataclass(slots=True)
class Jump:
    word: str
    """break or continue."""


@dataclass(slots=True)
class Return:
    values: tuple[Typed, ...]


Statement = Assign | Write | Invoke | Branch | Count | Repeat | Jump | Return


@dataclass(eq=False, repr=False)
class Routine:
    """A Python function or method, for one list of argument types."""

    name: str
    doc: str
    parameters: tuple[Variable | ArrayParameter, ...]
    results: tuple[Variable, ...]
    """The kind and bounds of each."""
    body: list[Statement]
    members: tuple[Member, ...]
    """The fields that it uses, itself or through those that it calls."""
    written: frozenset[Memory]
    """The members and parameters that it writes, likewise."""
    returns_tuple: bool
    is_seldom: bool


def bodies(statement: Statement) -> tuple[list[Statement], ...]:
    if isinstance(statement, Branch):
        return statement.then, statement.otherwise
    return (statement.body,) if isinstance(statement, Count | Repeat) else ()


def statements(body: Iterable[Statement]) -> Iterator[Statement]:
    """At any depth."""
    for statement in body:
        yield statement
        for inner in bodies(statement):
            yield from statements(inner)


def inputs(statement: Statement) -> tuple[Typed, ...]:
    """What a statement itself evaluates."""
    match statement:
        case Assign():
            return (statement.value,)
        case Write():
            return statement.index, statement.value
        case Branch() | Repeat():
            return (statement.condition,)
        case Count():
            return statement.start, statement.stop, statement.stride
        case Invoke():
            return statement.arguments
        case Return():
            return statement.values
    return ()


def parts(expressions: Iterable[Typed]) -> list[Typed]:
    """These, and all that they are made of."""
    found = list(expressions)
    for each in found:
        if isinstance(each, Operation):
            found += each.operands
        elif isinstance(each, Load | Address):
            found.append(each.index)
        elif isinstance(each, Conditional):
            found += each.condition, each.then, each.otherwise
        elif isinstance(each, Call):
            found += each.arguments
    return found
