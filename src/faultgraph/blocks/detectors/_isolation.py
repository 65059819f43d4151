"""Which parameters jumped, at one candidate onset of `parameter_glr`."""

import numpy as np

from faultgraph.blocks._linear import inner
from faultgraph.blocks.detectors._onsets import Onsets
from faultgraph.blocks.detectors._outliers import log_sum, take_exponentials, take_logs
from faultgraph.core.block import Array, Scratch, State

NEVER = -1e300
"""The logarithm of a zero chance."""
ALL_AT_ONCE = 0.3
"""The prior chance that a jump moves many parameters."""
LARGEST_VOLUME = 1e250
"""So that no odds overflow."""
PARSIMONY = 1.5
"""Each further parameter in a set divides its prior odds by this times n."""


class Isolation(Onsets, register=False):
    record = State("n", initial=1.0, doc="The prior weight of each parameter. Its jumps add to it.")
    jump = Scratch("n", "candidates", doc="The mean jump of each candidate.")
    lone_jump = Scratch("n", "candidates", doc="That of each parameter, if it jumped alone.")
    lone_odds = Scratch("columns", doc="The likelihood of that, over that of a jump of all.")
    lone_spread = Scratch("n", "candidates", doc="Its standard deviation.")
    volume = Scratch("candidates", doc="The determinant of R.")
    total = Scratch("candidates")
    alone = Scratch("n", doc="For each parameter: the best log ratio for a jump of it alone.")
    chosen = Scratch("n", doc="1 for each parameter in the set that is being tried.")
    best = Scratch("n", doc="The same for the best set so far.")
    basis = Scratch("n", "n")
    factor = Scratch("n", "n", doc="The root of the chosen set, padded with the identity.")
    fitted = Scratch("n", doc="The jump of the chosen set, padded with zeros.")

    def weigh(self) -> None:
        """Average each candidate over a jump of each parameter and of all, for its evidence."""
        n, count, records = len(self.phi), self.candidates, 0.0
        self.fit_together()
        for j in range(n):
            self.fit_alone(j)
            records += self.record[j]
        take_exponentials(self.lone_odds)
        for k in range(count):
            self.total[k] = ALL_AT_ONCE
        for j in range(n):
            self.row[j] = (1.0 - ALL_AT_ONCE) * self.record[j] / records
            for k in range(count):
                self.lone_odds[j * count + k] *= self.volume[k] * self.lone_spread[j, k]
                self.total[k] += self.row[j] * self.lone_odds[j * count + k]
        for j in range(n):
            for k in range(count):
                unit = 1.0 / self.total[k]
                share = self.row[j] * self.lone_odds[j * count + k] * unit
                self.jump[j, k] *= ALL_AT_ONCE * unit
                self.jump[j, k] += share * self.lone_jump[j, k]
        take_logs(self.total)
        for k in range(count):
            self.evidence[k] = self.joint[k] + self.total[k] if self.age[k] else NEVER

    def fit_together(self) -> None:
        n, S = len(self.phi), self.system
        for k in range(self.candidates):
            self.volume[k] = 1.0
        for i in range(n - 1, -1, -1):
            for k in range(self.candidates):
                self.jump[i, k] = S[i, n, k]
            for j in range(i + 1, n):
                for k in range(self.candidates):
                    self.jump[i, k] -= S[i, j, k] * self.jump[j, k]
            for k in range(self.candidates):
                self.jump[i, k] /= S[i, i, k]
                self.volume[k] = min(self.volume[k] * S[i, i, k], LARGEST_VOLUME)

    def fit_alone(self, j: int) -> None:
        """Fit parameter j, and leave minus half its squared misfit in `lone_odds`."""
        n, count, S = len(self.phi), self.candidates, self.system
        for k in range(count):
            self.lone_spread[j, k] = self.lone_jump[j, k] = self.lone_odds[j * count + k] = 0.0
        for i in range(j + 1):
            for k in range(count):
                self.lone_spread[j, k] += S[i, j, k] * S[i, j, k]
                self.lone_jump[j, k] += S[i, j, k] * S[i, n, k]
        for k in range(count):
            self.lone_spread[j, k] = spread = 1.0 / np.sqrt(self.lone_spread[j, k])
            self.lone_jump[j, k] *= spread * spread
        for i in range(n):
            for k in range(count):
                miss = S[i, n, k] - S[i, j, k] * self.lone_jump[j, k] if i <= j else S[i, n, k]
                self.lone_odds[j * count + k] -= 0.5 * miss * miss

    def weigh_alone(self) -> None:
        for j in range(len(self.phi)):
            self.alone[j] = NEVER
            for k in range(self.candidates):
                if self.age[k]:
                    odds = self.joint[k] + np.log(self.lone_odds[j * self.candidates + k])
                    self.alone[j] = max(self.alone[j], odds)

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
        self.weigh_alone()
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
