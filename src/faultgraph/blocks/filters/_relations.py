"""How standardised sensors move together, from rows with gaps."""

import numpy as np

from faultgraph.core.block import Array, any_missing

RIDGE = 1e-6
"""The least variance that the other sensors leave unexplained, so that twins stay invertible."""
SOLVES = 3000
"""The work that is spent on filling gaps."""


def precision(scores: Array) -> Array:
    """The inverse covariance."""
    return _inverse(mean_products(scores))


def mean_products(scores: Array) -> Array:
    """Of every two columns, by expectation maximisation from interpolated rows."""
    is_read, times = np.isfinite(scores), np.arange(len(scores))
    if is_read.all():
        return scores.T @ scores / len(scores)
    columns = zip(scores.T, is_read.T, strict=True)
    filled = np.column_stack([np.interp(times, times[read], x[read]) for x, read in columns])
    patterns, which = np.unique(is_read, axis=0, return_inverse=True)
    doubt = np.zeros((scores.shape[1],) * 2)
    for _ in range(int(np.clip(SOLVES // len(patterns), 5, 100))):
        products: Array = (filled.T @ filled + doubt) / len(scores)
        inverse = _inverse(products)
        doubt[:] = 0.0
        for number, read in enumerate(patterns):
            rows, gaps = which.ravel() == number, ~read
            left = np.linalg.inv(inverse[np.ix_(gaps, gaps)])
            pull = filled[np.ix_(rows, read)] @ inverse[np.ix_(read, gaps)]
            filled[np.ix_(rows, gaps)] = -pull @ left
            doubt[np.ix_(gaps, gaps)] += rows.sum() * left
    return products


def _inverse(covariance: Array) -> Array:
    return np.asarray(np.linalg.inv(covariance + RIDGE * np.eye(len(covariance))), float)


def disagree(inverse: Array, score: Array, work: Array, residual: Array) -> None:
    """Each score less what the others predict, in deviations of that. NaN where it is missing."""
    if any_missing(score):
        sweep(inverse, score, work)
        weigh(work, score, residual)
    else:
        weigh(inverse, score, residual)


def sweep(inverse: Array, score: Array, swept: Array) -> None:
    """The inverse covariance of the sensors that have a score, in their rows and columns."""
    size = len(score)
    for i in range(size):
        for j in range(size):
            swept[i, j] = inverse[i, j]
    for k in range(size):
        if np.isnan(score[k]) and swept[k, k] > 0.0:
            for i in range(size):
                if i != k:
                    share = swept[i, k] / swept[k, k]
                    for j in range(size):
                        swept[i, j] -= share * swept[k, j]


def weigh(inverse: Array, score: Array, residual: Array) -> None:
    size = len(score)
    for i in range(size):
        residual[i] = 0.0
    for j in range(size):
        known = 0.0 if np.isnan(score[j]) else score[j]
        for i in range(size):
            residual[i] += inverse[j, i] * known
    for i in range(size):
        is_related = not np.isnan(score[i]) and inverse[i, i] > 0.0
        residual[i] = residual[i] / np.sqrt(inverse[i, i]) if is_related else np.nan
