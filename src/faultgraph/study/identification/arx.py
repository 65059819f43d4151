"""ARX models of one record: their regressors, their least-squares fits and their simulations."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.block import Array

Rows = NDArray[np.intp]

MOST_ROWS = 40_000
"""A fit draws this many rows from a longer record."""


class Orders(NamedTuple):
    na: int
    nb: int
    delays: tuple[int, ...]
    """One for each input."""

    @property
    def size(self) -> int:
        return self.na + self.nb * len(self.delays)


@dataclass(frozen=True)
class Standardised:
    """Signals with mean 0 and deviation 1. `y` may have gaps; `u` has a column for each input."""

    u: Array
    y: Array

    def whole_rows(self, na: int, first: int) -> Rows:
        """The rows from `first` on at which y and its last `na` values are all known."""
        gaps = np.cumsum(np.r_[0, np.isnan(self.y)])
        rows = np.arange(max(first, na), len(self.y))
        whole: Rows = rows[gaps[rows + 1] == gaps[rows - na]]
        return whole

    def rows_for(self, orders: Orders) -> Rows:
        return self.whole_rows(orders.na, max(orders.delays) + orders.nb - 1)

    def regressors(self, orders: Orders, rows: Rows) -> Array:
        """In the order of `arx_regressor`, with its intercept."""
        columns = [lagged(self.y, rows, 1, orders.na)]
        columns += [
            lagged(u, rows, d, orders.nb) for u, d in zip(self.u.T, orders.delays, strict=True)
        ]
        return np.column_stack([*columns, np.ones(len(rows))])

    def fit(self, orders: Orders, rows: Rows) -> Array:
        rows = thinned(rows)
        return least_squares(self.regressors(orders, rows), self.y[rows])

    def errors(self, orders: Orders) -> Array:
        """Those of the prediction one sample ahead, and NaN where there is none."""
        rows, errors = self.rows_for(orders), np.full(len(self.y), np.nan)
        errors[rows] = self.y[rows] - self.predict(orders, self.fit(orders, rows), rows)
        return errors

    def predict(self, orders: Orders, theta: Array, rows: Rows) -> Array:
        pieces = np.array_split(rows, 1 + len(rows) // MOST_ROWS)
        return np.concatenate([self.regressors(orders, piece) @ theta for piece in pieces])

    def simulate(self, orders: Orders, theta: Array, start: int, stop: int) -> Array:
        """The model's output from u alone. Only the values of y before `start` are used."""
        from scipy.signal import lfilter, lfiltic

        na, poles = orders.na, np.r_[1.0, -theta[: orders.na]]
        driven = self.predict(orders._replace(na=0), theta[na:], np.arange(start, stop))
        past = self.y[start - na : start][::-1]
        simulated: Array = (
            lfilter([1.0], poles, driven, zi=lfiltic([1.0], poles, past))[0] if na else driven
        )
        return simulated


def least_squares(regressors: Array, target: Array) -> Array:
    return np.asarray(np.linalg.lstsq(regressors, target, 1e-10)[0], dtype=float)


def lagged(signal: Array, rows: Rows, first: int, count: int) -> Array:
    """A column for each of `count` lags."""
    columns: Array = signal[rows[:, None] - np.arange(first, first + count)]
    return columns


def thinned(rows: Rows) -> Rows:
    """At most MOST_ROWS of them, drawn at random, since every k-th could miss a periodic event."""
    if len(rows) <= MOST_ROWS:
        return rows
    return np.sort(np.random.default_rng(0).choice(rows, MOST_ROWS, replace=False))
