"""The test that `parameter_glr` describes, and that `guarded_glr` adds to."""

import numpy as np

from faultgraph.blocks._linear import largest, place_of_largest, total
from faultgraph.blocks.detectors._background import FIRST_GUESS
from faultgraph.blocks.detectors._isolation import Isolation
from faultgraph.blocks.detectors._onsets import NEVER, YOUNG
from faultgraph.blocks.detectors._outliers import LOG_ROOT_TWO_PI, bounded
from faultgraph.core.block import (
    Input,
    Output,
    Scratch,
    State,
    any_missing,
    missing,
    quick_exp,
    quick_log,
    seldom,
)

UNLEARNT = 100.0
"""An error whose variance is this many times the noise's tells nothing about the noise."""
TYPICAL_SHARE, TYPICAL_SCORE = 0.35, 12.0
"""A typical jump moves y by this share of its size, or by this many deviations if that is less."""
LOUDER_IN_ALARM, LOUDER_IN_SHIFT = float(np.exp(-5.0)), float(np.exp(-9.0))
"""The prior odds that the noise grows on a sample. An alarm is the more cautious."""
CONVINCING = 3.0
"""From this evidence on, a candidate's jump is kept out of the noise."""
SURE, NEGLIGIBLE = 0.06, 0.1
"""Odds of a wrong name that allow an alarm at once, and a chance of one that is ignored."""


