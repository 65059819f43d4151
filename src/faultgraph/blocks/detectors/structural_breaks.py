import numpy as np

from faultgraph.blocks._flushing import flush_rows, is_flush_due
from faultgraph.blocks.detectors._rivals import (
    BENDS,
    FIRST_BEND,
    FIRST_STEP,
    KEPT_SAMPLES,
    NO_CHANGE,
    PLACES,
    STEPS,
    Rivals,
)
from faultgraph.blocks.detectors._structural import BEND, DRIVE, HANDICAP, WHITE
from faultgraph.core.block import Input, Output, State, missing, seldom

KINDS = ("level", "trend", "variance")
YOUTH = 60.0
"""An onset that comes after n readings is charged this over n + 4: little noise has been seen."""
BEND_CHARGE = 1.0
"""Slow noise looks like a bend more often than like a step."""
LOST = 1e40
"""The largest misfit of a model. It is no further behind than this, so that it can come back."""
HEDGE = 3.0
"""The lead, in log likelihood, of the model of a change that has only just passed the bar."""
COARSE = 0.125
"""The noise that rounding is taken to hide, in quanta squared."""
SURE = 3.5
"""A step or bend of fewer standard errors is none, so it was the variance that changed."""
CLEAR_LEAD = 4.0
"""A ramp begins like a step, so a step that leads the best bend by less waits thrice as long."""
LARGEST = 1e16
"""A change of more variances has cost the filters their precision, so they start afresh."""
ROUNDING = 1e-14
TINY = 1e-200


