"""Which parameters jumped, at one candidate onset."""

import numpy as np

from faultgraph.blocks._linear import inner, total
from faultgraph.blocks.detectors._onsets import NEVER
from faultgraph.blocks.detectors._outliers import log_sum
from faultgraph.blocks.detectors._regressions import Regressions
from faultgraph.core.block import Array, Scratch, seldom

PARSIMONY = 1.5
"""Each further parameter in a set divides its prior odds by this times n."""


class Isolation(Regressions, register=False):
    whole_root = Scratch("n", "n", doc="R of that candidate, with all the parameters.")
    whole_target = Scratch("n", doc="Its d.")
    alone = Scratch("n", doc="For each parameter: the best log ratio for a jump of it alone.")
    chosen = Scratch("n", doc="1 for each parameter in the set that is being tried.")
    best = Scratch("n", doc="The same for the best set so far.")
    basis = Scratch("n", "n")
    factor = Scratch("n", "n", doc="The root of the chosen set, padded with the identity.")
    fitted = Scratch("n", doc="The jump of the chosen set, padded with zeros.")

    def weigh_alone(self) -> None:
        for j in range(len(self.phi)):
            self.alone[j] = NEVER
            for k in range(self.candidates):
                if self.age[k]:
                    odds = self.joint[k] + np.log(self.lone_odds[j, k])
                    self.alone[j] = max(self.alone[j], odds)

    def fit(self, k: int) -> float:
        """Fit the chosen parameters alone, by Gram-Schmidt. Returns the log odds of that set."""
        n, Q, U, rest = len(self.phi), self.basis, self.factor, self.row
        odds, count = self.joint[k], 0.0
        for i in range(n):
            rest[i] = self.whole_target[i]
            odds += np.log(self.whole_root[i, i])
        for j in range(n):
            self.fitted[j] = 0.0
            for i in range(n):
                U[i, j] = 1.0 if i == j else 0.0
                Q[j, i] = self.whole_root[i, j] * self.chosen[j]
            if self.chosen[j]:
                for i in range(j):
                    U[i, j] = _project_out(Q[i], Q[j])
                U[j, j] = _normalise(Q[j])
                self.fitted[j] = _project_out(Q[j], rest)
                odds -= np.log(U[j, j])
                count += 1.0
        for i in range(n - 1, -1, -1):
            odds -= 0.5 * rest[i] * rest[i]
            for j in range(i + 1, n):
                self.fitted[i] -= U[i, j] * self.fitted[j]
            self.fitted[i] /= U[i, i]
        return float(odds - (count - 1.0) * np.log(PARSIMONY * n)) if count else NEVER

    def spread_along(self, c: int) -> None:
        """Put in `row` one of the independent directions in which the last `fit` is uncertain."""
        for i in range(len(self.phi) - 1, -1, -1):
            value = self.chosen[c] if i == c else 0.0
            for j in range(i + 1, len(self.phi)):
                value -= self.factor[i, j] * self.row[j]
            self.row[i] = value / self.factor[i, i]

    @seldom
    def isolate(self, k: int) -> float:
        """Put the likeliest set in `best`. Returns the odds that it is wrong.

        It climbs from no parameter and from all, adding or dropping one at a time.
        """
        n, best_odds, rivals = len(self.phi), NEVER, NEVER
        self.weigh_alone()
        self.fill_root(k, self.whole_root, self.whole_target)
        for first in range(2):
            for j in range(n):
                self.chosen[j] = first
            odds = self.fit(k)
            while True:
                move, next_odds, near = -1, odds, NEVER
                for j in range(n):
                    self.chosen[j] = 1.0 - self.chosen[j]
                    found = self.fit(k)
                    self.chosen[j] = 1.0 - self.chosen[j]
                    near = log_sum(near, found)
                    if found > next_odds:
                        move, next_odds = j, found
                if move < 0:
                    break
                self.chosen[move], odds = 1.0 - self.chosen[move], next_odds
            if first == 0 or odds > best_odds:
                best_odds, rivals = odds, near
                for j in range(n):
                    self.best[j] = self.chosen[j]
        count = total(self.best)
        for j in range(n):
            if count > 1.0 or not self.best[j]:
                rivals = log_sum(rivals, self.alone[j])
        return float(np.exp(min(rivals - best_odds, 100.0)))


def _project_out(unit: Array, vector: Array) -> float:
    """Take from a vector its part along a unit vector, and return the length of that part."""
    part = inner(unit, vector)
    for i in range(len(unit)):
        vector[i] -= part * unit[i]
    return part


def _normalise(vector: Array) -> float:
    square = inner(vector, vector)
    length = max(np.sqrt(square), 1.0)  # the prior alone gives 1, so less is rounding
    for i in range(len(vector)):
        vector[i] /= length
    return float(length)
