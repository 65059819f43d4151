"""The operators and the functions of Python, `math` and numpy that a step may use on numbers."""

import math
from collections.abc import Callable, Hashable
from functools import partial, reduce
from typing import Any

import numpy as np

from faultgraph.core.block import quick
from faultgraph.engine.translate import prelude
from faultgraph.engine.translate.arithmetic import (
    ZERO,
    OutsideSubset,
    absolute,
    binary,
    bounds,
    compare,
    convert,
    libm,
    literal,
    truncated,
)
from faultgraph.engine.translate.body import ArrayView, Draft, Value, scalar
from faultgraph.engine.translate.form import FLAG, NUMBER, WHOLE, Literal, Operation, Typed

OF_ONE = (
    *("sqrt", "cbrt", "exp", "exp2", "expm1", "log", "log2", "log10", "log1p", "fabs"),
    *("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"),
    *("asinh", "acosh", "atanh", "erf", "erfc", "lgamma", "floor", "ceil", "trunc", "rint"),
)
OF_TWO = ("atan2", "hypot", "pow", "fmod", "copysign")
"""With `OF_ONE`: the functions of libm, by the names that C, `math` and numpy share."""


def operate(body: Draft, symbol: str, left: Typed, right: Typed) -> Typed:
    if symbol == "**":
        return _power(body, left, right)
    if symbol in ("//", "%"):
        return _divided(body, symbol, left, right)
    if symbol in ("<<", ">>") and right.kind != NUMBER:
        body.require(compare(">=", right, ZERO))
        body.require(compare("<", right, literal(64)))
    return binary(symbol, left, right)


def _power(body: Draft, base: Typed, exponent: Typed) -> Typed:
    is_whole = NUMBER not in (base.kind, exponent.kind) and bounds(exponent)[0] >= 0
    if isinstance(base, Literal) and isinstance(exponent, Literal):
        with np.errstate(all="ignore"):
            return literal((base.value if is_whole else np.float64(base.value)) ** exponent.value)
    if isinstance(exponent, Literal) and exponent.value == 2:
        return scalar(body.call(prelude.square, convert(base, max(base.kind, exponent.kind))))
    if is_whole:
        return scalar(body.call(prelude.whole_power, base, exponent))
    # Compilers differ on whether they do this themselves, and the last bit could differ with them.
    if isinstance(base, Literal) and base.value == 2:
        return libm("exp2", exponent)
    return libm("pow", base, exponent)


def _divided(body: Draft, symbol: str, left: Typed, right: Typed) -> Typed:
    kind = max(left.kind, right.kind, WHOLE)
    left, right = convert(left, kind), convert(right, kind)
    if isinstance(left, Literal) and isinstance(right, Literal) and right.value:
        return literal(divmod(left.value, right.value)[symbol == "%"])
    if kind == NUMBER:
        return scalar(
            body.call(prelude.modulo if symbol == "%" else prelude.floor_divide, left, right)
        )
    if bounds(left)[0] >= 0 and bounds(right)[0] > 0:
        return truncated(symbol[0], left, right)
    body.require(compare("!=", right, ZERO))
    if symbol == "//":
        return scalar(body.call(prelude.whole_quotient, left, right))
    rest = scalar(body.call(prelude.whole_modulo, left, right))
    if isinstance(rest, Literal) or bounds(right)[0] <= 0:
        return rest
    return Operation("max", (rest, ZERO), WHOLE, (0, bounds(right)[1] - 1))


def _whole(body: Draft, value: Typed) -> Typed:
    if body.is_checked and value.kind == NUMBER:
        value = body.named(value, "number")
        body.require(compare("<", absolute(value), literal(2.0**63)))
    return convert(value, WHOLE)


def _rounded(name: str, is_whole: bool, body: Draft, value: Typed) -> Typed:
    if value.kind != NUMBER:
        return convert(value, WHOLE if is_whole or name != "rint" else NUMBER)
    return _whole(body, libm(name, value)) if is_whole else libm(name, value)


def _classified(name: str, body: Draft, value: Typed) -> Typed:
    if value.kind == NUMBER and not isinstance(value, Literal):
        return Operation(name, (value,), FLAG)
    return literal(getattr(math, name)(value.value if isinstance(value, Literal) else 0))


def _extreme(name: str, body: Draft, first: Typed, *others: Typed) -> Typed:
    if not others:
        raise OutsideSubset(f"{name}() of one value")
    return reduce(partial(binary, name), others, first)


def _of_one(name: str, body: Draft, value: Typed) -> Typed:
    return absolute(convert(value, NUMBER)) if name == "fabs" else libm(name, value)


def _of_two(name: str, body: Draft, first: Typed, second: Typed) -> Typed:
    return libm(name, first, second)


def _in_prelude(function: Any, body: Draft, *values: Typed) -> Typed:
    if len(values) != function.__code__.co_argcount:
        raise TypeError
    return scalar(body.call(function, *values))


def _table() -> dict[Any, Callable[..., Typed]]:
    table: dict[Any, Callable[..., Typed]] = {}
    for module in (math, np):
        for names, write in ((OF_ONE, _of_one), (OF_TWO, _of_two)):
            table |= {getattr(module, n): partial(write, n) for n in names if hasattr(module, n)}
        for name in ("floor", "ceil", "trunc"):
            table[getattr(module, name)] = partial(_rounded, name, module is math)
        for name in ("isnan", "isfinite"):
            table[getattr(module, name)] = partial(_classified, name)
        table[module.isinf] = partial(_in_prelude, prelude.isinf)
    for name in ("sign", "minimum", "maximum", "clip", "square", "logaddexp"):
        table[getattr(np, name)] = partial(_in_prelude, getattr(prelude, name))
    others: dict[Any, Callable[..., Typed]] = {
        **dict.fromkeys((abs, np.abs), lambda body, value: absolute(value)),
        **dict.fromkeys((float, np.float64), lambda body, value: convert(value, NUMBER)),
        **dict.fromkeys((int, np.int64), _whole),
        **dict.fromkeys((pow, np.power), _power),
        bool: lambda body, value: convert(value, FLAG),
        min: partial(_extreme, "min"),
        max: partial(_extreme, "max"),
        round: partial(_rounded, "rint", True),
        np.round: partial(_rounded, "rint", False),
        math.gamma: partial(_of_one, "tgamma"),
        quick.exponent_of: partial(_of_one, "logb"),
        quick.two_to: partial(_of_one, "two_to"),
        prelude.quotient: lambda body, left, right: truncated("/", left, right),
        prelude.remainder: lambda body, left, right: truncated("%", left, right),
    }
    return table | others


_TABLE = _table()


def is_built_in(function: Any) -> bool:
    return isinstance(function, Hashable) and (function in _TABLE or function in (len, np.dot))


def built_in(body: Draft, function: Any, values: list[Value]) -> Typed:
    if function is len and len(values) == 1 and isinstance(values[0], ArrayView | tuple):
        return values[0].shape[0] if isinstance(values[0], ArrayView) else literal(len(values[0]))
    if function is np.dot:
        if [len(each.shape) if isinstance(each, ArrayView) else 0 for each in values] != [1, 1]:
            raise OutsideSubset("np.dot() of anything but two vectors")
        body.require(compare("==", values[0].shape[0], values[1].shape[0]))
        return scalar(body.call(prelude.dot, *values))
    numbers = [scalar(value) for value in values]
    try:
        return _TABLE[function](body, *numbers)
    except (TypeError, KeyError):
        raise OutsideSubset(f"{function.__name__}() with these arguments") from None


def size_of(view: ArrayView) -> Typed:
    return reduce(partial(binary, "*"), view.shape)
