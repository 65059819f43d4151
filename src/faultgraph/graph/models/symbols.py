"""Scalar arithmetic that is recorded instead of done, so that it can be differentiated.

An expression's own generated `step` is run on symbols. What a matrix product or a table means is
therefore written once, and only the derivatives of the scalar operations are added here.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from functools import partial
from types import FunctionType, SimpleNamespace
from typing import Any

from faultgraph.graph.expressions import operations
from faultgraph.graph.expressions.formula import NUMPY_FUNCTIONS
from faultgraph.graph.mistakes import Mistake

MOST_OPERATIONS = 50_000
_BRANCHING = ("compare", "negate", "both", "either", "smaller", "larger", "choose", "is_nan")
"""The functions in `operations` that are recorded as calls. The others are traced through."""


def _binary(operation: str, is_reflected: bool = False) -> Callable[[Symbol, Any], Symbol]:
    def method(self: Symbol, other: Any) -> Symbol:
        return self.tape.apply(operation, *((other, self) if is_reflected else (self, other)))

    return method


class Symbol:
    """A number, a cell that is read, or an operation on other symbols."""

    __array_ufunc__ = None  # so that numpy's scalars leave the operation to us

    def __init__(self, tape: Tape, operation: str, arguments: tuple[Symbol, ...]) -> None:
        self.tape = tape
        self.operation = operation
        """An operator or a function; with no arguments, the source of a number or a cell."""
        self.arguments = arguments
        self.number = len(tape.symbols)

    __add__, __radd__ = _binary("+"), _binary("+", True)
    __sub__, __rsub__ = _binary("-"), _binary("-", True)
    __mul__, __rmul__ = _binary("*"), _binary("*", True)
    __truediv__, __rtruediv__ = _binary("/"), _binary("/", True)
    __floordiv__, __mod__, __pow__ = _binary("//"), _binary("%"), _binary("**")
    __lt__, __le__, __gt__, __ge__ = _binary("<"), _binary("<="), _binary(">"), _binary(">=")
    __eq__, __ne__ = _binary("=="), _binary("!=")  # type: ignore[assignment]

    def __neg__(self) -> Symbol:
        return self * -1.0

    def __abs__(self) -> Symbol:
        return self.tape.apply("abs", self)

    def __bool__(self) -> bool:
        raise Mistake(
            "argmax, argmin and an index that is a signal cannot be part of a differential "
            "equation. Use where() or interp()."
        )

    @property
    def source(self) -> str:
        return f"v{self.number}" if self.arguments else self.operation


class Tape:
    """All the symbols of one model, each after those that it is made from, and none twice."""

    def __init__(self) -> None:
        self.symbols: list[Symbol] = []
        self._known: dict[tuple[str, tuple[int, ...]], Symbol] = {}
        self.zero, self.one = self.constant(0.0), self.constant(1.0)

    def cell(self, source: str) -> Symbol:
        return self._symbol(source, ())

    def constant(self, value: float) -> Symbol:
        text = repr(float(value)).replace("inf", "np.inf").replace("nan", "np.nan")
        return self.cell(f"np.float64({text})")  # Python's own floats raise where these give NaN

    def symbol(self, value: Symbol | float) -> Symbol:
        return value if isinstance(value, Symbol) else self.constant(value)

    def apply(self, operation: str, *values: Symbol | float) -> Symbol:
        given = tuple(map(self.symbol, values))
        first, last = given[0], given[-1]
        if operation == "*" and (first is self.zero or last is self.zero):
            return self.zero
        if last is {"+": self.zero, "-": self.zero, "*": self.one, "**": self.one}.get(operation):
            return first
        if first is {"+": self.zero, "*": self.one}.get(operation):
            return last
        if operation == "choose" and given[1] is last:
            return last
        return self._symbol(operation, given)

    def _symbol(self, operation: str, arguments: tuple[Symbol, ...]) -> Symbol:
        key = operation, tuple(argument.number for argument in arguments)
        if key not in self._known:
            if len(self.symbols) >= MOST_OPERATIONS:
                raise Mistake(f"the equations are beyond the limit of {MOST_OPERATIONS:,} steps.")
            self._known[key] = Symbol(self, operation, arguments)
            self.symbols.append(self._known[key])
        return self._known[key]

    def traced(self, function: Any) -> Callable[..., Any]:
        """A generated function, as one that works on symbols."""
        numpy = {name: partial(self.apply, f"np.{name}") for name in NUMPY_FUNCTIONS.values()}
        numpy["arctan2"] = partial(self.apply, "np.arctan2")
        names: dict[str, Any] = {"np": SimpleNamespace(inf=math.inf, **numpy)}
        for name, value in vars(operations).items():
            if name in _BRANCHING:
                names[name] = partial(self.apply, name)
            elif isinstance(value, FunctionType):
                names[name] = FunctionType(value.__code__, names)
            elif isinstance(value, float):
                names[name] = self.constant(value)
        return FunctionType(function.__code__, names)

    def needed(self, results: Iterable[Symbol]) -> list[Symbol]:
        """The symbols that some results are made from, themselves included, in order."""
        found: dict[int, Symbol] = {}
        pending = list(results)
        while pending:
            symbol = pending.pop()
            if symbol.number not in found:
                found[symbol.number] = symbol
                pending += symbol.arguments
        return [found[number] for number in sorted(found)]

    def lines(self, results: Iterable[Symbol]) -> list[str]:
        """Source that gives each result to the variable that its `source` names."""
        steps = [each for each in self.needed(results) if each.arguments]
        return [f"{each.source} = {_written(each)}" for each in steps]

    def jacobian(self, results: list[Symbol], variables: list[Symbol]) -> list[dict[int, Symbol]]:
        """For each result, its derivatives that are not always zero, by variable."""
        slopes = {variable.number: {i: self.one} for i, variable in enumerate(variables)}
        for symbol in self.needed(results):
            inner = [slopes.get(argument.number, {}) for argument in symbol.arguments]
            if any(inner):
                found = {
                    i: self._chained(symbol, [each.get(i, self.zero) for each in inner])
                    for i in sorted(set().union(*inner))
                }
                slopes[symbol.number] = {i: s for i, s in found.items() if s is not self.zero}
        return [slopes.get(result.number, {}) for result in results]

    def _chained(self, symbol: Symbol, inner: list[Symbol]) -> Symbol:
        """The derivative of an operation, given those of its arguments."""
        operation, arguments = symbol.operation, symbol.arguments
        if operation == "choose":
            return self.apply("choose", arguments[0], *inner[1:])
        if operation in ("smaller", "larger"):
            is_first = self.apply("compare", symbol == arguments[0], *arguments)
            return self.apply("choose", is_first, *inner)
        partials = self._partials(symbol, *arguments)
        return sum((a * b for a, b in zip(partials, inner, strict=False)), self.zero)

    def _partials(self, value: Symbol, a: Symbol, *others: Symbol) -> list[Symbol | float]:
        """An operation's derivative by each argument. Where it is infinite it is taken as 0."""
        b, call = others[0] if others else a, self.apply
        rules: dict[str, Callable[[], list[Symbol | float]]] = {
            "+": lambda: [1.0, 1.0],
            "-": lambda: [1.0, -1.0],
            "*": lambda: [b, a],
            "/": lambda: [1.0 / b, -value * (1.0 / b)],
            "%": lambda: [1.0, -(a // b)],
            "**": lambda: [
                call("finite", b * a ** (b - 1.0)),
                call("finite", value * call("np.log", a)),
            ],
            "abs": lambda: [call("np.sign", a)],
            "np.sqrt": lambda: [call("finite", 0.5 / value)],
            "np.exp": lambda: [value],
            "np.log": lambda: [1.0 / a],
            "np.log10": lambda: [1.0 / math.log(10.0) / a],
            "np.sin": lambda: [call("np.cos", a)],
            "np.cos": lambda: [-call("np.sin", a)],
            "np.tan": lambda: [1.0 + value * value],
            "np.tanh": lambda: [1.0 - value * value],
            "np.arctan2": lambda: [call("finite", side / (a * a + b * b)) for side in (b, -a)],
        }
        return rules.get(value.operation, list)()  # the rest are level wherever they are smooth


def _written(symbol: Symbol) -> str:
    operation, sources = symbol.operation, [argument.source for argument in symbol.arguments]
    if operation[0].isalpha():
        return f"{operation}({', '.join(sources)})"
    return f" {operation} ".join(sources)
