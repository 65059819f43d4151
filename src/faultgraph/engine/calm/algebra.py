"""Numbers that are not known yet, each as the operations that will give it."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import reduce
from math import isfinite, isnan

from faultgraph.engine.translate import arithmetic
from faultgraph.engine.translate.arithmetic import COMPARISONS, OutsideSubset
from faultgraph.engine.translate.form import FLAG, NUMBER, WHOLE, Literal, Scalar, Typed

_COMMUTING = ("+", "*", "&", "|")
_RISKY = dict.fromkeys("/%", range(1, 2**63)) | dict.fromkeys(("<<", ">>"), range(64))
"""By anything else these are undefined, even on the side of a choice that is not taken."""
_OF_ONE: dict[str, Callable[[Literal], Typed]] = {
    "not": arithmetic.negate,
    "negative": arithmetic.negative,
    "abs": arithmetic.absolute,
    "isnan": lambda known: arithmetic.literal(isnan(known.value)),
    "isfinite": lambda known: arithmetic.literal(isfinite(known.value)),
}


@dataclass(frozen=True, eq=False, repr=False, slots=True)
class Quantity:
    operator: str
    """That of an `Operation`, or literal, cell or choice."""
    operands: tuple[Quantity, ...]
    kind: Scalar
    value: float
    """Of a literal. For a cell, which stands for what it holds before the sample, its offset."""
    age: int
    """Above those of its operands."""

    @property
    def is_known(self) -> bool:
        return self.operator == "literal"


class Algebra:
    """It makes each quantity once, so two that are the same object have the same bits."""

    def __init__(self) -> None:
        self._made: dict[Hashable, Quantity] = {}
        self.true, self.false = self.literal(True, FLAG), self.literal(False, FLAG)

    def _once(self, name: str, kind: Scalar, *operands: Quantity, value: float = 0) -> Quantity:
        key = name, kind, operands, repr(value)
        if key not in self._made:
            self._made[key] = Quantity(name, operands, kind, value, len(self._made))
        return self._made[key]

    def literal(self, value: float, kind: Scalar = NUMBER) -> Quantity:
        return self._once("literal", kind, value=value)

    def cell(self, offset: int) -> Quantity:
        return self._once("cell", NUMBER, value=offset)

    def operation(self, name: str, kind: Scalar, *operands: Quantity) -> Quantity:
        first, last = operands[0], operands[-1]
        if kind == WHOLE and name in _RISKY and not (last.is_known and last.value in _RISKY[name]):
            raise OutsideSubset(f"`{name}` by a whole number that may be out of its range")
        if all(each.is_known for each in operands):
            known = _folded(name, kind, [Literal(each.value, each.kind) for each in operands])
            if isinstance(known, Literal):
                return self.literal(known.value, kind)
        if name in _COMMUTING:
            first, last = operands = (*sorted(operands, key=lambda x: (x.is_known, x.age)),)
        if name == "not" and first.operator == "not":
            return first.operands[0]
        if kind == FLAG and name in ("&", "|"):
            decided = self.false if name == "&" else self.true
            if last is decided or (last.operator, last.operands) == ("not", (first,)):
                return decided
            if last.is_known or last is first:
                return first
        return self._once(name, kind, *operands)

    def choice(self, flag: Quantity, then: Quantity, otherwise: Quantity) -> Quantity:
        if flag.is_known or then is otherwise:
            return then if flag.value else otherwise
        if then.kind == FLAG and otherwise.is_known:
            flag, then, otherwise = self.negated(flag), otherwise, then
        if then is self.true:
            return self.any_of([flag, otherwise])
        if then is self.false:
            return self.all_of([self.negated(flag), otherwise])
        return self._once("choice", then.kind, flag, then, otherwise)

    def test(self, name: str, *operands: Quantity) -> Quantity:
        return self.operation(name, FLAG, *operands)

    def negated(self, flag: Quantity) -> Quantity:
        return self.test("not", flag)

    def any_of(self, flags: Iterable[Quantity]) -> Quantity:
        return reduce(lambda a, b: self.test("|", a, b), flags, self.false)

    def all_of(self, flags: Iterable[Quantity]) -> Quantity:
        return reduce(lambda a, b: self.test("&", a, b), flags, self.true)

    def is_missing(self, number: Quantity) -> Quantity:
        return self.negated(self.test("isfinite", number))

    def holds(self, number: Quantity) -> Quantity:
        return self.test(">", self.operation("abs", NUMBER, number), self.literal(0.0))


def _folded(name: str, kind: Scalar, known: Sequence[Literal]) -> Typed | None:
    if name == "convert":
        return arithmetic.convert(known[0], kind)
    if name in _OF_ONE:
        return _OF_ONE[name](known[0])
    if name in COMPARISONS:
        return arithmetic.compare(name, *known)
    if kind == WHOLE and name in "/%":
        quotient, rest = divmod(abs(known[0].value), known[1].value)
        return arithmetic.literal(
            (quotient if name == "/" else rest) * (-1) ** (known[0].value < 0)
        )
    return arithmetic.binary(name, *known) if name in arithmetic.FOLDS else None


def reached(
    roots: Iterable[Quantity],
    inner: Callable[[Quantity], Iterable[Quantity]] = lambda each: each.operands,
) -> set[Quantity]:
    """These and all that they are made of, or all that `inner` leads to."""
    found, waiting = set(), list(roots)
    while waiting:
        if (each := waiting.pop()) not in found:
            found.add(each)
            waiting += inner(each)
    return found


def in_order(quantities: Iterable[Quantity]) -> list[Quantity]:
    return sorted(quantities, key=lambda each: each.age)
