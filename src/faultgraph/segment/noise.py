"""The noise level of a record whose changes are not yet known, and the penalty that follows."""

import math
from dataclasses import dataclass

import numpy as np

from faultgraph.data.recording import Floats
from faultgraph.segment.partition import penalised, refit

# The variance that stands in for no noise at all, in a signal of unit size.
_LEAST_VARIANCE = 1e-16
MOST_CORRELATION = 0.8
# Noise is measured at a share of the penalty, or changes that are just missed would count as noise.
_LENIENCE = 0.7
# The degrees of freedom that go into choosing the best place for one change.
_PLACE = 3
# Fewer lone departures could each be a change; more are noise.
FEWEST_BLIPS = 3
_PASSES = 8
_MOST_BLOCKS = 20_000


@dataclass
class NoiseFit:
    """A segmentation together with the noise that it leaves."""

    changes: list[int]
    variance: Floats
    """Of each channel."""
    penalties: Floats
    """Of each channel: the changes minimise the sum of RSS / penalty, plus their number."""


def schwarz(phi: Floats, channels: int = 1) -> float:
    """The price of a change in noise variances: ln N for each parameter, 2 ln N for its place."""
    return float(phi.shape[1] * channels + 2) * math.log(max(len(phi), 2))


def fit_noise(phi: Floats, y: Floats, min_size: int) -> NoiseFit:
    """Segment with Schwarz's penalty, measure the noise that is left, and repeat until they agree.

    Correlated noise wanders like a string of small changes, so the penalty uses the long-run
    variance: that of the residuals times (1 + r) / (1 - r), with r their correlation at lag one.
    """
    price = schwarz(phi, y.shape[1])
    size = np.mean(y**2, axis=0)
    floor = _LEAST_VARIANCE * np.where(size > 0, size, 1.0)
    floor = np.maximum(floor, rounding_variance(y))
    variance = long_run = np.maximum(_local_variance(phi, y, floor), floor)
    for _ in range(_PASSES):
        changes = penalised(phi, y / np.sqrt(long_run), _LENIENCE * price, min_size)
        freedom = len(y) - (len(changes) + 1) * phi.shape[1] - _PLACE * len(changes)
        if freedom <= 0:
            # So many changes are noise themselves.
            long_run = 4 * long_run
            continue
        residuals = refit(phi, y, changes)[1]
        variance = np.maximum(np.sum(residuals**2, axis=0) / freedom, floor)
        correlation = np.sum(residuals[1:] * residuals[:-1], axis=0) / (variance * freedom)
        # One standard error is put down to chance.
        correlation = np.clip(correlation - 1 / math.sqrt(len(y)), 0, MOST_CORRELATION)
        before, long_run = long_run, variance * (1 + correlation) / (1 - correlation)
        if np.allclose(long_run, before, rtol=0.03, atol=0):
            break
    changes = penalised(phi, y / np.sqrt(long_run), price, min_size)
    return NoiseFit(changes, variance, price * long_run)


def blips(y: Floats) -> Floats:
    """For each channel, how often it left a value for one sample and came back to it."""
    return np.asarray(np.sum((y[2:] == y[:-2]) & (y[1:-1] != y[2:]), axis=0))


def rounding_variance(y: Floats) -> Floats:
    """What a coarse sensor hides: its step squared over 12. It is 0 unless the channel flickers."""
    moves = np.abs(np.diff(y, axis=0))
    step = np.min(moves, axis=0, where=moves > 0, initial=np.inf)
    return np.where(blips(y) >= FEWEST_BLIPS, step * step / 12, 0.0)


def _local_variance(phi: Floats, y: Floats, floor: Floats) -> Floats:
    """The noise variance from fits to short blocks, of which few hold a change."""
    width = phi.shape[1]
    length = 2 * width
    if len(y) < 2 * length + 1:
        residuals = refit(phi, y, [])[1]
        return np.asarray(np.sum(residuals**2, axis=0) / max(len(y) - width, 1))
    step = max(width, len(y) // _MOST_BLOCKS * width)
    blocks = np.arange(0, len(y) - length + 1, step)[:, None] + np.arange(length)
    basis = np.linalg.qr(phi[blocks])[0]
    left = y[blocks] - basis @ (basis.transpose(0, 2, 1) @ y[blocks])
    variances = np.sum(left**2, axis=1) / width
    # The median of chi-square over its degrees of freedom, by Wilson and Hilferty.
    robust = np.median(variances, axis=0) / (1 - 2 / (9 * width)) ** 3
    # Where most blocks fit exactly, the signal is either free of noise or coarsely quantised.
    quantised = (robust <= floor) & (np.mean(variances > floor, axis=0) > 0.1 * min(width, 3))
    return np.asarray(np.where(quantised, variances.mean(axis=0), robust))
