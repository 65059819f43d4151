"""What the blocks share that are fitted once to healthy rows, and then keep watch."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from faultgraph.core.block import Array, Block, Due, Input, State, holds
from faultgraph.core.errors import FaultgraphWarning

Notices = Iterable[str | FaultgraphWarning]


class Trained(Block, register=False):
    ready = Input(doc="The block is fitted when this turns true, and rests while it is false.")

    is_fitted = State()
    due = Due()

    def step(self) -> None:
        if not holds(self.ready):
            self.is_fitted = 0.0
            self.rest()
        elif self.is_fitted:
            self.watch()
        else:
            self.is_fitted = 1.0
            self.due = True

    def rest(self) -> None:
        """Give the outputs their values for a time without a fit."""

    def watch(self) -> None:
        """Take one sample after the fit."""


def held(rows: Array) -> Array:
    """The rows with each missing value replaced by the reading before it, or by the first one."""
    known = np.isfinite(rows)
    index = np.where(known, np.indices(rows.shape)[0], known.argmax(axis=0))
    filled = np.take_along_axis(rows, np.maximum.accumulate(index, axis=0), axis=0)
    return np.where(np.isfinite(filled), filled, 0.0)


def delayed(rows: Array, delay: int) -> Array:
    """The rows as they were `delay` samples before. The first one stands for all earlier ones."""
    return rows[np.maximum(np.arange(len(rows)) - delay, 0)]


def faded(rows: Array, span: float, start: float | Array = 0.0) -> Array:
    """What `mean += (x - mean) / span` gives after each row."""
    from scipy.signal import lfilter

    state = np.broadcast_to((1 - 1 / span) * start, (1, *rows.shape[1:]))
    return np.asarray(lfilter([1 / span], [1, 1 / span - 1], rows, axis=0, zi=state)[0])


def runs(flags: Any) -> Array:
    """For each flag, how many in a row have been true up to it."""
    index = np.arange(1, len(flags) + 1)
    return np.asarray(index - np.maximum.accumulate(np.where(flags, 0, index)), np.float64)
