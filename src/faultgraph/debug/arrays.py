"""The expression language on many samples at once. Each array has a row for each sample."""

from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from faultgraph.core.block import Array
from faultgraph.graph.expressions import operations
from faultgraph.graph.expressions.formula import COMPARISONS, NUMPY_FUNCTIONS
from faultgraph.graph.expressions.terms import (
    Apply,
    Fixed,
    Index,
    Port,
    Previous,
    Stack,
    Term,
    is_view,
)

Read = Callable[[Term], Array]


def holds(condition: ArrayLike) -> Any:
    return np.abs(condition) > 0.0


def holds_anywhere(rows: Array) -> Any:
    """For each sample, whether any element is true."""
    found = rows if rows.dtype == bool else holds(rows)
    return found.reshape(len(rows), -1).any(axis=1) if rows.ndim > 1 else found


def _unless_missing(outcome: Any, left: Array, right: Array) -> Array:
    result: Array = np.array(outcome, dtype=np.float64)
    result[np.isnan(left) | np.isnan(right)] = np.nan
    return result


def _comparison(compare: Any) -> Callable[[Array, Array], Array]:
    return lambda left, right: _unless_missing(compare(left, right), left, right)


def _logic(decides: Callable[[Array], Any], outcome: float) -> Callable[[Array, Array], Array]:
    """One operand can decide the outcome even if the other is missing."""

    def combine(left: Array, right: Array) -> Array:
        is_decided = decides(left) | decides(right)
        otherwise = _unless_missing(np.full(is_decided.shape, 1.0 - outcome), left, right)
        return np.where(is_decided, outcome, otherwise)

    return combine


_COMPARE = (np.less, np.less_equal, np.greater, np.greater_equal, np.equal, np.not_equal)
_ELEMENTWISE: dict[str, Any] = {
    **dict(zip(COMPARISONS, map(_comparison, _COMPARE), strict=True)),
    **{name: getattr(np, theirs) for name, theirs in NUMPY_FUNCTIONS.items()},
    "atan2": np.arctan2,
    "clip": lambda x, low, high: np.minimum(np.maximum(x, low), high),
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "//": np.floor_divide,
    "%": np.mod,
    "**": np.power,
    "abs": np.abs,
    "negative": np.negative,
    "positive": np.positive,
    "not": lambda x: _unless_missing(x == 0, x, x),
    "isnan": lambda x: np.isnan(x).astype(np.float64),
    "where": lambda condition, a, b: np.where(holds(condition), a, b),
}
_AND, _OR = _logic(lambda x: x == 0, 0.0), _logic(holds, 1.0)
_PAIRWISE: dict[str, Any] = {"and": _AND, "or": _OR, "min": np.minimum, "max": np.maximum}
_TRUTHS: dict[str, Any] = {
    **dict(zip(COMPARISONS, _COMPARE, strict=True)),
    "!=": lambda left, right: (left < right) | (left > right),
    "and": np.logical_and,
    "or": np.logical_or,
}
_REDUCTIONS: dict[str, tuple[Any, float]] = {
    "sum": (np.add, 0.0),
    "any": (_OR, 0.0),
    "all": (_AND, 1.0),
    "min": (np.minimum, np.inf),
    "max": (np.maximum, -np.inf),
}


def evaluate(term: Term, count: int, read: Read, start: Read | None = None) -> Array:
    """`read` gives the rows of a port, and `start` its value before the first of them."""

    def value(term: Term) -> Array:
        match term:
            case Fixed(constant):
                return np.broadcast_to(constant, (count, *constant.shape))
            case Index(base, first, stop, is_slice):
                return value(base)[:, slice(first, stop) if is_slice else first]
            case Stack(items):
                return np.stack(np.broadcast_arrays(*_aligned(list(map(value, items)))), axis=1)
            case Apply(operator, arguments):
                return _apply(operator, list(map(value, arguments)))
            case Previous(base):
                rows = value(base)
                return np.concatenate([np.broadcast_to(before(term), rows[:1].shape), rows[:-1]])
        assert isinstance(term, Port)
        return read(term)

    def before(term: Previous) -> Array:
        if term.start:
            return term.start.value
        if isinstance(term.base, Previous):
            return before(term.base)
        if start and is_view(term.base) and not isinstance(term.base, Fixed):
            return evaluate(term.base, 1, lambda port: start(port)[None])
        return np.zeros(())

    with np.errstate(all="ignore"):
        return value(term)


