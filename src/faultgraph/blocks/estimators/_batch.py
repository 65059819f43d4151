"""Least squares and the LASSO on a batch, from the Gram matrix of columns of unit length.

The inner loops are `np.dot`, so that a thousand regressors are quick on both engines.
"""

import numpy as np

from faultgraph.core.block import Array

DEPENDENT = 1e-10
"""A column is dropped if no more than this share of its square is its own."""


def standardise(columns: Array, centred: bool, means: Array, lengths: Array, result: Array) -> None:
    """Copy each row, centred if asked, and of unit length. A row of zeros stays so."""
    for j in range(len(columns)):
        given, row = columns[j], result[j]
        total = 0.0
        for t in range(len(row) if centred else 0):
            total += given[t] - given[0]
        # Measured from the first value, a constant becomes exactly zero.
        mean = given[0] + total / len(row) if centred else 0.0
        for t in range(len(row)):
            row[t] = given[t] - mean
        means[j], lengths[j] = mean, np.sqrt(np.dot(row, row))
        factor = 1.0 / lengths[j] if lengths[j] > 0.0 else 0.0
        for t in range(len(row)):
            row[t] *= factor


def cholesky(gram: Array, kept: Array, lower: Array) -> None:
    """L with L L' = gram on the columns that `kept` marks. It unmarks any dependent one."""
    for i in range(len(gram)):
        row = lower[i]
        row[:] = 0.0
        if kept[i] == 0.0:
            continue
        for j in range(i):
            if kept[j] != 0.0:
                row[j] = (gram[i, j] - np.dot(row[:j], lower[j, :j])) / lower[j, j]
        own = gram[i, i] - np.dot(row[:i], row[:i])
        kept[i] = own > DEPENDENT
        row[i] = np.sqrt(max(own, 0.0))


def solve(lower: Array, kept: Array, right: Array, b: Array) -> None:
    """Solve L L' b = right on the kept columns. The rest of b is zero."""
    for i in range(len(b)):
        b[i] = (right[i] - np.dot(lower[i, :i], b[:i])) / lower[i, i] if kept[i] else 0.0
    for i in range(len(b) - 1, -1, -1):
        if kept[i] != 0.0:
            b[i] /= lower[i, i]
            add_multiple(b[:i], -b[i], lower[i, :i])


def invert(lower: Array, kept: Array, lengths: Array, root: Array, inverse: Array) -> None:
    """The inverse Gram matrix of the kept columns, as it is before they are scaled.

    `root` is left with the transposed inverse of L.
    """
    inverse[:] = 0.0
    for j in range(len(kept) - 1, -1, -1):
        if kept[j] == 0.0:
            continue
        row = root[j]
        row[:] = 0.0
        row[j] = 1.0 / lower[j, j]
        for i in range(j + 1, len(kept)):
            if kept[i] != 0.0:
                row[i] = -np.dot(lower[i, j:i], row[j:i]) / lower[i, i]
        for i in range(j, len(kept)):
            if kept[i] != 0.0:
                product = np.dot(row[i:], root[i, i:])
                inverse[i, j] = inverse[j, i] = product / (lengths[i] * lengths[j])


def descend(
    gram: Array, pull: Array, limits: Array, tolerance: float, sweeps: float, b: Array
) -> bool:
    """Minimise b'Gb / 2 - pull'b + sum of limits |b|, using up `pull`. Says if it converged."""
    b[:] = 0.0
    for _ in range(int(sweeps)):
        largest = 0.0
        for j in range(len(b)):
            free = pull[j] + b[j]
            move = np.sign(free) * max(abs(free) - limits[j], 0.0) - b[j]
            if move != 0.0:
                b[j] += move
                add_multiple(pull, -move, gram[j])
                largest = max(largest, abs(move))
        if largest <= tolerance:
            return True
    return False


def add_multiple(target: Array, factor: float, values: Array) -> None:
    for i in range(len(target)):
        target[i] += factor * values[i]
