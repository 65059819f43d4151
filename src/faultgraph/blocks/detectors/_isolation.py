"""Which parameters jumped, at one candidate onset of `parameter_glr`."""

import numpy as np

from faultgraph.blocks._linear import inner
from faultgraph.blocks.detectors._onsets import Onsets
from faultgraph.blocks.detectors._outliers import log_sum
from faultgraph.core.block import Array, Scratch, State

NEVER = -1e300
"""The logarithm of a zero chance."""
ALL_AT_ONCE = 0.3
"""The prior chance that a jump moves many parameters."""
PARSIMONY = 1.5
"""Each further parameter in a set divides its prior odds by this times n."""


class Isolation(Onsets, register=False):
    record = State("n", initial=1.0, doc="The prior weight of each parameter. Its jumps add to it.")
    jump = Scratch("candidates", "n", doc="The mean jump of each candidate.")
    alone = Scratch("n", doc="For each parameter: the best log ratio for a jump of it alone.")
    chosen = Scratch("n", doc="1 for each parameter in the set that is being tried.")
    best = Scratch("n", doc="The same for the best set so far.")
    basis = Scratch("n", "n")
    factor = Scratch("n", "n", doc="The root of the chosen set, padded with the identity.")
    fitted = Scratch("n", doc="The jump of the chosen set, padded with zeros.")

    def weigh(self, k: int) -> float:
        """Average a candidate over a jump of each parameter and of all. Returns its evidence."""
        n, R, d = len(self.phi), self.root, self.target
        volume = records = 0.0
        for i in range(n - 1, -1, -1):
            value = d[k, i]
            for j in range(i + 1, n):
                value -= R[k, i, j] * self.jump[k, j]
            self.jump[k, i] = value / R[k, i, i]
            volume += np.log(R[k, i, i])
            records += self.record[i]
        together = top = self.joint[k] + np.log(ALL_AT_ONCE)
        for j in range(n):
            information, product, misfit = 0.0, 0.0, 0.0
            for i in range(j + 1):
                information += R[k, i, j] * R[k, i, j]
                product += R[k, i, j] * d[k, i]
            self.fitted[j] = product / information
            for i in range(n):
                misfit += (d[k, i] - R[k, i, j] * self.fitted[j]) ** 2
            ratio = self.joint[k] + volume - 0.5 * (misfit + np.log(information))
            self.alone[j] = max(self.alone[j], ratio)
            self.row[j] = ratio + np.log((1.0 - ALL_AT_ONCE) * self.record[j] / records)
            top = max(top, self.row[j])
        total = together = np.exp(together - top)
        for j in range(n):
            share = np.exp(self.row[j] - top)
            total += share
            self.jump[k, j] = together * self.jump[k, j] + share * self.fitted[j]
        for j in range(n):
            self.jump[k, j] /= total
        return float(top + np.log(total))

    def fit(self, k: int) -> float:
        """Fit the chosen parameters alone, by Gram-Schmidt. Returns the log odds of that set."""
        n, Q, U, rest = len(self.phi), self.basis, self.factor, self.row
        odds, count = self.joint[k], 0.0
        for i in range(n):
            rest[i] = self.target[k, i]
            odds += np.log(self.root[k, i, i])
        for j in range(n):
            self.fitted[j] = 0.0
            for i in range(n):
                U[i, j] = 1.0 if i == j else 0.0
                Q[j, i] = self.root[k, i, j] * self.chosen[j]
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

    def isolate(self, k: int) -> float:
        """Put the likeliest set in `best`. Returns the odds that it is wrong.

        It climbs from no parameter and from all, adding or dropping one at a time.
        """
        n, best_odds, rivals = len(self.phi), NEVER, NEVER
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
        count = 0.0
        for j in range(n):
            count += self.best[j]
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