class JumpTest(Isolation, register=False):
    error = Input(doc="Its error.")
    leverage = Input(default=0.0, doc="Its phi'P phi.")
    forgetting = Input(default=1.0, above=0, at_most=1, doc="Its forgetting.")
    threshold = Input(default=7.0, above=0, doc="Higher means fewer and later alarms.")
    patience = Input(
        default=6, above=0, doc="After each wait of this many samples, twice the doubt will do."
    )
    jump_rate = Input(
        default=0.003, at_least=0, below=1, doc="Jumps a sample, as first expected. For `shift`."
    )
    outlier_limit = Input(default=4.0, at_least=0, doc="`error_limit` in deviations; 0 for none.")
    warm_up = Input(default=50, at_least=0, doc="How many first samples only teach it the sizes.")

    alarm = Output("n", event=True, doc="1 for each parameter that is found to have jumped.")
    statistic = Output(doc="What is compared with the threshold.")
    onset = Output(doc="The first sample of the latest jump.")
    size = Output("n", doc="That jump in each named parameter, and 0 in the others.")
    shift = Output(
        "n", event=True, doc="What theta lacks now: each possible jump times its probability."
    )
    correction = Output("m", event=True, doc="At an alarm: what the next state lacks.")
    boost = Output("m", "m", event=True, doc="At an alarm: how uncertain that is, in units of P.")
    error_limit = Output(event=True, doc="Keeps outliers, and jumps not yet named, out of theta.")
    scale = Output(doc="The standard deviation of the noise.")

    seen = State(doc="Samples of the warm-up so far.")
    waited = State(doc="Samples for which the statistic has been over the threshold.")
    outliers_before = State("candidates", doc="That count at the onset.")
    squares = State("candidates", doc="The sum of the squared scores since the onset.")
    no_jump = State("candidates", doc="Their log likelihood if nothing changed.")
    no_change = State(added=True, doc="The likelihood that nothing has changed, in some unit.")
    louder = State(added=True, doc="That of a rise in the noise, in the same unit.")
    lead = State(added=True, doc="The log likelihood of the likeliest jump, in the same unit.")
    shifts = Scratch("n", "candidates", doc="What each candidate adds to `shift`.")
    free_jump = Scratch("n", doc="The jump if all parameters may move.")

    example = {
        "phi": "x",
        "y": "y",
        "error": "0.3 * u + (sample > 150) * x[1]",
        "gain": "0.01 * x",
        "candidates": 3,
    }

    def step(self) -> None:
        self.clear_alarm()
        inflation = 1.0 + self.leverage / self.forgetting
        is_lost = any_missing(self.phi) or any_missing(self.gain)
        if is_lost or missing(self.error * self.error * inflation + self.y * self.y):
            return
        residual, limit = self.error / np.sqrt(inflation), self.outlier_limit
        # An error that the estimator refused always counts, or it might refuse them for ever.
        is_refused = abs(residual) > self.error_limit > 0.0
        is_telling = is_refused or (inflation < UNLEARNT and self.error != 0.0)
        if self.seen < self.warm_up or self.variance_count < FIRST_GUESS:
            self.seen += is_telling
            self.suspicion = is_refused
            limit *= 2.0 * (self.variance_count >= FIRST_GUESS)
        else:
            residual = self.test(self.scale, self.scale * np.sqrt(inflation))
        if self.suspicion < 0.5:
            self.follow_powers()
        if is_telling and self.follow_noise(residual):
            self.drop_candidates()
        self.scale = np.sqrt(self.variance)
        self.error_limit = limit * self.scale

    def test(self, noise: float, deviation: float) -> float:
        """Returns the error without any likely jump, in the size of the noise."""
        self.propose(noise)
        unexplained = self.follow(deviation)
        self.statistic = self.compare()
        self.decide(noise)
        return unexplained * noise

    def clear_alarm(self) -> None:
        was_alarm = False
        for j in range(len(self.alarm)):
            was_alarm |= self.alarm[j] > 0.0
            self.alarm[j] = 0.0
        if was_alarm:
            for j in range(len(self.shift)):
                self.shift[j] = 0.0
            for i in range(len(self.correction)):
                self.correction[i] = 0.0
                for j in range(len(self.correction)):
                    self.boost[i, j] = 0.0

    def propose(self, noise: float) -> int:
        """Open a candidate, with a prior wide enough for this sample's error. Returns its place."""
        k, n, units = self.free_place(), len(self.phi), self.row
        for j in range(n):
            power = self.power[j]
            units[j] = 1.0 / np.sqrt(power) if power > 0.0 else 0.0
        reach = 0.0
        for j in range(n):
            reach += (self.phi[j] * units[j]) ** 2
        plausible = TYPICAL_SHARE * max(np.sqrt(self.y_power), noise)
        needed = 0.5 * abs(self.error) / np.sqrt(max(reach / n, 0.25))
        effect = max(min(plausible, TYPICAL_SCORE * noise), needed)
        for j in range(n):
            self.spread[k, j] = effect * units[j]
        self.open(k)
        # A prior that had to be stretched is less likely, so a huge error is first an outlier.
        self.joint[k] = -2.0 * np.log(effect / plausible) if effect > plausible else 0.0
        self.squares[k] = self.no_jump[k] = 0.0
        self.was_outlier[k] = self.suspicion > 0.5
        self.outliers_before[k] = self.outliers
        return k

    def follow(self, deviation: float) -> float:
        """Add the sample to each candidate. Returns the score that no convincing one explains."""
        score = unexplained = bounded(self.error / deviation)
        rate = self.outlier_rate()
        self.judge_outlier(score, rate)
        no_jump = np.log(self.density)
        self.absorb()
        self.predict(score, deviation)
        self.judge(score, rate, no_jump)
        if largest(self.evidence) > CONVINCING:
            n, best = len(self.phi), place_of_largest(self.evidence)
            if self.age[best]:  # or else all have just been dropped
                unexplained = self.rests[n, n, best] / np.sqrt(self.inflation[best])
        self.learn()
        self.learn_alone(score)
        for k in range(self.candidates):
            self.squares[k] += score * score
            self.no_jump[k] += no_jump
        return unexplained

    def compare(self) -> float:
        """Work out the odds of each candidate and of its rivals. Returns the statistic."""
        self.weigh()
        top = largest(self.evidence)
        for k in range(self.candidates):
            self.odds[k] = quick_exp(self.evidence[k] - top)
        self.lead = top - self.weigh_louder()
        return float(self.lead + np.log(total(self.odds) / self.rivals(LOUDER_IN_ALARM)))

    def weigh_louder(self) -> float:
        """Weigh a rise of the noise's variance, by an unknown factor, at any of the onsets.

        Returns the log of the unit of `no_change` and `louder`, which keeps both in range.
        """
        terms = self.terms
        for k in range(self.candidates):
            count, squares = self.age[k], self.squares[k]
            fit = count * quick_log(max(squares / max(count, 1.0), 1.0)) + min(squares, count)
            evidence = -0.5 * fit - count * LOG_ROOT_TWO_PI - self.no_jump[k]
            terms[k] = evidence if count else NEVER
        top = max(largest(terms), 0.0)
        for k in range(self.candidates):
            terms[k] = quick_exp(terms[k] - top) / np.sqrt(max(self.age[k], 1.0))
        self.no_change, self.louder = quick_exp(-top), total(terms)
        return top

    def rivals(self, prior_of_louder: float) -> float:
        return float(self.no_change + prior_of_louder * self.louder)

    def decide(self, noise: float) -> None:
        """Raise the alarm if a jump is found and can be named. Or else hedge."""
        for i in range(len(self.phi)):
            self.shift[i] = 0.0
        self.waited = self.waited + 1.0 if self.statistic > self.threshold else 0.0
        k = place_of_largest(self.evidence) if self.waited else 0
        is_found = self.waited > 0.0 and self.age[k] > YOUNG
        doubt = self.isolate(k) if is_found else np.inf
        if is_found and self.is_sure(k, doubt):
            self.correct(k, max(doubt / (1.0 + doubt) - NEGLIGIBLE, 0.0), noise)
            self.report(k)
        else:
            self.hedge()
        self.extrapolate()

    def is_sure(self, k: int, doubt: float) -> bool:
        """Whether to accept these odds of a wrong name."""
        return bool(doubt < SURE * 2.0 ** (self.waited / self.patience))

    def hedge(self) -> None:
        """Shift the estimate by each candidate's jump, times its probability."""
        if not self.jump_rate > 0.0:
            return
        rate = (500.0 * self.jump_rate + self.jumps) / (500.0 + self.samples)
        rivals = self.rivals(LOUDER_IN_SHIFT) * quick_exp(-self.lead)
        unit = rate / (rate * total(self.odds) + rivals)
        self.weigh_jumps()
        n, M, shifts = len(self.phi), self.lacking, self.shifts
        for i in range(n):
            for k in range(self.candidates):
                shifts[i, k] = 0.0
            for j in range(n):
                for k in range(self.candidates):
                    shifts[i, k] += M[i, j, k] * self.jump[j, k]
        for i in range(n):
            self.shift[i] = total(shifts[i]) * unit

    @seldom
    def correct(self, k: int, doubt: float, noise: float) -> None:
        """Correct the named parameters. As far as the naming is in doubt, the others follow."""
        n, unit = len(self.phi), 1.0 / (noise * noise)
        for is_named in range(2):
            for j in range(n):
                self.free_jump[j] = self.fitted[j]
                self.chosen[j] = self.best[j] if is_named else 1.0
            self.fit(k)
            for c in range(n):
                self.spread_along(c)
                self.widen(k, unit * (1.0 - doubt if is_named else doubt))
        for j in range(n):
            self.row[j] = self.free_jump[j] - self.fitted[j]
        self.widen(k, unit * doubt * (1.0 - doubt))
        for j in range(n):
            self.row[j] = self.fitted[j] + doubt * self.row[j]
            for i in range(n):
                self.shift[i] += self.lacking[i, j, k] * self.row[j]
        self.carry(k)
        for i in range(len(self.gain)):
            self.correction[i] = self.column[i]

    def report(self, k: int) -> None:
        """Raise the alarm, and start afresh. What seemed to be outliers was the jump."""
        for j in range(len(self.phi)):
            self.alarm[j] = self.best[j]
            self.size[j] = self.fitted[j] * self.spread[k, j]
            self.record[j] += 0.5 * self.best[j]
        self.onset, self.outliers = self.start[k], min(self.outliers, self.outliers_before[k])
        self.jumps += 1.0
        self.waited = self.suspicion = 0.0
        self.drop_candidates()

    def widen(self, k: int, weight: float) -> None:
        """Add to `boost` the uncertainty of the jump in `row`."""
        self.carry(k)
        for i in range(len(self.gain)):
            for j in range(len(self.gain)):
                self.boost[i, j] += weight * (self.column[i] * self.column[j])
