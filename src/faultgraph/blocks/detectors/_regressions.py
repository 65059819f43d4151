"""For each candidate onset, the regression of the estimator's errors on the unknown jump.

It is held as a unit triangle U, a target t and variances V, so that the jump's posterior is
N(U⁻¹t, U⁻¹ V U⁻ᵀ), and is updated by Givens rotations without square roots (Gentleman, 1973).
Beside it stands a scalar regression for each parameter, as if that had jumped alone.
A jump is counted in standard deviations of its prior, and the errors in their own.
"""

import numpy as np

from faultgraph.blocks._linear import total
from faultgraph.blocks.detectors._onsets import NEVER, Onsets
from faultgraph.blocks.detectors._outliers import (
    AFTER_OUTLIER,
    LOG_ROOT_TWO_PI,
    bounded,
    outlier_density,
)
from faultgraph.core.block import Array, Scratch, State, quick_exp, quick_log

ALL_AT_ONCE = 0.3
"""The prior chance that a jump moves many parameters."""
TURNS_USUAL = float(np.log(1.0 - AFTER_OUTLIER)) - LOG_ROOT_TWO_PI
"""The log chance that a burst of outliers ends, with the constant of the Gaussian."""


class Regressions(Onsets, register=False):
    was_outlier = State("candidates", doc="Whether the candidate left out the last sample.")
    joint = State("candidates", doc="The log likelihood ratio for a jump of all parameters.")
    record = State("n", initial=1.0, doc="The prior weight of each parameter. Its jumps add to it.")
    triangle = State("n", "sides", "candidates", added=True, doc="[U t], above the diagonal.")
    variances = State("n", "candidates", initial=1.0, added=True, doc="V.")
    lone_jump = State("n", "candidates", added=True, doc="The mean of each lone jump.")
    lone_variance = State("n", "candidates", added=True, doc="Its variance.")
    lone_lead = State(
        "n", "candidates", added=True, doc="Its log likelihood less `joint`, but for its variance."
    )

    rests = Scratch(
        "sides",
        "sides",
        "candidates",
        doc="[effects score], less what i effects explain.",
    )
    inflation = Scratch("candidates", doc="The variance of the last rest, which is the miss.")
    fitness = Scratch("candidates", doc="The log likelihood of the miss, but for a constant.")
    weight = Scratch("candidates", doc="Of this sample: 0 for an outlier, or else 1.")
    lone_odds = Scratch("n", "candidates", doc="A lone jump's likelihood over that of all.")
    lone_prior = Scratch("n", doc="The prior chance of each lone jump.")
    mixture = Scratch("candidates", doc="The mean likelihood of all the sets, likewise.")
    jump = Scratch("n", "candidates", doc="The mean jump of each candidate, times its odds.")

    def open(self, k: int) -> None:
        super().open(k)
        for j in range(len(self.phi)):
            for i in range(j + 1):
                self.triangle[i, j + 1, k] = 0.0
            self.variances[j, k] = self.lone_variance[j, k] = 1.0
            self.lone_jump[j, k] = self.lone_lead[j, k] = 0.0

    def predict(self, score: float, deviation: float) -> None:
        """Find by how much each candidate misses the score, and the variance of that miss."""
        n, rests, U, V = len(self.phi), self.rests, self.triangle, self.variances
        unit = 1.0 / deviation
        for j in range(n):
            for k in range(self.candidates):
                rests[0, j, k] = bounded(self.effect[j, k] * unit)
        for k in range(self.candidates):
            rests[0, n, k], self.inflation[k] = score, 1.0
        for i in range(n):
            for k in range(self.candidates):
                self.inflation[k] += rests[i, i, k] * V[i, k] * rests[i, i, k]
            for j in range(i + 1, n + 1):
                for k in range(self.candidates):
                    rests[i + 1, j, k] = rests[i, j, k] - rests[i, i, k] * U[i, j, k]

    def judge(self, score: float, rate: float, no_jump: float) -> None:
        """Each candidate takes the sample as usual, or as an outlier, which comes at this rate."""
        n, density = len(self.phi), outlier_density(score)
        as_first, as_next = np.log(rate * density), np.log(AFTER_OUTLIER * density)
        stays_usual = np.log(1.0 - rate) - LOG_ROOT_TWO_PI
        for k in range(self.candidates):
            miss, inflation = self.rests[n, n, k], self.inflation[k]
            fitness = -0.5 * (miss * miss / inflation + quick_log(inflation))
            as_usual = fitness + (TURNS_USUAL if self.was_outlier[k] else stays_usual)
            as_outlier = as_next if self.was_outlier[k] else as_first
            is_usual = as_usual > as_outlier
            self.joint[k] += (as_usual if is_usual else as_outlier) - no_jump
            self.fitness[k] = fitness if is_usual else 0.0
            self.weight[k] = 1.0 if is_usual else 0.0
            self.was_outlier[k] = 1.0 - self.weight[k]

    def learn(self) -> None:
        n, rests, U, V = len(self.phi), self.rests, self.triangle, self.variances
        inflation, gain = self.inflation, self.terms
        for k in range(self.candidates):
            inflation[k] = 1.0
        for i in range(n):
            for k in range(self.candidates):
                pull, before = self.weight[k] * rests[i, i, k] * V[i, k], inflation[k]
                inflation[k] += pull * rests[i, i, k]
                unit = 1.0 / inflation[k]
                V[i, k] *= before * unit
                gain[k] = pull * unit
            for j in range(i + 1, n + 1):
                for k in range(self.candidates):
                    U[i, j, k] += gain[k] * rests[i + 1, j, k]

    def learn_alone(self, score: float) -> None:
        mean, variance = self.lone_jump, self.lone_variance
        for j in range(len(self.phi)):
            for k in range(self.candidates):
                effect = self.weight[k] * self.rests[0, j, k]
                miss = self.weight[k] * score - effect * mean[j, k]
                unit = 1.0 / (1.0 + effect * variance[j, k] * effect)
                variance[j, k] *= unit
                mean[j, k] += variance[j, k] * effect * miss
                self.lone_lead[j, k] -= 0.5 * miss * unit * miss + self.fitness[k]

    def weigh(self) -> None:
        """Average each candidate over a jump of each parameter and of all, for its evidence."""
        share = (1.0 - ALL_AT_ONCE) / total(self.record)
        for k in range(self.candidates):
            self.mixture[k] = ALL_AT_ONCE
        for j in range(len(self.phi)):
            self.lone_prior[j] = share * self.record[j]
            for k in range(self.candidates):
                odds = quick_exp(self.lone_lead[j, k]) * np.sqrt(self.lone_variance[j, k])
                self.lone_odds[j, k] = odds
                self.mixture[k] += self.lone_prior[j] * odds
        for k in range(self.candidates):
            evidence = self.joint[k] + quick_log(self.mixture[k])
            self.evidence[k] = evidence if self.age[k] else NEVER

    def weigh_jumps(self) -> None:
        """Fill `jump`, from U⁻¹t and the lone jumps."""
        n, U, jump, share = len(self.phi), self.triangle, self.jump, self.terms
        for i in range(n - 1, -1, -1):
            for k in range(self.candidates):
                jump[i, k] = U[i, n, k]
            for j in range(i + 1, n):
                for k in range(self.candidates):
                    jump[i, k] -= U[i, j, k] * jump[j, k]
        for k in range(self.candidates):
            share[k] = self.odds[k] / self.mixture[k]
        for j in range(n):
            for k in range(self.candidates):
                alone = share[k] * self.lone_prior[j] * self.lone_odds[j, k]
                jump[j, k] = share[k] * ALL_AT_ONCE * jump[j, k] + alone * self.lone_jump[j, k]

    def fill_root(self, k: int, root: Array, target: Array) -> None:
        """One candidate as R and d, where the posterior is N(R⁻¹d, (R'R)⁻¹)."""
        n = len(self.phi)
        for i in range(n):
            size = 1.0 / np.sqrt(self.variances[i, k])
            for j in range(n):
                root[i, j] = size * self.triangle[i, j, k] if j > i else 0.0
            root[i, i], target[i] = size, size * self.triangle[i, n, k]
