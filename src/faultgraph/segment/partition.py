"""Exact least-squares partitions: with a penalty for each change, or with a given number."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.data.recording import Floats
from faultgraph.segment import partition_kernel as kernel
from faultgraph.segment.design import ROUNDING
from faultgraph.segment.partition_kernel import Integers

# Multiplications in one call of the kernel: some hundredths of a second, so that Ctrl-C works.
_SLICE = 20_000_000


def penalised(phi: Floats, y: Floats, penalty: float, min_size: int) -> list[int]:
    """The changes that minimise the residual sum of squares plus `penalty` for each."""
    _, winner = _sweep(phi, y, first_offer(len(y)), penalty, min_size)
    changes = [int(winner[-1])]
    while changes[-1] > 0:
        changes.append(int(winner[changes[-1]]))
    return changes[-2::-1]


def by_count(phi: Floats, y: Floats, min_size: int) -> Iterator[list[int]]:
    """The best partitions with 0, 1, 2, ... changes, for as many as there is room."""
    offer = first_offer(len(y))
    winners: list[Integers] = []
    for _ in range(len(y) // min_size):
        offer, winner = _sweep(phi, y, offer, np.nan, min_size)
        winners.append(winner)
        changes = [len(y)]
        for winner in reversed(winners):
            changes.append(int(winner[changes[-1]]))
        yield changes[-2:0:-1]


def refit(phi: Floats, y: Floats, changes: list[int]) -> tuple[Floats, Floats]:
    """Least squares on each segment: the parameters of each, and the residual of each row."""
    edges = [0, *changes, len(y)]
    if phi.shape[1] == 1 and (phi == 1).all():
        lengths = np.diff(edges)
        means = (np.add.reduceat(y, edges[:-1]).T / lengths).T
        return means[:, None], y - np.repeat(means, lengths, axis=0)
    theta = np.empty((len(edges) - 1, phi.shape[1], *y.shape[1:]))
    residuals = np.empty_like(y)
    for index, (start, end) in enumerate(pairwise(edges)):
        theta[index] = np.linalg.lstsq(phi[start:end], y[start:end], rcond=ROUNDING)[0]
        residuals[start:end] = y[start:end] - phi[start:end] @ theta[index]
    return theta, residuals


def first_offer(length: int) -> Floats:
    offer = np.full(length + 1, np.inf)
    offer[0] = 0.0
    return offer


def _sweep(
    phi: Floats, y: Floats, offer: Floats, penalty: float, min_size: int
) -> tuple[Floats, Integers]:
    """For each t, the least cost of the rows before t, and where its last segment starts."""
    rows = np.ascontiguousarray(np.column_stack([phi, y]))
    width, columns = phi.shape[1], rows.shape[1]
    best = np.full(len(rows) + 1, np.inf)
    winner = np.zeros(len(rows) + 1, dtype=np.int64)
    size = 4 * kernel.FIRST_START
    factors, values = np.zeros((size, width, columns)), np.full(size, np.inf)
    starts, heap = np.full(size, -1, dtype=np.int64), np.zeros(size, dtype=np.int64)
    groups = np.zeros((kernel.GROUPS, 3), dtype=np.int64)
    progress = np.array([0, 0, kernel.FIRST_START], dtype=np.int64)
    problem = (rows, offer, best, winner, float(penalty), int(min_size))
    rest = (groups, progress, np.empty(columns), 1 + _SLICE // (width * width * columns + 20))
    slots: list[NDArray[Any]] = [factors, values, starts, heap]
    advance = kernel.KERNEL.choose(len(rows) * width * columns, *problem, *slots, *rest)
    while progress[kernel.TIME] < len(rows):
        if progress[kernel.END] == len(slots[0]):
            slots = [np.concatenate([array, array]) for array in slots]
        advance(*problem, *slots, *rest)
    return best, winner
