"""A covariance kept as L D L', in one matrix: D on the diagonal, and the unit triangle L below it.

Variances are only ever added to and scaled, so none turns negative, however wide the prior.
Source: Gentleman (1973), Givens rotations without square roots; Bierman (1977).
"""

import numpy as np

from faultgraph.blocks._covariance import add_covariance
from faultgraph.blocks._linear import SINGULAR
from faultgraph.core.block import Array, missing

CANCELLED = 1e-14
"""What is left of a number after a subtraction is rounding, if it is under this share of it."""


def decompose(matrix: Array, size: int) -> None:
    """Overwrite the lower triangle of the leading block with its factor."""
    for j in range(size):
        diagonal = matrix[j, j]
        for i in range(j, size):
            for k in range(j):
                matrix[i, j] -= matrix[i, k] * matrix[k, k] * matrix[j, k]
        usable = matrix[j, j] > SINGULAR * abs(diagonal)
        matrix[j, j] = matrix[j, j] if usable else 0.0
        for i in range(j + 1, size):
            matrix[i, j] = matrix[i, j] / matrix[j, j] if usable else 0.0


def set_factor(factor: Array, values: Array) -> None:
    """The factor of a key that gives a covariance as a scalar, a diagonal or a matrix."""
    factor[:] = 0.0
    add_covariance(factor, values)
    if len(values) > len(factor):
        decompose(factor, len(factor))


def column_entry(factor: Array, i: int, j: int) -> float:
    """The element of L in row i and column j."""
    entry: float = factor[i, j] if i > j else 1.0 if i == j else 0.0
    return entry


def map_column(matrix: Array, factor: Array, j: int, result: Array) -> None:
    """The product of a matrix and column j of L."""
    for i in range(len(matrix)):
        result[i] = matrix[i, j]
        for k in range(j + 1, len(factor)):
            result[i] += matrix[i, k] * factor[k, j]


def covariance_entry(factor: Array, i: int, j: int) -> float:
    """The element of L D L' in row i and column j, where j <= i."""
    total: float = column_entry(factor, i, j) * factor[j, j]
    for k in range(j):
        total += factor[i, k] * factor[k, k] * factor[j, k]
    return total


def expand(factor: Array, covariance: Array) -> None:
    for i in range(len(factor)):
        for j in range(i + 1):
            covariance[i, j] = covariance[j, i] = covariance_entry(factor, i, j)


def add_square(factor: Array, vector: Array, weight: float) -> None:
    """Add weight v v' to the covariance. The vector is used up."""
    for j in range(len(factor)):
        lead = vector[j]
        added = weight * lead * lead
        if added > 0.0:
            total = factor[j, j] + added
            kept, gained = factor[j, j] / total, weight * lead / total
            factor[j, j] = total
            weight *= kept
            for i in range(j + 1, len(factor)):
                before = vector[i]
                after = before - lead * factor[i, j]
                vector[i] = after if abs(after) > CANCELLED * abs(before) else 0.0
                factor[i, j] = kept * factor[i, j] + gained * before


def start_joint(joint: Array, noise: Array, error: Array) -> None:
    """Start the factor of [measurements, state] from the noise of those that are not missing."""
    joint[:] = 0.0
    for i in range(len(error)):
        for j in range(i + 1):
            joint[i, j] = 0.0 if missing(error[i] + error[j]) else noise[i, j]
    decompose(joint, len(error))


def add_joint(joint: Array, vector: Array, weight: float, error: Array) -> None:
    """Add one way in which the measurements and the state are uncertain together."""
    for i in range(len(error)):
        vector[i] = 0.0 if missing(error[i]) else vector[i]
    add_square(joint, vector, weight)


def condition(joint: Array, error: Array, score: Array, state: Array, factor: Array) -> None:
    """Move the state by the measurements' errors, whiten those, and give the state's factor."""
    m = len(error)
    for j in range(m):
        score[j] = 0.0 if missing(error[j]) else error[j]
        for k in range(j):
            score[j] -= joint[j, k] * score[k]
    for i in range(len(state)):
        for j in range(m):
            state[i] += joint[m + i, j] * score[j]
        for j in range(len(state)):
            factor[i, j] = joint[m + i, m + j]
    for j in range(m):
        whitened = score[j] / np.sqrt(joint[j, j]) if joint[j, j] > 0.0 else 0.0
        score[j] = np.nan if missing(error[j]) else whitened
