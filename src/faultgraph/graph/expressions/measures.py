"""Constants with a unit: what `30 s` and `5 Hz` come to, which depends on where they stand.

A duration is a whole number of samples, and a frequency is its number of hertz. Arithmetic on them
is folded like any other but keeps its origin, so it can be done again for a slower part, or in
seconds for an expression such as `time > 30 s`.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

from faultgraph.core.block import Array
from faultgraph.graph.expressions.formula import evaluate
from faultgraph.graph.expressions.terms import (
    Apply,
    Fixed,
    Index,
    Measure,
    Port,
    Previous,
    Stack,
    Term,
    fixed,
    parts,
)

_KEEP_UNIT = ("+", "-", "%", "abs", "negative", "positive", "min", "max", "sum", "mean", "clip")
_HAVE_NO_PEERS = ("and", "or", "take", "**")


def whole_samples(seconds: float, step: float) -> float:
    """The nearest count, but no time above 0 is lost altogether."""
    count = seconds / step
    return max(math.floor(count + 0.5 + 1e-9), math.ceil(min(count, 1))) if count < 2**53 else count


def measure(amount: float, unit: str, step: float, text: str) -> Measure:
    value = {"s": whole_samples(amount, step), "Hz": amount, "step": step}[unit]
    return Measure(fixed(value).value, text, amount=amount, unit=unit)


def has_unit(term: Term, unit: str) -> bool:
    """Whether a constant was made from a measure in this unit."""
    if isinstance(term, Measure):
        return term.unit == unit
    origin = term.origin if isinstance(term, Fixed) else None
    return origin is not None and any(has_unit(part, unit) for part in parts(origin))


def recounted(term: Term, step: float) -> Term:
    """A constant for a part that steps every `step` seconds."""
    return _again(term, lambda each: measure(each.amount, each.unit, step, each.text))


def in_unit(term: Term, unit: str, step: float) -> Term:
    """A constant in seconds (`s`), or else in samples and cycles a sample with no rounding."""
    length = 1.0 if unit == "s" else step

    def convert(each: Measure) -> Fixed:
        value = each.amount / length if each.unit == "s" else each.amount * length
        return each if each.unit == "step" else fixed(value, each.text)

    return _again(term, convert)


def beside_time(term: Apply) -> Apply:
    """The operation with its durations in seconds, if another of its operands is made of time."""
    if term.operator in _HAVE_NO_PEERS or not any(has_unit(part, "s") for part in term.arguments):
        return term
    if not any(_power(part, set()) for part in term.arguments):
        return term
    return replace(term, arguments=tuple(in_unit(part, "s", 1.0) for part in term.arguments))


def all_beside_time(term: Term) -> Term:
    """The same for every operation in a term."""
    if not isinstance(term, Apply):
        return term
    return replace(term, arguments=tuple(map(all_beside_time, beside_time(term).arguments)))


def value_of(term: Term) -> Array:
    assert isinstance(term, Fixed)
    return term.value


def _again(term: Term, convert: Callable[[Measure], Fixed]) -> Term:
    if isinstance(term, Measure):
        return convert(term)
    origin = term.origin if isinstance(term, Fixed) else None
    if origin is None:
        return term
    origin = beside_time(origin) if isinstance(origin, Apply) else origin
    made = tuple(_again(part, convert) for part in parts(origin))
    if isinstance(origin, Index):
        rows = slice(origin.start, origin.stop) if origin.is_slice else origin.start
        return Fixed(value_of(made[0])[rows, ...], term.text, replace(origin, base=made[0]))
    again = replace(origin, arguments=made) if isinstance(origin, Apply) else Stack(made)
    return Fixed(evaluate(again, value_of), term.text, again)


def _power(term: Term, seen: set[Term]) -> int:
    """1 for seconds, -1 for a rate a second, and 0 for whatever is not known to hold time."""
    match term:
        case Measure():
            return {"s": 0, "Hz": -1, "step": 1}[term.unit]
        case Fixed(origin=origin):
            return _power(origin, seen) if origin else 0
        case Port(instance, name) if instance.block:
            return int(instance.block.fields[name].unit == "s")
        case Port(instance) if instance.term and term not in seen:
            seen.add(term)
            return _power(instance.term, seen)
        case Apply("*" | "/" as operator, operands):
            return _product_power(operator, operands, seen)
        case Apply(operator, operands) if operator in (*_KEEP_UNIT, "where"):
            sides = operands[1:] if operator == "where" else operands
            return next(filter(None, (_power(side, seen) for side in sides)), 0)
        case Index() | Stack() | Previous():
            return _power(parts(term)[0], seen)
    return 0


def _product_power(operator: str, operands: tuple[Term, ...], seen: set[Term]) -> int:
    powers = [_power(operand, set(seen)) for operand in operands]
    if any(powers):  # then a duration among them is in seconds
        powers = [p or int(has_unit(each, "s")) for p, each in zip(powers, operands, strict=True)]
    return powers[0] + powers[1] if operator == "*" else powers[0] - powers[1]
