from math import lgamma

import numpy as np

from faultgraph.blocks._covariance import checked_covariance
from faultgraph.blocks._flushing import flushed
from faultgraph.blocks._linear import inner
from faultgraph.blocks.estimators._estimator import (
    AUTO_COVARIANCE,
    SMALLEST_POWER,
    Estimator,
    correct,
)
from faultgraph.core.block import Constant, Input, Output, Setting, SettingError, State, missing

JUMP_COVARIANCE = 100.0
"""With `auto`, a jump may move the prediction by about ten times the noise, per regressor."""
PRIOR_DEGREES = 4.0
"""A new segment starts from its parent's noise variance, with the weight of this many samples."""
POWER_MEMORY = 1000.0


class SegmentationBank(Estimator):
    """Gustafsson's bank of filters: tracks parameters that are constant between jumps.

    Each filter is least squares since its own guess of the last jump, and has a score: the log
    likelihood of all the data under its segmentation, less `threshold` for each jump. On every
    sample the best filter spawns one that has just jumped, in place of the worst of those that
    have lived `lifetime` samples. The outputs are the best filter's; `error` is that of the
    best before this sample.

    It is a detector too: it alarms when the best filter's jump is later than the last alarm.
    Unless `noise_variance` is given, each segment has its own, so changes of it are found too.
    A `boost` lets this sample's jump go free. On a missing sample nothing changes and `error`
    is NaN.

    Source: Gustafsson, Adaptive Filtering and Change Detection (2000): the local search.
    """

    filters = Setting(default=8, at_least=2, doc="How many guesses are kept.")
    lifetime = Setting(
        default="auto", at_least=0, doc="The samples a guess is safe for. `auto`: filters - 3."
    )
    threshold = Input(default=10.0, at_least=0, doc="The log odds against a jump at any sample.")
    noise_variance = Setting(optional=True, above=0, doc="If it is known and constant.")
    initial_covariance = Setting(
        "*",
        default="auto",
        doc="P of a new segment about `initial_theta`, in units of the noise variance. "
        "`auto` starts from the parent's estimate and follows each regressor's own scale.",
    )
    warm_up = Input(default=30, at_least=0, doc="How many first samples raise no alarm.")
    hold_off = Input(default=20, at_least=0, doc="How many samples after an alarm raise no other.")

    alarm = Output(event=True, doc="1 on the sample at which a new jump becomes the best guess.")
    statistic = Output(doc="The log likelihood ratio for a jump since the last alarm.")
    onset = Output(doc="The first sample of the best filter's segment.")

    prior = Constant("n", "n")
    safe_for = Constant()
    thetas = State("filters", "n")
    covariances = State("filters", "n", "n")
    gains = State("filters", "n")
    scores = State("filters", initial=-np.inf)
    onsets = State("filters")
    ages = State("filters")
    squares = State("filters")
    degrees = State("filters")
    power = State("n", doc="The mean square of each regressor.")
    best = State(integer=True)
    seen = State()
    resting = State()
    reported = State(doc="Jumps up to this sample are old news.")

    def setup(self) -> None:
        super().setup()
        self.safe_for = max(self.filters - 3, 0) if np.isnan(self.lifetime) else self.lifetime
        if self.safe_for > self.filters - 1:
            raise SettingError("lifetime", f"it must be less than the {self.filters} filters.")
        self.prior = checked_covariance(self, "initial_covariance", len(self.phi))
        self.covariance = self.next_covariance = self.covariances[0] = self.prior
        self.thetas[0], self.scores[0] = self.initial_theta, 0.0

    def step(self) -> None:
        self.alarm = 0.0
        if not self.predict():
            return
        self.follow_scale()
        if self.seen == 0.0:
            self.onsets[0] = self.reported = self.sample
        elif self.seen > len(self.phi) or len(self.initial_covariance):
            self.spawn()
        self.seen += 1.0
        leader = self.best
        for k in range(self.filters):
            if self.scores[k] > -np.inf:
                leverage = self.advance(k)
                self.leverage = leverage if k == leader else self.leverage
        self.decide()
        self.publish()

    def follow_scale(self) -> None:
        for j in range(len(self.phi)):
            square = self.phi[j] * self.phi[j]
            if self.power[j] > 0.0:
                self.power[j] += (square - self.power[j]) / min(self.seen + 1.0, POWER_MEMORY)
                self.power[j] = max(self.power[j], SMALLEST_POWER)
            elif square > SMALLEST_POWER and not len(self.initial_covariance):
                self.power[j] = square
                for k in range(self.filters):
                    self.covariances[k, j, j] += AUTO_COVARIANCE / square

    def spawn(self) -> None:
        parent, child = self.best, -1
        for k in range(self.filters):
            is_free = k != parent and (self.ages[k] >= self.safe_for or self.scores[k] == -np.inf)
            if is_free and (child < 0 or self.scores[k] < self.scores[child]):
                child = k
        if child < 0 or missing(self.threshold):
            return
        is_auto = not len(self.initial_covariance)
        for i in range(len(self.phi)):
            self.thetas[child, i] = self.thetas[parent, i] if is_auto else self.initial_theta[i]
            for j in range(len(self.phi)):
                self.covariances[child, i, j] = self.prior[i, j]
            if self.power[i] > 0.0:
                self.covariances[child, i, i] = JUMP_COVARIANCE / self.power[i]
        self.scores[child] = self.scores[parent] - (0.0 if self.is_boosted() else self.threshold)
        self.onsets[child], self.ages[child] = self.sample, 0.0
        self.squares[child] = PRIOR_DEGREES * self.squares[parent] / self.degrees[parent]
        self.degrees[child] = PRIOR_DEGREES

    def advance(self, k: int) -> float:
        """Update filter k, and add the log density of its error to its score."""
        error = self.y - inner(self.phi, self.thetas[k])
        leverage = correct(self.thetas[k], self.covariances[k], self.gains[k], self.phi, error, 1.0)
        square, degrees = error * error / (1.0 + leverage), self.degrees[k]
        if not np.isnan(self.noise_variance):
            self.scores[k] -= 0.5 * (np.log(1.0 + leverage) + square / self.noise_variance)
        elif degrees > 0.0:
            # Student's t, since the variance is itself estimated.
            squares = max(self.squares[k], SMALLEST_POWER * degrees)
            self.scores[k] += lgamma(0.5 * (degrees + 1.0)) - lgamma(0.5 * degrees)
            self.scores[k] -= 0.5 * np.log(squares * (1.0 + leverage))
            self.scores[k] -= 0.5 * (degrees + 1.0) * np.log1p(square / squares)
        self.squares[k] = flushed(self.squares[k] + square)
        self.degrees[k] += 1.0
        self.ages[k] += 1.0
        return leverage

    def decide(self) -> None:
        best, old, new = self.best, -np.inf, -np.inf
        for k in range(self.filters):
            best = k if self.scores[k] > self.scores[best] else best
            if self.onsets[k] > self.reported:
                new = max(new, self.scores[k])
            else:
                old = max(old, self.scores[k])
        self.statistic = 0.0 if missing(new - old) else max(new - old + self.threshold, 0.0)
        self.resting -= 1.0
        if self.seen <= self.warm_up or self.resting >= 0.0:
            self.reported, self.statistic = self.sample, 0.0
        elif self.onsets[best] > self.reported:
            self.reported, self.alarm, self.resting = self.sample, 1.0, self.hold_off
        top = self.scores[best]
        for k in range(self.filters):
            self.scores[k] -= top
        self.best, self.onset = best, self.onsets[best]
        self.variance = self.squares[best] / self.degrees[best]
        for i in range(len(self.phi)):
            self.theta[i], self.gain[i] = self.thetas[best, i], self.gains[best, i]
            for j in range(len(self.phi)):
                self.covariance[i, j] = self.covariances[best, i, j]
