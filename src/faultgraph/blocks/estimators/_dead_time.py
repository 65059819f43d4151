"""Finds the dead time from each input of a plant to one output."""

from collections.abc import Callable, Sequence
from functools import cache, partial

import numpy as np

from faultgraph.blocks._fading import LAGS
from faultgraph.blocks._trained import delayed
from faultgraph.blocks.estimators._structure import FEWEST_READINGS, most_spans
from faultgraph.core.block import Array

NEEDED, AS_GOOD = 1.2, 1.01
"""Shares of the least squared error. Within the first, no dead time at all will do."""


def find_delays(target: Array, inputs: Sequence[Array], longest: int) -> list[int]:
    """For each input a dead time that is surely no longer than the true one.

    The lags make up for one that is too short, and nothing for one that is too long.
    """
    known = np.isfinite(target)
    delays = [0] * len(inputs)
    if known.sum() < FEWEST_READINGS:
        return delays
    coarse = [past[:, [0, 1, *range(LAGS, LAGS + most_spans(len(target)))]] for past in inputs]
    centred = target[known] - target[known].mean()

    def design(j: int, delay: int) -> Array:
        rows = delayed(coarse[j], delay)[known]
        return np.asarray(rows - rows.mean(axis=0))

    def squares(j: int, values: Array, delay: int) -> float:
        rows = design(j, delay)
        return float(np.square(values - rows @ _weights(rows, values)).sum())

    for j in list(range(len(inputs))) * min(len(inputs), 2):
        every = np.hstack([design(k, delay) for k, delay in enumerate(delays)])
        others = _weights(every, centred).reshape(len(inputs), -1)
        others[j] = 0.0
        rest = centred - every @ others.ravel()
        # Under a lively input the best delay is too sharp for a coarse grid to find.
        changes = np.zeros(len(target))
        changes[known] = np.diff(rest, prepend=rest[0])
        moves = np.diff(coarse[j][:, 0], prepend=coarse[j][0, 0])
        echoes = [abs(changes[lag:] @ moves[: len(moves) - lag]) for lag in range(longest + 1)]
        delays[j] = _shortest(cache(partial(squares, j, rest)), longest, int(np.argmax(echoes)))
    return delays


def _shortest(squares: Callable[[int], float], longest: int, guess: int) -> int:
    """One less than the first delay that fits as well as any, on a grid that is refined there."""
    tried = sorted({0, guess, *np.geomspace(1, max(longest, 1), 14).astype(int).tolist()})
    if squares(0) <= NEEDED * min(map(squares, tried)):
        return 0
    while True:
        least = min(map(squares, tried))
        at = next(k for k, delay in enumerate(tried) if squares(delay) <= AS_GOOD * least)
        between = {(tried[at] + other) // 2 for other in tried[max(at - 1, 0) : at + 2]}
        if between <= set(tried):
            return int(max(tried[at] - 1, 0))
        tried = sorted({*tried, *between})


def _weights(rows: Array, values: Array) -> Array:
    gram = rows.T @ rows + 1e-4 * len(rows) * np.eye(rows.shape[1])
    return np.asarray(np.linalg.solve(gram, rows.T @ values), np.float64)
