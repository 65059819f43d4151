"""The rules for missing values and conditions, as functions that any `step` can call."""

from collections.abc import Callable
from math import isfinite
from typing import Any, TypeVar

from faultgraph.core.block.fields import Array

Function = TypeVar("Function", bound=Callable[..., Any])


def seldom(function: Function) -> Function:
    """Marks a function that few samples call. It is compiled apart, small and soon."""
    vars(function)["is_seldom"] = True
    return function


def rarely(condition: bool) -> bool:
    """The condition itself. It tells the compiler that few samples meet it."""
    return condition


def missing(value: float) -> bool:
    """NaN and the infinities all mean that there is no value."""
    return not isfinite(value)


def any_missing(values: Array) -> bool:
    """Whether any element of a vector is missing."""
    found = False
    for i in range(len(values)):
        found |= not isfinite(values[i])
    return found


def holds(condition: float) -> bool:
    """A signal read as a condition: zero and NaN are false."""
    return abs(condition) > 0.0
