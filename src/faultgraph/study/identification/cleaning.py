"""What is taken out of a record before a model is fitted: offsets, units, and wild values."""

from dataclasses import dataclass, replace

import numpy as np

from faultgraph.core.block import Array
from faultgraph.study.identification.arx import Standardised

WILD = 20.0
"""A value this many times the signal's usual range outside that range is an error code."""
BLIP = 6.0
"""In deviations of the prediction's error."""


@dataclass(frozen=True)
class Units:
    """For each input, and then y. An input that never moved has a swing of 0."""

    levels: Array
    swings: Array


def standardised(u: Array, y: Array) -> tuple[Standardised, Units]:
    """A missing input keeps its last value. Each column must have some value."""
    signals = np.column_stack([_tamed(column) for column in (*u.T, y)])
    is_still = np.nanmin(signals, axis=0) == np.nanmax(signals, axis=0)
    units = Units(np.nanmean(signals, axis=0), np.nanstd(signals, axis=0) * ~is_still)
    signals = (signals - units.levels) / np.where(is_still, np.inf, units.swings)
    inputs = np.column_stack([held(column) for column in signals.T[:-1]])
    return Standardised(inputs, signals[:, -1]), units


def without_spikes(record: Standardised, errors: Array) -> Standardised:
    """A spike is far from its prediction and from its neighbours. A transient is only the first."""
    from scipy.ndimage import median_filter

    # From a high quantile, since most errors of a coarse sensor are nearly zero.
    limit = BLIP * max(np.nanquantile(abs(errors), 0.95) / 1.96, 1e-6)
    apart = record.y - median_filter(held(record.y), 5, mode="mirror")
    is_spike = (abs(errors) > limit) & (abs(apart) > limit / 2)
    return replace(record, y=np.where(is_spike, np.nan, record.y)) if is_spike.any() else record


def held(signal: Array) -> Array:
    """With the last known value in each gap, and the first known before that."""
    is_known = ~np.isnan(signal)
    rows = np.where(is_known, np.arange(len(signal)), is_known.argmax())
    filled: Array = signal[np.maximum.accumulate(rows)]
    return filled


def _tamed(signal: Array) -> Array:
    known = np.where(np.isfinite(signal), signal, np.nan)
    low, high = np.nanquantile(known, [0.01, 0.99], method="nearest")
    margin = WILD * (high - low) if high > low else np.inf
    return np.where((known < low - margin) | (known > high + margin), np.nan, known)