class StructuralBreaks(Rivals):
    """Tells a step, a bend or a change of variance from noise that may wander.

    A bank of Kalman filters follows y as a straight line plus noise, one filter for each model of
    the noise in `models`. The data weigh them. Each sample starts two rivals to the bank: in one
    the level steps there, in the other the slope, and in both the noise's scale may change.

        statistic = log (likelihood of the best rival / likelihood with no change)

    Each side takes the model that suits it best. So a move counts only as far as no model can put
    it down to its noise, and a step does not make white noise look like a walk. The rivals compete
    for a few places, with ages spread on a logarithmic scale, so memory is fixed.

    The alarm comes once the statistic is above `threshold` and the best onset has stayed put for
    `patience` samples, or at once if the first sample is enough. The bank then goes on from the
    winner. A missing sample is skipped, and keeps its place in the trend.

    Sources: Willsky and Jones (1976) for the rivals; Harvey (1989) for the models.
    """

    y = Input(doc="The signal.")
    index = Input(optional=True, doc="The sample that y stands for, if it comes late.")
    ahead = Input(optional=True, doc="The newest reading, if y comes late. It confirms a jump.")
    order = Input(
        default=2, at_least=0, doc="0 uses only the white models; 1 also those that do not bend."
    )
    threshold = Input(default=10.0, doc="Higher means fewer and later alarms.")
    patience = Input(default=3, at_least=0, doc="For how many samples the onset must stay put.")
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

    length = State(doc="How many samples the segment has.")
    readings = State()
    started = State(doc="How many readings the filters have started from. They need two.")
    last = State(doc="The latest reading.")
    last_index = State()
    anchor = State(doc="Where the onset has stayed, to within a reading.")
    steady = State(doc="For how many samples.")

    example = {"y": "y", "models": [[1, 0, 0, 0, 0, 0], [1, 0.1, 1, 0, 1, 0]], "threshold": 2}

    def step(self) -> None:
        self.alarm = 0.0
        y, index = self.y, float(self.sample) if missing(self.index) else self.index
        floor = self.floor + COARSE * self.quantum * self.quantum
        if missing(y + floor):
            return
        self.length += 1.0
        self.readings += 1.0
        samples = max(index - self.last_index, 1.0)
        if self.started < 2.0:
            self.start(samples)
        else:
            floor += (ROUNDING * max(abs(y), abs(self.last))) ** 2 + TINY
            self.follow(index, samples, floor)
            self.decide(samples)
        self.last, self.last_index = y, index
        if is_flush_due(self.sample):
            self.end_decay()

    @seldom
    def end_decay(self) -> None:
        flush_rows(self.means)
        flush_rows(self.changes)
        flush_rows(self.scales)
        for k in range(PLACES):
            flush_rows(self.signatures[k])

    @seldom
    def start(self, samples: float) -> None:
        self.begin(self.y, self.y - self.last, samples)
        self.started += 1.0
        if self.readings == 1.0:
            least = np.inf
            for m in range(len(self.models)):
                least = min(least, self.columns[HANDICAP, m])
            for m in range(len(self.models)):
                self.misfits[NO_CHANGE, m] = np.exp(2.0 * (self.columns[HANDICAP, m] - least))

    def follow(self, index: float, samples: float, floor: float) -> None:
        """Move every filter on, start two rivals, and score the reading."""
        for m in range(len(self.models)):
            self.advance(m, samples)
            self.update(m, self.y)
            self.hide(m, floor)
        self.bound_misfits()
        for k in range(FIRST_STEP, PLACES):
            self.ages[k] += 1.0 if self.ages[k] > 0.0 else 0.0
        if self.length > max(self.warm_up, 3.0):
            step, bend = self.weakest(FIRST_STEP, STEPS), self.weakest(FIRST_BEND, BENDS)
            self.start_rival(step, samples, floor)
            self.start_rival(bend, samples, floor)
            self.onsets[step] = self.onsets[bend] = index
            self.evidence[step] = -YOUTH / (self.readings + 4.0)
            self.evidence[bend] = self.evidence[step] - BEND_CHARGE
        self.count_reading()
        # Short loops, one after another, let the processor work on several rivals at once.
        # What a free place holds is never read.
        for k in range(PLACES):
            self.track(k, samples)
        for k in range(PLACES):
            self.score(k)
        self.weigh()
        self.model = self.best_model(NO_CHANGE)

    def bound_misfits(self) -> None:
        first = min(self.misfits[NO_CHANGE, 0], LOST)
        for m in range(len(self.models)):
            bend, drive = self.columns[BEND, m], self.columns[DRIVE, m]
            order = 2.0 if bend > 0.0 else 1.0 if drive > 0.0 else 0.0
            misfit = min(self.misfits[NO_CHANGE, m], LOST)
            self.misfits[NO_CHANGE, m] = misfit if order <= self.order else np.inf
        self.misfits[NO_CHANGE, 0] = first  # one model is always left

    def decide(self, samples: float) -> None:
        step, bend = self.leader(FIRST_STEP, STEPS), self.leader(FIRST_BEND, BENDS)
        if step < 0:
            self.statistic = 0.0
            return
        lead = self.evidence[step] - self.evidence[bend]
        best = step if lead >= 0.0 or self.ages[bend] == 1.0 else bend  # one sample shows no bend
        self.statistic, self.onset = self.evidence[best], self.onsets[best]
        self.steady += 1.0
        if abs(self.onset - self.anchor) > samples:
            self.anchor, self.steady = self.onset, 0.0
        has_left = abs(self.ahead - self.y) > 0.5 * abs(self.y - self.last)
        is_jump = self.ages[best] == 1.0 and not has_left
        wait = 3.0 * self.patience if 0.0 <= lead < CLEAR_LEAD else self.patience
        is_settled = self.steady >= wait and self.ages[best] > self.patience
        if self.statistic > self.threshold and (is_settled or is_jump):
            self.accept(best)

    @seldom
    def accept(self, k: int) -> None:
        m = self.best_model(k)
        self.describe(k, m)
        self.alarm, self.model, self.length = 1.0, m, self.ages[k]
        self.adopt(k, HEDGE + self.statistic - self.threshold)
        if self.priors[k, m] > LARGEST:
            self.started = 1.0
            for each in range(len(self.models)):
                self.scales[NO_CHANGE, each] = self.first_scales[k, each]

    def describe(self, k: int, m: int) -> None:
        age, scale, old = self.ages[k], self.scales[k, m], self.first_scales[k, m]
        new = max(old + (scale - old) * (age + KEPT_SAMPLES) / age, 0.0)
        change, doubt = self.changes[k, m], self.doubts[k, m]
        self.size, self.clarity = change / (1.0 - doubt / self.priors[k, m]), 0.0  # with no prior
        is_doubtful = change * change < SURE * SURE * doubt * max(new, scale)
        # The variance of counts and of a coarse sensor is a matter of their level.
        if is_doubtful and max(new, old) > self.quantum**2:
            self.kind, self.size = 2.0, new - old
        elif k >= FIRST_BEND:
            self.kind = 1.0
        else:
            self.kind = 0.0
            if self.columns[WHITE, m] > 0.0:
                self.clarity = abs(change) / np.sqrt(scale + (ROUNDING * change) ** 2 + TINY)
