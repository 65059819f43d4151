"""The candidate onsets of a jump, and for each, what a jump that began then does to the errors.

The candidate is the last index and the innermost loop, so that the candidates run in vector lanes.
"""

from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._linear import place_of_largest
from faultgraph.blocks.detectors._background import Background
from faultgraph.core.block import Input, Scratch, Setting, SettingError, State

NEVER = -1e300
"""The logarithm of a zero chance."""
YOUNG = 2
"""A candidate of at most this many samples is neither dropped nor reported."""


class Onsets(Background, register=False):
    gain = Input("m", doc="Its whole gain: `gain` of `rls`, or `state_gain` of `t_rls`.")
    transition = Input("m", "m", optional=True, doc="For `t_rls`: its `state_transition`.")
    candidates = Setting(
        default=10, at_least=3, at_most=1000, doc="How many onsets are weighed at once."
    )
    window = Input(default=100, at_least=3, doc="How many samples back an onset may lie.")

    lacking = State(
        "m", "n", "candidates", added=True, doc="M: what the estimate lacks of each jump."
    )
    spread = State("candidates", "n", doc="The standard deviation of each jump's prior.")
    start = State("candidates", doc="The onset.")
    age = State("candidates", doc="How many samples it has seen; 0 for a free place.")
    evidence = State("candidates", doc="The log likelihood ratio for a jump of any kind.")

    effect = Scratch("n", "candidates", doc="What each jump adds to this sample's error.")
    moved = Scratch("moving", "candidates")
    odds = Scratch("candidates", doc="exp(evidence), over that of the likeliest.")
    terms = Scratch("candidates", doc="For work within one method.")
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
        return {"sides": n + 1, "moving": moving}

    def free_place(self) -> int:
        """An empty or expired candidate, or else the least likely."""
        # At least two must compete, or none would ever grow old.
        spared, rank = min(YOUNG, self.candidates - 2), self.terms
        for k in range(self.candidates):
            age, evidence = self.age[k], self.evidence[k]
            is_free = age == 0.0 or age >= self.window
            rank[k] = np.inf if is_free else -evidence if age > spared else -np.inf
        return place_of_largest(rank)

    def drop_candidates(self) -> None:
        for k in range(self.candidates):
            self.age[k] = 0.0

    def open(self, k: int) -> None:
        """Start a candidate at this sample, once its `spread` is set. The others grow older."""
        for other in range(self.candidates):
            self.age[other] += 1.0 if self.age[other] else 0.0
        for j in range(len(self.phi)):
            for i in range(len(self.gain)):
                self.lacking[i, j, k] = self.spread[k, j] if i == j else 0.0
        self.start[k], self.age[k], self.evidence[k] = self.sample, 1.0, 0.0

    def absorb(self) -> None:
        """Find the effect of each jump on this error, and take off what the update absorbed."""
        M, effect, candidates = self.lacking, self.effect, self.candidates
        for j in range(len(self.phi)):
            for k in range(candidates):
                effect[j, k] = 0.0
            for i in range(len(self.phi)):
                for k in range(candidates):
                    effect[j, k] += self.phi[i] * M[i, j, k]
            for i in range(len(self.gain)):
                for k in range(candidates):
                    M[i, j, k] -= self.gain[i] * effect[j, k]

    def extrapolate(self) -> None:
        """Move M on to the next sample, as the estimator moves its state."""
        M, moved = self.lacking, self.moved
        for j in range(len(self.phi)):
            for i in range(len(moved)):
                for k in range(self.candidates):
                    moved[i, k] = 0.0
                for source in range(len(moved)):
                    if self.transition[i, source] != 0.0:
                        for k in range(self.candidates):
                            moved[i, k] += self.transition[i, source] * M[source, j, k]
            for i in range(len(moved)):
                for k in range(self.candidates):
                    M[i, j, k] = moved[i, k]

    def carry(self, k: int) -> None:
        """Put in `column` what the state at the next sample lacks of the jump in `row`."""
        n, m = len(self.phi), len(self.gain)
        for i in range(m):
            self.column[i] = 0.0
        for source in range(m):
            value = 0.0
            for j in range(n):
                value += self.lacking[source, j, k] * self.row[j]
            for i in range(m):
                is_still = i == source
                self.column[i] += value * (
                    self.transition[i, source] if len(self.moved) else is_still
                )
