"""How standardised sensors move together, from rows with gaps."""

import numpy as np

from faultgraph.core.block import Array

RIDGE = 1e-6
"""The least variance that the other sensors leave unexplained, so that twins stay invertible."""
SOLVES = 3000
"""The work that is spent on filling gaps."""


def precision(scores: Array) -> Array:
    """The inverse covariance, by expectation maximisation from interpolated rows."""
    is_read, times = np.isfinite(scores), np.arange(len(scores))
    columns = zip(scores.T, is_read.T, strict=True)
    filled = np.column_stack([np.interp(times, times[read], x[read]) for x, read in columns])
    patterns, which = np.unique(is_read, axis=0, return_inverse=True)
    doubt = np.zeros((scores.shape[1],) * 2)
    for _ in range(1 if is_read.all() else int(np.clip(SOLVES // len(patterns), 5, 100))):
        products = (filled.T @ filled + doubt) / len(scores)
        inverse: Array = np.linalg.inv(products + RIDGE * np.eye(len(doubt)))
        doubt[:] = 0.0
        for number, read in enumerate(patterns):
            rows, gaps = which.ravel() == number, ~read
            left = np.linalg.inv(inverse[np.ix_(gaps, gaps)])
            pull = filled[np.ix_(rows, read)] @ inverse[np.ix_(read, gaps)]
            filled[np.ix_(rows, gaps)] = -pull @ left
            doubt[np.ix_(gaps, gaps)] += rows.sum() * left
    return inverse


def disagree(inverse: Array, score: Array, work: Array, residual: Array) -> None:
    """Each score less what the others predict, in deviations of that. NaN where it is missing."""
    size = len(score)
    for i in range(size):
        for j in range(size):
            work[i, j] = inverse[i, j]
    for k in range(size):
        if np.isnan(score[k]) and work[k, k] > 0.0:  # sweep the missing sensor out
            for i in range(size):
                if i != k:
                    share = work[i, k] / work[k, k]
                    for j in range(size):
                        work[i, j] -= share * work[k, j]
    for i in range(size):
        residual[i] = np.nan
        if not np.isnan(score[i]) and work[i, i] > 0.0:
            total = 0.0
            for j in range(size):
                total += 0.0 if np.isnan(score[j]) else work[i, j] * score[j]
            residual[i] = total / np.sqrt(work[i, i])
