"""The candidate onsets of `parameter_glr`: for each, what a jump that began then would look like.

A candidate is a small regression of the estimator's errors on the unknown jump. It is held as a
triangular `root` R and a `target` d, so that the jump's posterior is N(R⁻¹d, (R'R)⁻¹). The jump is
counted in standard deviations of its prior, and the errors in their own.

The work arrays have the candidate as their last index, so that loops over it run in vector lanes.
"""

from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.detectors._background import Background
from faultgraph.blocks.detectors._outliers import (
    AFTER_OUTLIER,
    log_gaussian,
    outlier_density,
    take_logs,
)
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
    system = Scratch("n", "sides", "candidates", doc="[R d] of each candidate.")
    sample_row = Scratch("sides", "candidates", doc="[effect score]. It ends as [0 miss].")
    cosine = Scratch("candidates")
    sine = Scratch("candidates")
    likelihood = Scratch("candidates", doc="The log likelihood of this sample.")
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
        moving = m if self.is_given("transition") else 0
        return {"columns": self.candidates * n, "sides": n + 1, "moving": moving}

    def free_place(self) -> int:
        """An empty or expired candidate, or else the least likely."""
        # At least two must compete, or none would ever grow old.
        place, least, spared = 0, np.inf, min(YOUNG, self.candidates - 2)
        for k in range(self.candidates):
            if self.age[k] == 0.0 or self.age[k] >= self.window:
                return k
            if self.age[k] > spared and self.evidence[k] < least:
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

    def learn(self, score: float, deviation: float, rate: float) -> None:
        """Add a sample to each candidate, unless it is an outlier; `rate` is how often those come.

        It leaves `likelihood`, and in the last `sample_row` the score that the jump cannot explain.
        """
        n, unit, density = len(self.phi), 1.0 / deviation, outlier_density(score)
        for k in range(self.candidates):
            self.lay_out(k)
            for j in range(n):
                self.sample_row[j, k] = self.effect[k * n + j] * unit
            self.sample_row[n, k] = score
            self.likelihood[k] = 1.0 - (AFTER_OUTLIER if self.was_outlier[k] else rate)
        self.rotate()
        take_logs(self.likelihood)
        as_first, as_next = np.log(rate * density), np.log(AFTER_OUTLIER * density)
        for k in range(self.candidates):
            as_usual = self.likelihood[k] + log_gaussian(self.sample_row[n, k])
            as_outlier = as_next if self.was_outlier[k] else as_first
            self.was_outlier[k] = not as_usual > as_outlier
            self.likelihood[k] = as_outlier if self.was_outlier[k] else as_usual
        for k in range(self.candidates):
            if self.was_outlier[k]:
                self.lay_out(k)
            else:
                self.keep(k)

    def rotate(self) -> None:
        """Givens rotations. Their cosines multiply to 1 / the deviation of the sample's miss."""
        S, row = self.system, self.sample_row
        for i in range(len(self.phi)):
            for k in range(self.candidates):
                length = np.sqrt(S[i, i, k] * S[i, i, k] + row[i, k] * row[i, k])
                unit = 1.0 / length
                self.cosine[k], self.sine[k] = S[i, i, k] * unit, row[i, k] * unit
                self.likelihood[k] *= self.cosine[k]
                S[i, i, k] = length
            for j in range(i + 1, len(row)):
                for k in range(self.candidates):
                    old, new = S[i, j, k], row[j, k]
                    S[i, j, k] = self.cosine[k] * old + self.sine[k] * new
                    row[j, k] = self.cosine[k] * new - self.sine[k] * old

    def lay_out(self, k: int) -> None:
        n = len(self.phi)
        for i in range(n):
            for j in range(i, n):
                self.system[i, j, k] = self.root[k, i, j]
            self.system[i, n, k] = self.target[k, i]

    def keep(self, k: int) -> None:
        n = len(self.phi)
        for i in range(n):
            for j in range(i, n):
                self.root[k, i, j] = self.system[i, j, k]
            self.target[k, i] = self.system[i, n, k]
