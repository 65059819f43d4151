from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.detectors._structural import (
    BEND,
    CHANGE,
    COLUMNS,
    COUNT,
    DRIVE,
    HANDICAP,
    LEVEL,
    MEAN,
    POLE,
    ROWS,
    SCALE,
    SCORE,
    SLOPE,
    STATES,
    VAGUE,
    WEIGHT,
    WHITE,
    advance,
    begin,
    copy,
    expected,
    release,
    update,
)
from faultgraph.core.block import (
    Block,
    Input,
    Output,
    Scratch,
    Setting,
    SettingError,
    State,
    missing,
)

KINDS = ("level", "trend", "variance")
ONSETS = 8
"""How many onsets are kept for a step, and as many for a bend."""
KEPT_SAMPLES = 5.0
"""After a change, the old scale of the noise counts for only so many samples."""
VAGUE_BEND = 1.0
"""The variance, over the scale, of a change of slope that its first sample does not show."""
YOUTH = 25.0
"""An onset that comes after n readings is charged this over n + 4: little noise has been seen."""
LOST, RESTORED = 50.0, 3.0
"""How far a model may fall behind in log likelihood, and how far behind it is after a change."""
COARSE = 0.125
"""The noise that rounding is taken to hide, in quanta squared."""
SURE = 3.5
"""A step or bend of fewer standard errors is none, so it was the variance that changed."""
CLEAR_LEAD = 3.0
"""A ramp begins like a step, so a step that leads the best bend by less waits twice as long."""
LARGEST = 1e8
"""A larger variance would cost a filter its precision, so such a step is taken as it comes."""
TIE = 1e-6
ROUNDING = 1e-14
TINY = 1e-280


