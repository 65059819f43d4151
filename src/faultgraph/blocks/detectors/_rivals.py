"""The rivals of `structural_breaks`: for each, a change at one onset, under every model.

A change of size c would leave a filter's state wrong by c times a `signature`, which the filter's
own gains wear away (Willsky and Jones, 1976). So a rival needs no filter of its own. It only
estimates c from the errors, and learns the scale of the noise anew.

A `misfit` is a likelihood to the power -2. For Student's t with whole degrees of freedom that is a
mere product, so a rival takes one logarithm a sample, however many models there are.
"""

from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.detectors._structural import (
    LEVEL,
    POLE,
    SLOPE,
    STATES,
    WANDER,
    WHITE,
    StructuralFilters,
)
from faultgraph.core.block import Scratch, State, quick_log

STEPS = BENDS = 5
"""How many onsets are kept for each. Fewer find less, and more cost time."""
NO_CHANGE, FIRST_STEP, FIRST_BEND, PLACES = 0, 1, 1 + STEPS, 1 + STEPS + BENDS

TAILS = 15.0
"""Errors follow Student's t with these degrees of freedom, so one wild sample proves little."""
SCALE_MEMORY = 200.0
"""In samples. Noise that grows or fades more slowly than this is followed."""
KEPT_SAMPLES = 8.0
"""After a change, the old scale of the noise counts for only so many samples."""
WILDEST, WILDEST_WHILE_NEW = 30.0, 100.0
"""The most variances that a squared error adds to the scale, so that an overload cannot blind."""
VAGUE_STEP, VAGUE_BEND = 25.0, 1.0
"""The variance, over the scale, of a change that its first sample does not show."""
MOST_SURPRISE, MOST_MISFIT = 1e11, 1e300
"""They keep the products finite."""
TIE = 1e-6
"""Evidence that differs by less is equal, so that rounding decides nothing."""


