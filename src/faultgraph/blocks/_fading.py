"""The past of a signal in a few numbers: its last values, and means that fade ever more slowly."""

import numpy as np

from faultgraph.blocks._trained import delayed, faded, held
from faultgraph.core.block import Array

LAGS = 16
SPANS = (2.0, 4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0, 512.0)
"""Exponentials an octave apart add up to any response that does not ring."""
SQUARE_SPANS = (1.0, 2.0, 8.0, 32.0)
LINEAR = LAGS + len(SPANS)
WIDTH = LINEAR + len(SQUARE_SPANS)
FARTHEST = 8.0
"""An input is clipped here, so that one wild value does not linger in the slow means."""


def remember(past: Array, value: float) -> None:
    """Add a value to the LINEAR elements of a past, and its square to any that follow."""
    for lag in range(LAGS - 1, 0, -1):
        past[lag] = past[lag - 1]
    past[0] = value
    for k in range(len(SPANS)):
        past[LAGS + k] += (value - past[LAGS + k]) / SPANS[k]
    for k in range(len(past) - LINEAR):
        past[LINEAR + k] += (value * value - 1.0 - past[LINEAR + k]) / SQUARE_SPANS[k]


def pasts(values: Array) -> Array:
    """What `remember` holds after each of these values, if the first had always stood."""
    squares = values**2 - 1
    return np.column_stack(
        [delayed(values, lag) for lag in range(LAGS)]
        + [faded(values, span, values[0]) for span in SPANS]
        + [faded(squares, span, squares[0]) for span in SQUARE_SPANS]
    )


def input_pasts(rows: Array) -> list[Array]:
    return [pasts(values) for values in held(rows).clip(-FARTHEST, FARTHEST).T]


def impulse_response(weights: Array, delay: int, length: int) -> Array:
    """Of the weighted sum of a past, without its squares."""
    impulse = np.zeros(length + 1)
    impulse[1] = 1.0
    return delayed(pasts(impulse)[:, :LINEAR] @ weights[:LINEAR], delay)[1:]
