"""Makes expressions of the form: it promotes kinds, folds constants and follows bounds."""

import linecache
import operator
from collections.abc import Callable
from math import inf, isfinite
from typing import Any

import numpy as np

from faultgraph.engine.translate.form import (
    FLAG,
    NUMBER,
    UNBOUNDED,
    WHOLE,
    Bounds,
    Call,
    Conditional,
    Literal,
    Load,
    Member,
    Operation,
    Scalar,
    Typed,
    Variable,
)

TRUE, FALSE = Literal(True, FLAG), Literal(False, FLAG)
ZERO, ONE = Literal(0, WHOLE), Literal(1, WHOLE)
LARGEST_WHOLE = 2**63 - 1

COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
FOLDS: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": operator.truediv,
    "&": operator.and_,
    "|": operator.or_,
    "^": operator.xor,
    "<<": operator.lshift,
    ">>": operator.rshift,
    "min": min,
    "max": max,
}


class OutsideSubset(Exception):
    """The translator does not take this Python. The message says what, as a noun."""

    place: tuple[str, int] | None = None
    """The file and line."""

    def __str__(self) -> str:
        file, line = self.place or ("", 0)
        source = linecache.getline(file, line).strip()
        text = f"{file}:{line}: the translator does not take {self.args[0]}."
        return f"{text}\n    {source}" if source else text


def literal(value: Any, name: str = "") -> Literal:
    if isinstance(value, bool | np.bool_):
        return TRUE if value else FALSE
    if isinstance(value, float | np.floating):
        return Literal(float(value), NUMBER, name)
    if abs(value) > LARGEST_WHOLE:
        raise OutsideSubset("a whole number beyond 64 bits")
    return Literal(int(value), WHOLE)


def bounds(value: Typed) -> Bounds:
    if isinstance(value, Literal):
        return value.value, value.value
    if value.kind == FLAG:
        return 0, 1
    if isinstance(value, Variable | Operation):
        return value.bounds
    if isinstance(value, Conditional):
        ends = *bounds(value.then), *bounds(value.otherwise)
        return min(ends), max(ends)
    return value.routine.results[0].bounds if isinstance(value, Call) else UNBOUNDED


def convert(value: Typed, kind: Scalar) -> Typed:
    if value.kind == kind:
        return value
    if kind == FLAG:
        return compare("!=", value, ZERO)
    if isinstance(value, Literal) and isfinite(value.value):
        return literal(int(value.value) if kind == WHOLE else float(value.value))
    match value:
        case Operation("convert", (Load(Member("sample")) as clock,)):
            return clock  # it is stored as a whole number in a float
    return Operation("convert", (value,), kind, (0, 1) if value.kind == FLAG else UNBOUNDED)


def binary(symbol: str, left: Typed, right: Typed) -> Typed:
    """Any of `FOLDS`, with Python's meaning."""
    kind = NUMBER if symbol == "/" else max(left.kind, right.kind)
    if kind == FLAG and symbol not in "&|^":
        kind = WHOLE
    if kind == NUMBER and symbol in ("&", "|", "^", "<<", ">>"):
        raise OutsideSubset(f"`{symbol}` on a number that is not whole")
    left, right = convert(left, kind), convert(right, kind)
    if isinstance(left, Literal) and isinstance(right, Literal):
        first = np.float64(left.value) if kind == NUMBER else left.value
        with np.errstate(all="ignore"):
            return literal(FOLDS[symbol](first, right.value))
    if kind != WHOLE:
        return Operation(symbol, (left, right), kind)
    if (symbol in "+-" and right == ZERO) or (symbol == "*" and (right == ONE or left == ZERO)):
        return left
    if (symbol == "+" and left == ZERO) or (symbol == "*" and (left == ONE or right == ZERO)):
        return right
    return Operation(symbol, (left, right), kind, _bounds_of(symbol, bounds(left), bounds(right)))


def _bounds_of(symbol: str, left: Bounds, right: Bounds) -> Bounds:
    if symbol in ("+", "min", "max"):
        return FOLDS[symbol](left[0], right[0]), FOLDS[symbol](left[1], right[1])
    if symbol == "-":
        return left[0] - right[1], left[1] - right[0]
    if symbol == "*":
        ends = [a * b if a and b else 0 for a in left for b in right]
        return min(ends), max(ends)
    return (0, inf) if min(left[0], right[0]) >= 0 and symbol != "<<" else UNBOUNDED


def truncated(symbol: str, left: Typed, right: Typed) -> Typed:
    """`/` or `%` of whole numbers as C has them, by a divisor above 0."""
    (low, high), most = bounds(left), bounds(right)[1] - 1
    if symbol == "%":
        low, high = max(low, -most), min(high, most)
    return Operation(symbol, (left, right), WHOLE, (min(low, 0), max(high, 0)))


def compare(symbol: str, left: Typed, right: Typed) -> Typed:
    kind = max(left.kind, right.kind, WHOLE)
    left, right = convert(left, kind), convert(right, kind)
    test = COMPARISONS[symbol]
    if isinstance(left, Literal) and isinstance(right, Literal):
        return literal(test(left.value, right.value))
    if kind == WHOLE:
        low, high = _bounds_of("-", bounds(left), bounds(right))
        if test(low, 0) == test(high, 0) == test(min(max(low, 0), high), 0):
            return literal(test(low, 0))
    return Operation(symbol, (left, right), FLAG)


def negate(value: Typed) -> Typed:
    value = convert(value, FLAG)
    if isinstance(value, Operation) and value.operator == "not":
        return value.operands[0]
    if isinstance(value, Literal):
        return literal(not value.value)
    return Operation("not", (value,), FLAG)


def negative(value: Typed) -> Typed:
    value = convert(value, max(value.kind, WHOLE))
    if isinstance(value, Literal):
        return literal(-value.value)
    low, high = bounds(value)
    return Operation("negative", (value,), value.kind, (-high, -low))


def absolute(value: Typed) -> Typed:
    if isinstance(value, Literal):
        return literal(abs(value.value))
    if value.kind == NUMBER:
        return Operation("abs", (value,), NUMBER)
    return binary("max", value, negative(value))


def conditional(condition: Typed, then: Typed, otherwise: Typed) -> Typed:
    kind = max(then.kind, otherwise.kind)
    then, otherwise = convert(then, kind), convert(otherwise, kind)
    if isinstance(condition, Literal):
        return then if condition.value else otherwise
    if kind != NUMBER and then == otherwise:
        return then
    if kind == FLAG and (then, otherwise) == (TRUE, FALSE):
        return condition
    return Conditional(condition, then, otherwise, kind)


def libm(name: str, *operands: Typed) -> Typed:
    return Operation(name, tuple(convert(each, NUMBER) for each in operands), NUMBER)