class Rivals(StructuralFilters, register=False):
    signatures = State("k", STATES, "m", doc="First with no change, then steps, then bends.")
    changes = State("k", "m", doc="The estimated size.")
    doubts = State("k", "m", doc="Its variance, over the scale.")
    priors = State("k", "m", doc="That variance at the onset.")
    scales = State("k", "m", doc="Of the noise.")
    first_scales = State("k", "m", doc="The scale at the onset.")
    misfits = State("k", "m", doc="Over the least of that rival's.")
    counts = State("k", doc="The samples behind the scales.")
    onsets = State("k")
    ages = State("k", doc="How many samples each has had; 0 for a free place.")
    evidence = State("k", doc="The log likelihood ratio of its best model to no change.")
    hidden = Scratch("m", doc="What the floor of the noise adds to each filter's variance.")
    variances = Scratch("k", "m", doc="Of each rival's error.")
    surprises = Scratch("k", "m", doc="Its square over that.")
    squares = Scratch("k", "m", doc="What it says of the scale.")
    degrees = Scratch("k", doc="Of freedom, of each rival's errors.")
    per_degree = Scratch("k")
    rates = Scratch("k", doc="At which its scales are learnt.")
    least = Scratch("k", doc="Its least misfit, which is that of this reading.")
    shares = Scratch("k")
    ranked = Scratch("k")

    def sizes(self) -> Mapping[str, int]:
        return {"k": PLACES}

    def weakest(self, first: int, places: int) -> int:
        """A free place, or else the weakest of the three rivals whose ages are closest in ratio."""
        for k in range(first, first + places):
            if self.ages[k] == 0.0:
                return k
            older = 0
            for other in range(first, first + places):
                older += 1 if self.ages[other] > self.ages[k] else 0
            self.ranked[older] = k
        crowd, tightest = 0, np.inf
        for rank in range(places - 2):
            old, young = self.ages[int(self.ranked[rank])], self.ages[int(self.ranked[rank + 2])]
            ratio = (old + 1.0) / (young + 1.0)
            crowd, tightest = rank if ratio < tightest else crowd, min(tightest, ratio)
        weakest = int(self.ranked[crowd + 1])
        for side in range(2):
            k = int(self.ranked[crowd + 2 * side])
            weakest = k if self.evidence[k] < self.evidence[weakest] - TIE else weakest
        return weakest

    def leader(self, first: int, places: int) -> int:
        """The rival with most evidence among those of one kind; -1 if there is none."""
        best, most = -1, -np.inf
        for k in range(first, first + places):
            if self.ages[k] > 0.0 and self.evidence[k] > most + TIE:
                best, most = k, self.evidence[k]
        return best

    def best_model(self, k: int) -> int:
        """The first of those that fit best."""
        best = 0
        for m in range(len(self.models) - 1, -1, -1):
            best = m if self.misfits[k, m] < 1.0 + TIE else best
        return best

    def start_rival(self, k: int, samples: float, floor: float) -> None:
        """Let the level step, or the slope, just before this reading."""
        bends = 1.0 if k >= FIRST_BEND else 0.0
        vague, unit = (VAGUE_BEND, 1.0 / (samples * samples)) if bends else (VAGUE_STEP, 1.0)
        for m in range(len(self.models)):
            self.signatures[k, LEVEL, m], self.signatures[k, SLOPE, m] = 1.0 - bends, bends
            self.signatures[k, WANDER, m] = self.changes[k, m] = 0.0
            self.scales[k, m] = self.first_scales[k, m] = scale = self.scales[NO_CHANGE, m]
            # A change may be as large as its first sample shows it to be.
            shown = self.errors[m] * self.errors[m] / (scale + floor)
            self.doubts[k, m] = self.priors[k, m] = (shown + vague) * unit
            self.misfits[k, m] = self.misfits[NO_CHANGE, m]
        self.counts[k], self.ages[k] = min(self.counts[NO_CHANGE], KEPT_SAMPLES), 1.0

    def hide(self, m: int, floor: float) -> None:
        """As if y carried a white noise of variance `floor`, which a quick filter amplifies."""
        spread = self.spreads[m]
        self.hidden[m] = floor * 2.0 * spread / (spread + self.columns[WHITE, m])

    def count_reading(self) -> None:
        for k in range(PLACES):
            count = self.counts[k]
            self.degrees[k] = np.floor(count * TAILS / (count + TAILS) + 0.5)
            self.per_degree[k] = 1.0 / self.degrees[k]
            self.counts[k] = min(count + 1.0, SCALE_MEMORY)
            self.rates[k] = 1.0 / self.counts[k]

    def track(self, k: int, samples: float) -> None:
        """Learn a rival's change from this reading. It fills the three work arrays."""
        signature = self.signatures[k]
        for m in range(len(self.models)):
            level = signature[LEVEL, m] + samples * signature[SLOPE, m]
            wander = signature[WANDER, m] * self.columns[POLE, m]
            effect = level + wander
            signature[LEVEL, m] = level - self.gains[LEVEL, m] * effect
            signature[SLOPE, m] -= self.gains[SLOPE, m] * effect
            signature[WANDER, m] = wander - self.gains[WANDER, m] * effect
            error, pull = self.errors[m] - effect * self.changes[k, m], effect * self.doubts[k, m]
            spread = self.spreads[m] + effect * pull
            share = 1.0 / spread
            self.variances[k, m] = variance = spread * self.scales[k, m] + self.hidden[m]
            self.surprises[k, m] = (error * error + self.hidden[m]) / variance
            self.squares[k, m] = error * error * share
            self.changes[k, m] += pull * error * share
            self.doubts[k, m] = self.doubts[k, m] * self.spreads[m] * share

    def score(self, k: int) -> None:
        """Learn a rival's scales, and multiply its misfits by this reading's."""
        if self.counts[k] == 1.0:  # the first reading has no scale to be judged by
            for m in range(len(self.models)):
                self.scales[k, m] = self.squares[k, m]
            return
        wildest = WILDEST if self.counts[k] > TAILS else WILDEST_WHILE_NEW
        rate, per_degree, exponent = self.rates[k], self.per_degree[k], int(self.degrees[k]) + 1
        constant = 1.0 + 0.5 * per_degree  # that of the density, nearly
        for m in range(len(self.models)):
            surprise = self.surprises[k, m]
            trusted = self.squares[k, m] * (wildest + 1.0) / (wildest + surprise)
            tail = power(1.0 + min(surprise * per_degree, MOST_SURPRISE), exponent)
            self.misfits[k, m] *= min(constant * self.variances[k, m] * tail, MOST_MISFIT)
            self.scales[k, m] += rate * (trusted - self.scales[k, m])

    def weigh(self) -> None:
        """Move each rival's least misfit into its evidence, which leaves that misfit at 1."""
        for k in range(PLACES):
            least = MOST_MISFIT
            for m in range(len(self.models)):
                least = min(least, self.misfits[k, m])
            self.least[k] = least if least > 0.0 else 1.0  # a place that was never used has 0
        for k in range(PLACES):
            self.shares[k] = 1.0 / self.least[k]
            self.evidence[k] += 0.5 * quick_log(self.least[NO_CHANGE] * self.shares[k])
        for k in range(PLACES):
            for m in range(len(self.models)):
                self.misfits[k, m] *= self.shares[k]

    def adopt(self, k: int, sureness: float) -> None:
        """Give the filters what they lack of a rival's change, and drop all rivals.

        The change may be false, so the models that fitted without it fall behind by no more than
        `sureness`, in log likelihood. Else one false alarm would bring on others.
        """
        signature, setback = self.signatures[k], np.exp(2.0 * sureness)
        for m in range(len(self.models)):
            for i in range(STATES):
                self.means[i, m] += signature[i, m] * self.changes[k, m]
                for j in range(i + 1):
                    lack = signature[i, m] * signature[j, m]
                    self.covariances[i, j, m] += lack * self.doubts[k, m]
            self.scales[NO_CHANGE, m] = self.scales[k, m]
            self.misfits[NO_CHANGE, m] = min(
                self.misfits[k, m], self.misfits[NO_CHANGE, m] * setback
            )
        self.counts[NO_CHANGE] = self.counts[k]
        for other in range(FIRST_STEP, PLACES):
            self.ages[other] = 0.0


def power(base: float, exponent: int) -> float:
    """For an exponent under 16. It calls nothing, so that several are taken at once."""
    square = base * base
    fourth = square * square
    low = (base if exponent & 1 else 1.0) * (square if exponent & 2 else 1.0)
    return low * (fourth if exponent & 4 else 1.0) * (fourth * fourth if exponent & 8 else 1.0)
