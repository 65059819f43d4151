"""Fewer points for a long signal, such that no spike vanishes."""

import numpy as np

from faultgraph.core.block import Array
from faultgraph.graph.flat import Offsets

BINS = 2000
"""About as many as a figure has columns of pixels."""
LARGEST = 1e300
"""The arithmetic of an axis would overflow on more, as when an estimate diverges."""


def thin(values: Array, bins: int) -> Offsets:
    """The rows to draw: both ends, and the least and the greatest of each bin, in order.

    A bin with nothing but missing values gives one of them, so that the line has a gap.
    """
    count = len(values)
    if count <= 2 * bins:
        return np.arange(count)
    width = -(-count // bins)
    table = np.full((-(-count // width), width), values[-1])
    table.ravel()[:count] = values
    lows = highs = table
    if not (is_known := np.isfinite(table)).all():
        lows, highs = np.where(is_known, table, np.inf), np.where(is_known, table, -np.inf)
    starts = np.arange(0, count, width)
    rows = [[0, count - 1], starts + lows.argmin(axis=1), starts + highs.argmax(axis=1)]
    return np.unique(np.minimum(np.concatenate(rows), count - 1))


def without_infinities(values: Array) -> Array:
    """An infinity cannot be drawn, so it is a gap like any missing value."""
    return np.where(np.isinf(values), np.nan, np.clip(values, -LARGEST, LARGEST))
