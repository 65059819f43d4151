"""The candidate onsets of `parameter_glr`: for each, what a jump that began then would look like.

A candidate is a small regression of the estimator's errors on the unknown jump. It is held as a
triangular `root` R and a `target` d, so that the jump's posterior is N(R⁻¹d, (R'R)⁻¹). The jump is
counted in standard deviations of its prior, and the errors in their own.
"""

from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._linear import fold
from faultgraph.blocks.detectors._background import Background
from faultgraph.blocks.detectors._outliers import AFTER_OUTLIER, log_gaussian, outlier_density
from faultgraph.core.block import Input, Scratch, Setting, SettingError, State

YOUNG = 2
"""A candidate of at most this many samples is neither dropped nor reported."""


class Onsets(Background, register=False):
    gain = Input("m", doc="Its whole gain: `gain` of `rls`, or `state_gain` of `t_rls`.")
    transition = Input("m", "m", optional=True, doc="For `t_rls`: its `state_transition`.")
    candidates = Setting(
        default=10, at_least=3, at_most=1000, doc="How many onsets are weighed at once."
    )
    window = Input(default=100, at_least=3, doc="How many samples back an onset may lie.")

    unabsorbed = State(
        "m", "columns", doc="For each candidate and parameter: what the estimate lacks of its jump."
    )
    root = State("candidates", "n", "n")
    target = State("candidates", "n")
    spread = State("candidates", "n", doc="The standard deviation of each jump's prior.")
    start = State("candidates", doc="The onset.")
    age = State("candidates", doc="How many samples it has seen; 0 for a free place.")
    was_outlier = State("candidates", doc="Whether the candidate left out the last sample.")
    joint = State("candidates", doc="The log likelihood ratio for a jump of all parameters.")
    evidence = State("candidates", doc="The same for a jump of one parameter or all.")

    effect = Scratch("columns", doc="What each of those jumps adds to this sample's error.")
    moved = Scratch("moving", "columns")
    row = Scratch("n")
    column = Scratch("m")

    def sizes(self) -> Mapping[str, int]:
        n, m = len(self.phi), len(self.gain)
        if m < n:
            raise SettingError("gain", f"expected at least the {n} elements of `phi`; found {m}.")
        if m > n and not self.is_given("transition"):
            raise SettingError(
                "gain", "is longer than `phi`, so `transition` is needed. Wire `state_transition`."
            )
        return {"columns": self.candidates * n, "moving": m if self.is_given("transition") else 0}

    def free_place(self) -> int:
        """An empty or expired candidate, or else the least likely."""
        place, least = 0, np.inf
        for k in range(self.candidates):
            if self.age[k] == 0.0 or self.age[k] >= self.window:
                return k
            if self.age[k] > YOUNG and self.evidence[k] < least:
                place, least = k, self.evidence[k]
        return place

    def drop_candidates(self) -> None:
        for k in range(self.candidates):
            self.age[k] = 0.0

    def open(self, k: int) -> None:
        """Start a candidate at this sample, once its `spread` is set."""
        n = len(self.phi)
        for j in range(n):
            for i in range(len(self.gain)):
                self.unabsorbed[i, k * n + j] = self.spread[k, j] if i == j else 0.0
            for i in range(n):
                self.root[k, i, j] = 1.0 if i == j else 0.0
            self.target[k, j] = 0.0
        self.start[k] = self.sample
        self.age[k] = self.evidence[k] = 0.0

    def absorb(self) -> None:
        """Find the effect of each jump on this error, and take off what the update absorbed."""
        M, effect = self.unabsorbed, self.effect
        for c in range(len(effect)):
            effect[c] = 0.0
        for i in range(len(self.phi)):
            for c in range(len(effect)):
                effect[c] += self.phi[i] * M[i, c]
        for i in range(len(self.gain)):
            for c in range(len(effect)):
                M[i, c] -= self.gain[i] * effect[c]

    def extrapolate(self) -> None:
        """Move what is unabsorbed on to the next sample, as the estimator moves its state."""
        M, moved = self.unabsorbed, self.moved
        for i in range(len(moved)):
            for c in range(len(self.effect)):
                moved[i, c] = 0.0
            for j in range(len(moved)):
                if self.transition[i, j] != 0.0:
                    for c in range(len(self.effect)):
                        moved[i, c] += self.transition[i, j] * M[j, c]
        for i in range(len(moved)):
            for c in range(len(self.effect)):
                M[i, c] = moved[i, c]

    def carry(self, k: int) -> None:
        """Put in `column` what the state at the next sample lacks of the jump in `row`."""
        n, m = len(self.phi), len(self.gain)
        for i in range(m):
            self.column[i] = 0.0
        for source in range(m):
            value = 0.0
            for j in range(n):
                value += self.unabsorbed[source, k * n + j] * self.row[j]
            for i in range(m):
                is_still = i == source
                self.column[i] += value * (
                    self.transition[i, source] if len(self.moved) else is_still
                )

    def learn(self, k: int, score: float, deviation: float, rate: float) -> tuple[float, float]:
        """Add a sample to a candidate, unless it is an outlier; `rate` is how often those come.

        Returns the sample's log likelihood, and the score that the jump leaves unexplained.
        """
        n, R, row = len(self.phi), self.root, self.row
        miss, variance = score, 1.0
        for j in range(n):
            value = self.effect[k * n + j] / deviation
            for i in range(j):
                value -= R[k, i, j] * row[i]
            row[j] = value / R[k, j, j]
            miss -= row[j] * self.target[k, j]
            variance += row[j] * row[j]
        miss /= np.sqrt(variance)
        rate = AFTER_OUTLIER if self.was_outlier[k] else rate
        as_outlier = np.log(rate * outlier_density(score))
        as_usual = np.log((1.0 - rate) / np.sqrt(variance)) + log_gaussian(miss)
        self.was_outlier[k] = not as_usual > as_outlier
        if self.was_outlier[k]:
            return float(as_outlier), miss
        for j in range(n):
            row[j] = self.effect[k * n + j] / deviation
        fold(R[k], self.target[k], row, score)
        return float(as_usual), miss
