"""A spectrum over time as an image. A signal is one if its labels are frequencies."""

from typing import NamedTuple

import numpy as np

from faultgraph.core.block import Array, Labels
from faultgraph.core.durations import parse_frequency
from faultgraph.graph.flat import Offsets

FEWEST_BINS = 9
"""Fewer read better as curves."""
MOST_TIMES, MOST_FREQUENCIES = 600, 260
RANGE = 60
"""Decibels below the top, at most."""


class Spectrogram(NamedTuple):
    rows: Offsets
    """The row of the run at which each column begins."""
    frequencies: Array
    decibels: Array
    """A row for each frequency."""
    limits: tuple[float, float]


def spectrogram(values: Array, labels: Labels) -> Spectrogram | None:
    """Each cell has the greatest density that it covers, so that no line or burst vanishes."""
    if values.ndim != 2 or len(labels) < FEWEST_BINS:
        return None
    hertz = np.array([parse_frequency(label) for label in labels], dtype=float)
    if np.isnan(hertz).any() or (values[-1] < 0).any():
        return None
    rows = np.arange(0, len(values), -(-len(values) // MOST_TIMES))
    bins = np.arange(0, len(hertz), -(-len(hertz) // MOST_FREQUENCIES))
    cells = np.fmax.reduceat(np.fmax.reduceat(values, rows), bins, axis=1).T
    is_known = np.isfinite(cells) & (cells > 0)
    if not is_known.any():
        return None
    decibels = 10 * np.log10(np.where(is_known, cells, np.nan))
    top = float(np.nanmax(decibels))
    bottom = min(max(float(np.nanquantile(decibels, 0.02)), top - RANGE), top - 1)
    centres = np.add.reduceat(hertz, bins) / np.diff(bins, append=len(hertz))
    return Spectrogram(rows, centres, decibels, (bottom, top))
