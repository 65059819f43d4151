"""Linear algebra for any `step`: inner products, and Cholesky's method in place."""

import numpy as np

from faultgraph.core.block import Array

SINGULAR = 1e-12
"""A pivot that has lost all but this share of its size is taken for zero."""


def factorize(matrix: Array, size: int) -> int:
    """Overwrite the lower triangle of the leading block with L, where L L' is that block.

    Returns the rank. A variable that the earlier ones determine gets a column of zeros,
    and the two solvers give it the value 0.
    """
    rank = 0
    for j in range(size):
        diagonal = matrix[j, j]
        for i in range(j, size):
            for k in range(j):
                matrix[i, j] -= matrix[i, k] * matrix[j, k]
        usable = matrix[j, j] > SINGULAR * abs(diagonal)
        rank += 1 if usable else 0
        pivot = np.sqrt(matrix[j, j]) if usable else np.inf
        for i in range(j, size):
            matrix[i, j] /= pivot
    return rank


def whiten(factor: Array, vector: Array, size: int) -> None:
    """Replace the vector v by the solution of L w = v."""
    for i in range(size):
        for k in range(i):
            vector[i] -= factor[i, k] * vector[k]
        vector[i] = vector[i] / factor[i, i] if factor[i, i] > 0.0 else 0.0


def solve(factor: Array, vector: Array, size: int) -> None:
    """Replace the vector v by the solution of L L' w = v."""
    whiten(factor, vector, size)
    for i in range(size - 1, -1, -1):
        for k in range(i + 1, size):
            vector[i] -= factor[k, i] * vector[k]
        vector[i] = vector[i] / factor[i, i] if factor[i, i] > 0.0 else 0.0


def inner(left: Array, right: Array) -> float:
    total = np.float64(0.0)
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


def total(values: Array) -> float:
    found = values[0]
    for i in range(1, len(values)):
        found += values[i]
    return float(found)


def largest(values: Array) -> float:
    found = values[0]
    for i in range(1, len(values)):
        found = max(found, values[i])
    return float(found)


def place_of_largest(values: Array) -> int:
    """The first, if several are equal."""
    place, found = 0, values[0]
    for i in range(1, len(values)):
        place = i if values[i] > found else place
        found = max(found, values[i])
    return place