class StructuralBreaks(Block):
    """Tells a step, a bend or a change of variance from noise that may wander.

    A bank of Kalman filters follows y as a straight line plus noise, one filter for each model of
    the noise in `models`. The data weigh them. On each sample the best is copied twice, and let
    free: in one copy the level may step, in the other the slope, and in both the noise's scale.

        statistic = log (likelihood of the best copy / likelihood of the whole bank)

    So a move counts only as far as no model can put it down to its noise. The copies compete
    for a few places, with ages spread on a logarithmic scale, so memory is fixed.

    The alarm comes once the statistic is above `threshold` and the best onset has stayed put for
    `patience` samples, or at once if the first sample is enough. The bank then goes on from the
    winner. A missing sample is skipped, and keeps its place in the trend.

    Sources: Harrison and Stevens (1976) for the rival filters; Harvey (1989) for the models.
    """

    y = Input(doc="The signal.")
    index = Input(optional=True, doc="The sample that y stands for, if it comes late.")
    ahead = Input(optional=True, doc="The newest reading, if y comes late. It confirms a jump.")
    models = Setting(
        "m",
        COLUMNS,
        doc="A row for each model: the variance of its white noise, that which drives its wander, "
        "the wander's pole, the variance that drives its slope, 1 if it has a slope, and a "
        "handicap in log likelihood. Only the ratios of a row's variances matter.",
    )
    order = Input(
        default=2, at_least=0, doc="0 uses only the white models; 1 also those that do not bend."
    )
    threshold = Input(default=10.0, doc="Higher means fewer and later alarms.")
    patience = Input(default=4, at_least=0, doc="For how many samples the onset must stay put.")
    warm_up = Input(default=5, at_least=1, doc="The fewest samples of a segment before an onset.")
    quantum = Input(default=0.0, at_least=0, doc="The step of a coarse sensor, or 1 for counts.")
    floor = Input(default=0.0, at_least=0, doc="Added to the variance of the noise.")

    alarm = Output(event=True, doc="1 on the sample at which a change is accepted.")
    statistic = Output(doc="What is compared with the threshold.")
    onset = Output(doc="The likeliest first sample of a change.")
    kind = Output(names=KINDS, doc="Of the latest change.")
    size = Output(doc="Its step, or its change of the slope per sample or of the noise's variance.")
    clarity = Output(doc="Its step over the white noise; 0 if it was no step, or there was none.")
    model = Output(doc="The row of `models` that fits best.")

    bank = State("m", ROWS, STATES, doc="A filter for each model, with no change.")
    rivals = State("k", ROWS, STATES, doc="The copies: first those with a step, then with a bend.")
    parents = State("k", doc="The model of each.")
    scales = State("k", doc="The scale that it began with.")
    onsets = State("k")
    ages = State("k", doc="How many samples each has had; 0 for a free place.")
    length = State(doc="How many samples the segment has.")
    readings = State()
    last = State(doc="The latest reading.")
    last_index = State()
    anchor = State(doc="Where the onset has stayed, to within a sample.")
    steady = State(doc="For how many samples.")
    gain = Scratch(STATES)
    ranked = Scratch(ONSETS)

    example = {"y": "y", "models": [[1, 0, 0, 0, 0, 0], [1, 0.1, 1, 0, 1, 0]], "threshold": 2}

    def sizes(self) -> Mapping[str, int]:
        return {"k": 2 * ONSETS}

    def setup(self) -> None:
        if (self.models < 0).any() or (self.models[:, POLE] > 1).any():
            raise SettingError("models", "no entry may be below 0, and no pole above 1.")
        if not (self.models[:, WHITE] + self.models[:, DRIVE]).all():
            raise SettingError("models", "each needs some white noise or some wander.")

    def step(self) -> None:
        self.alarm = 0.0
        y, index = self.y, float(self.sample) if missing(self.index) else self.index
        floor = self.floor + COARSE * self.quantum * self.quantum
        if missing(y + floor):
            return
        self.length += 1.0
        self.readings += 1.0
        samples = max(index - self.last_index, 1.0)
        if self.readings <= 2.0:  # they give a first level and slope
            for m in range(len(self.bank)):
                begin(self.bank[m], self.models[m], y, (y - self.last) / samples)
                self.bank[m, SCORE, WEIGHT] = -self.models[m, HANDICAP]
        else:
            floor += (ROUNDING * max(abs(y), abs(self.last))) ** 2 + TINY
            self.follow(index, samples, floor)
            self.decide()
        self.last, self.last_index = y, index

    def follow(self, index: float, samples: float, floor: float) -> None:
        """Move every filter on, start two rivals, and score the reading."""
        for m in range(len(self.bank)):
            advance(self.bank[m], self.models[m], samples)
        for k in range(len(self.rivals)):
            if self.ages[k] > 0.0:
                advance(self.rivals[k], self.models[int(self.parents[k])], samples)
                self.ages[k] += 1.0
        if self.length > max(self.warm_up, 3.0):
            self.start_rival(self.weakest(0), index, floor)
            self.start_rival(self.weakest(ONSETS), index, floor)
        for m in range(len(self.bank)):
            update(self.bank[m], self.models[m], self.y, floor, self.gain)
        total = self.weigh_models()
        for k in range(len(self.rivals)):
            if self.ages[k] > 0.0:
                update(self.rivals[k], self.models[int(self.parents[k])], self.y, floor, self.gain)
                self.rivals[k, SCORE, WEIGHT] -= total

    def weigh_models(self) -> float:
        """Make the weights sum to 1. Returns the log likelihood of the reading."""
        best, total = 0, 0.0
        for m in range(len(self.bank)):
            order = 2.0 if self.models[m, BEND] > 0.0 else 1.0 if self.models[m, DRIVE] else 0.0
            if m > 0 and order > self.order:
                self.bank[m, SCORE, WEIGHT] = self.bank[0, SCORE, WEIGHT] - LOST
            if self.bank[m, SCORE, WEIGHT] > self.bank[best, SCORE, WEIGHT] + TIE:
                best = m
        for m in range(len(self.bank)):
            total += np.exp(self.bank[m, SCORE, WEIGHT] - self.bank[best, SCORE, WEIGHT])
        total = float(self.bank[best, SCORE, WEIGHT] + np.log(total))
        for m in range(len(self.bank)):
            self.bank[m, SCORE, WEIGHT] = max(self.bank[m, SCORE, WEIGHT] - total, -LOST)
        self.model = best
        return total

    def weakest(self, first: int) -> int:
        """A free place, or else the weakest of the three rivals whose ages are closest in ratio."""
        for k in range(first, first + ONSETS):
            if self.ages[k] == 0.0:
                return k
            older = 0
            for other in range(first, first + ONSETS):
                older += 1 if self.ages[other] > self.ages[k] else 0
            self.ranked[older] = k
        crowd, tightest = 0, np.inf
        for rank in range(ONSETS - 2):
            old, young = self.ages[int(self.ranked[rank])], self.ages[int(self.ranked[rank + 2])]
            if (old + 1.0) / (young + 1.0) < tightest:
                crowd, tightest = rank, (old + 1.0) / (young + 1.0)
        weakest = int(self.ranked[crowd + 1])
        for rank in range(crowd, crowd + 3, 2):
            k = int(self.ranked[rank])
            if self.rivals[k, SCORE, WEIGHT] < self.rivals[weakest, SCORE, WEIGHT] - TIE:
                weakest = k
        return weakest

    def start_rival(self, k: int, index: float, floor: float) -> None:
        rival = self.rivals[k]
        copy(self.bank[int(self.model)], rival)
        scale, error = rival[SCORE, SCALE], self.y - expected(rival)
        # A change may be as large as the first sample shows it to be.
        shown = error * error / (scale + floor)
        release(rival, k >= ONSETS, min(shown, LARGEST) + (VAGUE_BEND if k >= ONSETS else VAGUE))
        if shown > LARGEST and k < ONSETS:
            rival[MEAN, LEVEL] += error
            rival[MEAN, CHANGE] = error
        rival[SCORE, COUNT] = min(rival[SCORE, COUNT], KEPT_SAMPLES)
        rival[SCORE, WEIGHT] = -YOUTH / (self.readings + 4.0)
        self.parents[k], self.scales[k], self.onsets[k], self.ages[k] = self.model, scale, index, 1

    def leader(self, first: int) -> int:
        """The rival with most weight among those of one kind; -1 if there is none."""
        best, most = -1, -np.inf
        for k in range(first, first + ONSETS):
            if self.ages[k] > 0.0 and self.rivals[k, SCORE, WEIGHT] > most + TIE:
                best, most = k, self.rivals[k, SCORE, WEIGHT]
        return best

    def decide(self) -> None:
        step, bend = self.leader(0), self.leader(ONSETS)
        if step < 0:
            self.statistic = 0.0
            return
        lead = self.rivals[step, SCORE, WEIGHT] - self.rivals[bend, SCORE, WEIGHT]
        best = step if lead >= 0.0 or self.ages[bend] == 1.0 else bend  # one sample shows no bend
        self.statistic, self.onset = self.rivals[best, SCORE, WEIGHT], self.onsets[best]
        self.steady += 1.0
        if abs(self.onset - self.anchor) > 1.0:
            self.anchor, self.steady = self.onset, 0.0
        has_left = abs(self.ahead - self.y) > 0.5 * abs(self.y - self.last)
        is_jump = self.ages[best] == 1.0 and not has_left
        wait = 2.0 * self.patience if 0.0 <= lead < CLEAR_LEAD else self.patience
        if self.statistic > self.threshold and (self.steady >= wait or is_jump):
            self.alarm = 1.0
            self.describe(best)
            self.accept(best)

    def describe(self, k: int) -> None:
        rival, age = self.rivals[k], self.ages[k]
        scale, self.size, self.clarity = rival[SCORE, SCALE], rival[MEAN, CHANGE], 0.0
        old = self.scales[k]
        new = max(old + (scale - old) * (age + KEPT_SAMPLES) / age, 0.0)
        doubt = SURE * SURE * rival[CHANGE, CHANGE] * max(new, scale)
        # The variance of counts and of a coarse sensor is a matter of their level.
        if self.size * self.size < doubt and max(new, old) > self.quantum**2:
            self.kind, self.size = 2.0, new - old
        elif k >= ONSETS:
            self.kind = 1.0
        else:
            self.kind = 0.0
            if self.models[int(self.parents[k]), WHITE] > 0.0:
                self.clarity = abs(self.size) / np.sqrt(scale + (ROUNDING * self.size) ** 2 + TINY)

    def accept(self, k: int) -> None:
        """The noise may have changed too, so every model gets another chance."""
        rival, heir = self.rivals[k], int(self.parents[k])
        for m in range(len(self.bank)):
            filter, model = self.bank[m], self.models[m]
            begin(filter, model, expected(rival), rival[MEAN, SLOPE])
            filter[SCORE, SCALE], filter[SCORE, COUNT] = rival[SCORE, SCALE], rival[SCORE, COUNT]
            filter[SCORE, WEIGHT] = -RESTORED - model[HANDICAP]
        copy(rival, self.bank[heir])
        self.bank[heir, SCORE, WEIGHT], self.model, self.length = 0.0, heir, self.ages[k]
        for other in range(len(self.rivals)):
            self.ages[other] = 0.0
