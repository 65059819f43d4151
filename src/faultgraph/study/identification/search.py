"""The search for orders and delays. All candidates are fitted to the same rows, from one matrix."""

from dataclasses import dataclass, field

import numpy as np

from faultgraph.core.block import Array
from faultgraph.study.identification.arx import Orders, Rows, Standardised, lagged, thinned

EXACT = 1e-9
"""As a share of y's variance: a smaller error is rounding, and no reason for another parameter."""
SWEEPS = 4
AS_GOOD = 6.0
"""Delays whose criterion is this near to the best cannot be told from it."""
SLACK = 0.04
"""The share of the error's variance that is given up for fewer parameters, which track better."""


@dataclass(frozen=True)
class OrderSearch:
    na: range
    nb: range
    delays: range
    inputs: int
    rows: int
    covariance: Array
    """That of y, its lags, and the lags of each input from 0."""
    known: dict[tuple[int, ...], Array] = field(default_factory=dict)
    """The variances that have been worked out, by delays."""

    @classmethod
    def over(cls, record: Standardised, na: range, nb: range, delays: range) -> "OrderSearch":
        depth = delays[-1] + nb[-1]
        rows = thinned(record.whole_rows(na[-1], depth - 1))
        covariance = _covariance(record, rows, na[-1], depth)
        return cls(na, nb, delays, record.u.shape[1], len(rows), covariance)

    def best(self) -> Orders:
        """The delays of the model with the least BIC, then the least orders that are near it."""
        delays = self.best_delays()
        variances = self.variances(delays)
        is_near = variances <= (1 + SLACK) * variances.flat[self.criteria(delays).argmin()]
        ranks = np.where(is_near, self.sizes() + variances / (1 + variances), np.inf)
        row, column = np.unravel_index(ranks.argmin(), ranks.shape)
        return Orders(self.na[row], self.nb[column], delays)

    def best_delays(self) -> tuple[int, ...]:
        """Each input's in turn, given the others', starting from the best that all could share."""
        shared = min(self.delays, key=lambda delay: self.criteria((delay,) * self.inputs).min())
        delays = [shared] * self.inputs
        for _ in range(SWEEPS if self.inputs > 1 else 0):
            before = list(delays)
            for j in range(self.inputs):
                delays[j] = self.delays[int(self.profile(tuple(delays), j).argmin())]
            if delays == before:
                break
        return tuple(delays)

    def profile(self, delays: tuple[int, ...], j: int) -> Array:
        """The least criterion for each delay of input j."""
        trials = ((*delays[:j], delay, *delays[j + 1 :]) for delay in self.delays)
        return np.array([self.criteria(trial).min() for trial in trials])

    def likely_delays(self, delays: tuple[int, ...], j: int) -> list[int]:
        """The delays of input j that the data cannot rule out."""
        profile = self.profile(delays, j) - [_price(delay) for delay in self.delays]
        return [self.delays[i] for i in np.flatnonzero(profile <= profile.min() + AS_GOOD)]

    def criteria(self, delays: tuple[int, ...]) -> Array:
        """BIC for each na and nb, plus the price of the delays."""
        misfit = self.rows * np.log(self.variances(delays))
        criteria: Array = misfit + np.log(self.rows) * self.sizes() + sum(map(_price, delays))
        return criteria

    def variances(self, delays: tuple[int, ...]) -> Array:
        """The error's variance, with a row for each na and a column for each nb."""
        if delays not in self.known:
            self.known[delays] = self._variances(delays)
        return self.known[delays]

    def _variances(self, delays: tuple[int, ...]) -> Array:
        """The last row of a Cholesky factor holds what each column adds to those before it."""
        start = 1 + self.na[-1]
        depth = (len(self.covariance) - start) // self.inputs
        firsts = start + depth * np.arange(self.inputs) + delays
        inputs = (firsts + np.arange(self.nb[-1])[:, None]).ravel()
        variances = []
        for na in self.na:
            columns = np.concatenate([np.arange(1, 1 + na), inputs, [0]])
            parts = np.linalg.cholesky(self.covariance[columns[:, None], columns])[-1] ** 2
            left = np.cumsum(parts[::-1])[::-1]
            variances.append(left[na + self.inputs * self.nb[0] :: self.inputs])
        return np.asarray(np.add(variances, EXACT))

    def sizes(self) -> Array:
        return np.asarray(np.add.outer(self.na, self.inputs * np.array(self.nb)), dtype=float)


def _price(delay: int) -> float:
    """A long delay has many rivals, and a periodic input fits a whole period later just as well."""
    return float(2 * np.log(delay)) if delay else 2.0


def _covariance(record: Standardised, rows: Rows, na: int, depth: int) -> Array:
    width = 1 + na + depth * record.u.shape[1]
    products, sums = np.zeros((width, width)), np.zeros(width)
    for piece in np.array_split(rows, 1 + len(rows) // 2000):
        lags = [lagged(u, piece, 0, depth) for u in record.u.T]
        columns = np.column_stack([lagged(record.y, piece, 0, 1 + na), *lags])
        products += columns.T @ columns
        sums += columns.sum(axis=0)
    covariance = (products - np.outer(sums, sums) / len(rows)) / len(rows)
    # The ridge lets columns repeat each other, as they do under a sine or a controller.
    ridged: Array = covariance + 0.01 * EXACT * np.eye(width)
    return ridged
