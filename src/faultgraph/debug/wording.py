"""Values and explanations as text."""

from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import Array, Labels

Value = float | Array

MOST_ELEMENTS = 6
MOST_ITEMS = 25


def number(value: float, digits: int = 4) -> str:
    is_whole = abs(value) < 1e15 and float(value).is_integer()
    return str(int(value)) if is_whole else f"{value:.{digits}g}"


def brief(value: Value) -> str:
    """A value in a few characters. Of a long one, the start, and how much of it is not finite."""
    array = np.asarray(value)
    if not array.ndim:
        return number(float(array))
    if array.ndim == 1 and array.size <= MOST_ELEMENTS:
        return f"[{', '.join(map(number, array))}]"
    lost = np.count_nonzero(~np.isfinite(array))
    size = " x ".join(map(str, array.shape)) + (f", {lost} not finite" if lost else "")
    return f"[{', '.join(map(number, array.ravel()[:3]))}{', ...' * (array.size > 3)}] ({size})"


def full(name: str, value: Value, labels: Labels = ()) -> str:
    """A named value with all its elements. A matrix takes a line a row."""
    array = np.asarray(value)
    if not array.ndim:
        return f"{name} = {number(float(array), 10)}"
    if array.ndim == 1:
        numbers = [number(x, 10) for x in array]
        if len(labels) == len(array) > MOST_ELEMENTS:
            pairs = zip(labels, numbers, strict=True)
            return "\n".join([f"{name} =", *(f"  {label}: {text}" for label, text in pairs)])
        return f"{name} = [{', '.join(numbers)}]" + (f"  ({', '.join(labels)})" if labels else "")
    width = max((len(number(x, 6)) for x in array.flat), default=0)
    text = np.array2string(
        array,
        10_000,
        separator=", ",
        formatter={"float": lambda x: f"{number(float(x), 6):>{width}}"},
    )
    return f"{name} =\n{text}"


def listed(values: Mapping[str, Value]) -> str:
    def short(value: Value) -> str:
        array = np.asarray(value)
        return brief(array.flat[0] if array.size and (array == array.flat[0]).all() else value)

    return ", ".join(f"{name} = {short(value)}" for name, value in values.items())
