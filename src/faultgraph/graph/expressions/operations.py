"""The arithmetic of the expression language that Python's operators do not give.

Logic has three values: NaN means unknown, so `NaN and false` is false and `not NaN` is NaN.
"""

from math import isnan

import numpy as np

from faultgraph.core.block import Array

NAN = np.float64("nan")
TRUE = np.float64(1.0)
FALSE = np.float64(0.0)
CANCELLED = 1e-14
"""What is left of a number after a subtraction is rounding, if it is under this share of it."""


def compare(outcome: bool, left: float, right: float) -> float:
    if isnan(left) or isnan(right):
        return NAN
    return TRUE if outcome else FALSE


def negate(value: float) -> float:
    return compare(value == 0.0, value, value)


def both(left: float, right: float) -> float:
    if left == 0.0 or right == 0.0:
        return FALSE
    return compare(True, left, right)


def either(left: float, right: float) -> float:
    if abs(left) > 0.0 or abs(right) > 0.0:
        return TRUE
    return compare(False, left, right)


def smaller(left: float, right: float) -> float:
    return left if left < right or isnan(left) else right


def larger(left: float, right: float) -> float:
    return left if left > right or isnan(left) else right


def choose(condition: float, chosen: float, other: float) -> float:
    return chosen if abs(condition) > 0.0 else other


def is_nan(value: float) -> float:
    return TRUE if isnan(value) else FALSE


# The two below branch only by `choose`, so that a model's equations can be traced through them.


def interpolate(x: float, points: Array, values: Array) -> float:
    """Straight lines between the points of a table, and level beyond its ends."""
    x = smaller(larger(x, points[0]), points[len(points) - 1])
    left, right, low, high = points[0], points[1], values[0], values[1]
    for i in range(1, len(points) - 1):
        is_past = compare(x >= points[i], x, points[i])
        left, right = choose(is_past, points[i], left), choose(is_past, points[i + 1], right)
        low, high = choose(is_past, values[i], low), choose(is_past, values[i + 1], high)
    value: float = low + (high - low) / (right - left) * (x - left)
    return value


def eliminate(matrix: Array, right: Array, size: int) -> None:
    """Replace `right` by the solution of matrix x = right, or by NaN if there is none.

    Gauss's method with row exchanges. Both arrays are flat, and the matrix is used up.
    """
    columns = len(right) // size
    for k in range(size):
        for i in range(k + 1, size):
            found, pivot = abs(matrix[i * size + k]), abs(matrix[k * size + k])
            is_larger = compare(found > pivot, found, pivot)
            _exchange(is_larger, matrix, k * size + k, i * size + k, size - k)
            _exchange(is_larger, right, k * columns, i * columns, columns)
        pivot = matrix[k * size + k] = choose(matrix[k * size + k], matrix[k * size + k], NAN)
        for i in range(k + 1, size):
            factor = matrix[i * size + k] / pivot
            for j in range(k + 1, size):
                entry = matrix[i * size + j] - factor * matrix[k * size + j]
                is_rounding = abs(entry) < CANCELLED * abs(matrix[i * size + j])
                matrix[i * size + j] = choose(compare(is_rounding, entry, entry), FALSE, entry)
            for j in range(columns):
                right[i * columns + j] -= factor * right[k * columns + j]
    for i in range(size - 1, -1, -1):
        for j in range(columns):
            for k in range(i + 1, size):
                right[i * columns + j] -= matrix[i * size + k] * right[k * columns + j]
            right[i * columns + j] /= matrix[i * size + i]


def _exchange(condition: float, values: Array, first: int, second: int, count: int) -> None:
    for j in range(count):
        one, other = values[first + j], values[second + j]
        values[first + j] = choose(condition, other, one)
        values[second + j] = choose(condition, one, other)
