"""One Kalman filter of a structural time series (Harvey, 1989), held in a small matrix.

    y      = level + wander + white noise
    level += slope,   slope += noise,   wander = pole * wander + noise

All variances are multiples of one unknown `scale`, which the filter learns. The state has a
fourth element, the size of a change, which never moves: it only collects its estimate.

    filter[:STATES]     the covariance of the state, over the scale
    filter[MEAN]        the state
    filter[SCORE]       the scale, the samples behind it, and the log likelihood
"""

import numpy as np

from faultgraph.core.block import Array

LEVEL, SLOPE, WANDER, CHANGE, STATES = range(5)
MEAN, SCORE, ROWS = range(STATES, STATES + 3)
SCALE, COUNT, WEIGHT = range(3)
WHITE, DRIVE, POLE, BEND, SLOPED, HANDICAP, COLUMNS = range(7)
"""The columns of a model of the noise."""

VAGUE = 10.0
"""The variance, over the scale, of a level or a slope of which nothing is known."""
TAILS = 12.0
"""Errors follow Student's t with these degrees of freedom, so one wild sample proves little."""
SCALE_MEMORY = 200.0
"""In samples. Noise that grows or fades more slowly than this is followed."""
WILDEST = 1e3
"""The most variances that a squared error counts for while the scale is new."""


def begin(filter: Array, model: Array, level: float, slope: float) -> None:
    """Start from one reading. The score is left as it is."""
    for i in range(SCORE):
        for j in range(STATES):
            filter[i, j] = 0.0
    pole = model[POLE]
    steady = model[DRIVE] / (1.0 - pole * pole) if pole < 1.0 else 0.0
    filter[MEAN, LEVEL], filter[MEAN, SLOPE] = level, slope * model[SLOPED]
    filter[LEVEL, LEVEL], filter[WANDER, WANDER] = steady + model[WHITE], steady
    filter[LEVEL, WANDER] = filter[WANDER, LEVEL] = -steady
    filter[SLOPE, SLOPE] = VAGUE * model[SLOPED]


def copy(source: Array, target: Array) -> None:
    for i in range(ROWS):
        for j in range(STATES):
            target[i, j] = source[i, j]


def expected(filter: Array) -> float:
    value: float = filter[MEAN, LEVEL] + filter[MEAN, WANDER]
    return value


def advance(filter: Array, model: Array, samples: float) -> None:
    """Move on to the next reading. Over a gap the line goes on, and the noise takes one step."""
    for i in range(SCORE):
        filter[i, LEVEL] += samples * filter[i, SLOPE]
        filter[i, WANDER] *= model[POLE]
    for j in range(STATES):
        filter[LEVEL, j] += samples * filter[SLOPE, j]
        filter[WANDER, j] *= model[POLE]
    filter[WANDER, WANDER] += model[DRIVE]
    filter[SLOPE, SLOPE] += model[BEND] / (samples * samples)


def release(filter: Array, turns: bool, variance: float) -> None:
    """Let the level step just before this reading, or with `turns` the slope."""
    for i in range(STATES):
        filter[i, CHANGE] = filter[CHANGE, i] = 0.0
    filter[MEAN, CHANGE] = 0.0
    for i in range(STATES):
        for j in range(STATES):
            if i != WANDER and j != WANDER and (turns or (i != SLOPE and j != SLOPE)):
                filter[i, j] += variance


def update(filter: Array, model: Array, y: float, floor: float, gain: Array) -> None:
    """Score a reading, and learn from it. `gain` is a work array."""
    for i in range(STATES):
        gain[i] = filter[i, LEVEL] + filter[i, WANDER]
    followed = gain[LEVEL] + gain[WANDER]
    spread, error = followed + model[WHITE], y - expected(filter)
    # As if y carried a white noise of variance `floor`, which a quick filter amplifies more.
    hidden = floor * 2.0 * spread / (2.0 * spread - followed)
    scale, count, trust = filter[SCORE, SCALE], filter[SCORE, COUNT], 1.0
    if count > 0.0:
        variance = spread * scale + hidden
        square, degrees = (error * error + hidden) / variance, count * TAILS / (count + TAILS)
        tail = (degrees + 1.0) * np.log(1.0 + square / degrees)
        filter[SCORE, WEIGHT] -= 0.5 * (np.log(variance) + tail + 0.5 / degrees)
        if count >= TAILS:
            trust = (TAILS + 1.0) / (TAILS + square)
        elif square > WILDEST:
            trust = WILDEST / square
    filter[SCORE, COUNT] = count = min(count + 1.0, SCALE_MEMORY)
    filter[SCORE, SCALE] += (trust * error * error / spread - scale) / count
    share = 1.0 / spread
    for i in range(STATES):
        filter[MEAN, i] += gain[i] * share * error
        for j in range(STATES):
            filter[i, j] -= gain[i] * gain[j] * share