def truth(term: Term, count: int, read: Read, start: Read | None = None) -> Any:
    """Where a term holds. That is much less work than telling false from missing as well."""
    if isinstance(term, Apply) and term.operator in _TRUTHS:
        part = evaluate if term.operator in COMPARISONS else truth
        operands = [part(each, count, read, start) for each in term.arguments]
        return reduce(_TRUTHS[term.operator], _aligned(operands))
    return holds(evaluate(term, count, read, start))


def _aligned(values: list[Array]) -> list[Array]:
    """A scalar goes with anything."""
    axes = max(value.ndim for value in values)
    return [value.reshape(value.shape + (1,) * (axes - value.ndim)) for value in values]


def _apply(operator: str, values: list[Array]) -> Array:
    first, count = values[0], len(values[0])
    result: Array
    if operator in _WHOLE:
        result = _WHOLE[operator](*values)
    elif operator == "take":
        index, length = values[1], first.shape[1]
        is_inside = (-length <= index) & (index < length)
        result = first[np.arange(count), np.where(is_inside, index, 0).astype(np.intp)]
        result[~is_inside] = np.nan
    elif operator in _REDUCTIONS and len(values) == 1:
        combine, initial = _REDUCTIONS[operator]
        result = reduce(combine, first.reshape(count, -1).T, np.full(count, initial))
    elif operator in _PAIRWISE:
        result = reduce(_PAIRWISE[operator], _aligned(values))
    else:
        result = _ELEMENTWISE[operator](*_aligned(values))
    return result


def _dot(left: Array, right: Array) -> Array:
    """Summed in the order that the engines use."""
    count, shape = len(left), left.shape[2:] + right.shape[2:]
    left = left.reshape(count, left.shape[1] if left.ndim > 1 else 1, -1, 1)
    right = right.reshape(count, right.shape[1] if right.ndim > 1 else 1, 1, -1)
    total: Array = reduce(np.add, (left * right).swapaxes(0, 1), np.zeros(()))
    return total.reshape(count, *shape)


def _flat(rows: Array) -> Array:
    return rows.reshape(len(rows), -1)


def _transpose(rows: Array) -> Array:
    return rows.swapaxes(1, -1)


def _argmax(rows: Array) -> Array:
    is_top = _flat(rows) == np.fmax.reduce(_flat(rows), axis=1, keepdims=True)
    return np.where(is_top.any(axis=1), is_top.argmax(axis=1), np.nan)


def _diag(rows: Array) -> Array:
    if rows.ndim == 3:
        return rows.diagonal(axis1=1, axis2=2)
    return np.where(np.eye(rows.shape[1], dtype=bool), rows[:, None], 0.0)


def _solve(matrices: Array, rights: Array) -> Array:
    result = _flat(rights).copy()
    for matrix, right in zip(_flat(matrices).copy(), result, strict=True):
        operations.eliminate(matrix, right, matrices.shape[1])
    return result.reshape(rights.shape)


def _interp(xs: Array, points: Array, values: Array) -> Array:
    tables = zip(_flat(xs), points, values, strict=True)
    found = [[operations.interpolate(x, *table) for x in row] for row, *table in tables]
    return np.reshape(found, xs.shape)


_WHOLE: dict[str, Callable[..., Array]] = {
    "dot": _dot,
    "@": lambda left, right: _dot(_transpose(left), right),
    "transpose": _transpose,
    "concat": lambda *parts: np.concatenate([p if p.ndim > 1 else _flat(p) for p in parts], axis=1),
    "flatten": _flat,
    "diag": _diag,
    "solve": _solve,
    "interp": _interp,
    "argmax": _argmax,
    "argmin": lambda rows: _argmax(-rows),
    "mean": lambda rows: _apply("sum", [rows]) / rows[0].size,
    "norm": lambda rows: np.sqrt(_apply("sum", [rows * rows])),
}
