"""Least squares and the LASSO on a batch, from the Gram matrix of columns of unit length.

The inner loops are `np.dot`, so that a thousand regressors are quick on both engines.
"""

import numpy as np

from faultgraph.core.block import Array

DEPENDENT = 1e-10
"""A column is dropped if no more than this share of its square is its own."""
PANEL = 32


def standardise(columns: Array, centred: bool, means: Array, lengths: Array) -> Array:
    """A copy with each row centred if asked, and of unit length. A row of zeros stays so."""
    result = np.empty((len(columns), columns.shape[1]))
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
    return result


def cholesky(gram: Array, kept: Array) -> Array:
    """U with U'U = gram on the columns that `kept` marks. It unmarks any that depends on others."""
    n = len(gram)
    upper, above = np.zeros((n, n)), np.zeros(PANEL)
    for first in range(0, n, PANEL):
        last = min(first + PANEL, n)
        if not np.dot(kept[first:last], kept[first:last]):
            continue
        # What all earlier rows take from this panel is one product of matrices.
        left = np.zeros((last - first, first + 1))
        for k in range(first):
            for i in range(first, last):
                left[i - first, k] = upper[k, i]
        earlier = np.dot(left, upper[: first + 1])
        for i in range(first, last):
            for k in range(first, i + 1):
                above[k - first] = upper[k, i]
            row = earlier[i - first]
            add_multiple(row, 1.0, np.dot(above[: i + 1 - first], upper[first : i + 1]))
            own = gram[i, i] - row[i]
            kept[i] = kept[i] != 0.0 and own > DEPENDENT
            if kept[i]:
                factor = 1.0 / np.sqrt(own)
                for j in range(i, n):
                    upper[i, j] = (gram[i, j] - row[j]) * factor
    return upper


def solve(upper: Array, kept: Array, right: Array) -> Array:
    """Solve U'U b = right on the kept columns. The rest of b is zero."""
    left, b = right.copy(), np.zeros(len(right))
    for i in range(len(b)):
        if kept[i] != 0.0:
            left[i] /= upper[i, i]
            add_multiple(left[i + 1 :], -left[i], upper[i, i + 1 :])
    for i in range(len(b) - 1, -1, -1):
        if kept[i] != 0.0:
            b[i] = (left[i] - np.dot(upper[i], b)) / upper[i, i]
    return b


def invert(upper: Array, kept: Array, lengths: Array, inverse: Array) -> None:
    """Write the inverse Gram matrix of the kept columns, as it is before they are scaled."""
    places = np.empty(len(kept), dtype=np.int64)
    count = 0
    for j in range(len(kept)):
        places[count] = j
        count += kept[j] != 0.0
    root, row = np.zeros((count, count)), np.zeros(count)
    for i in range(count):
        for j in range(i + 1):
            row[j] = upper[places[j], places[i]]
        root[i, i] = 1.0 / row[i]
        if i:
            add_multiple(root[i], -1.0 / row[i], np.dot(row[:i], root[:i]))
    product = np.dot(root.T, root)
    for i in range(count):
        for j in range(count):
            a, b = places[i], places[j]
            inverse[a, b] = product[i, j] / (lengths[a] * lengths[b])


def descend(
    gram: Array, right: Array, limits: Array, tolerance: float, sweeps: float, b: Array
) -> bool:
    """Minimise b'Gb / 2 - right'b + sum of limits |b|, from b = 0. Returns whether it converged."""
    pull = right.copy()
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
