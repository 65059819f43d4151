import numpy as np

from faultgraph.blocks._linear import inner
from faultgraph.blocks.detectors._background import FIRST_GUESS
from faultgraph.blocks.detectors._isolation import NEVER, Isolation
from faultgraph.blocks.detectors._onsets import YOUNG
from faultgraph.blocks.detectors._outliers import (
    LOG_ROOT_TWO_PI,
    log_sum,
    take_exponentials,
    take_logs,
)
from faultgraph.core.block import Input, Output, Scratch, State, any_missing, missing, quick_exp

UNLEARNT = 100.0
"""An error whose variance is this many times the noise's tells nothing about the noise."""
TYPICAL_SHARE, TYPICAL_SCORE = 0.35, 12.0
"""A typical jump moves y by this share of its size, or by this many deviations if that is less."""
LOUDER_IN_ALARM, LOUDER_IN_SHIFT = -5.0, -9.0
"""The log prior odds that the noise grows on a sample. An alarm is the more cautious."""
CONVINCING = 3.0
"""From this evidence on, a candidate's jump is kept out of the noise."""
SURE, NEGLIGIBLE = 0.06, 0.1
"""Odds of a wrong name that allow an alarm at once, and a chance of one that is ignored."""


class ParameterGlr(Isolation):
    """Finds a jump in an estimator's parameters: which ones, when and by how much.

    A jump d that began at sample k adds phi'M d to the error, where M is what the estimator has
    not yet absorbed. For each candidate k:

        M = I at sample k,   then   M = A (M - gain phi'M)
        evidence  = log p(errors since k | a jump at k) / p(the same | none)
        statistic = log of the sum of exp(evidence), less that for a rise in the noise

    Both likelihoods allow for outliers, so a lone spike is no jump. Once the statistic passes
    `threshold`, the alarm waits until one set of parameters stands out, and names that set.

    Wire `correction`, `boost` and `error_limit` to the estimator through `previous`, and add
    `shift` to its theta. The graph `rls_glr` shows how, with `guarded_glr`, which adds to this
    test what real plants need. A missing sample is skipped.

    Source: the test is of the Willsky-Jones type, with the jump averaged over a prior.
    """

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
    odds = Scratch("candidates", doc="exp(evidence), over that of the likeliest.")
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
        newest = self.propose(noise)
        self.absorb()
        likeliest, louder, unexplained = self.compare(newest, deviation)
        doubt = self.await_name(likeliest)
        if self.is_sure(doubt):
            self.conclude(likeliest, doubt, noise)
        else:
            self.hedge(self.evidence[likeliest], louder)
        self.extrapolate()
        return unexplained * noise

    def await_name(self, k: int) -> float:
        """Returns the odds that the likeliest set is wrong, or infinity if no jump is found."""
        is_found = self.statistic > self.threshold
        self.waited = self.waited + 1.0 if is_found else 0.0
        for i in range(len(self.phi)):
            self.shift[i] = 0.0
        return self.isolate(k) if is_found and self.age[k] > YOUNG else np.inf

    def is_sure(self, doubt: float) -> bool:
        return bool(doubt < np.inf and doubt < SURE * 2.0 ** (self.waited / self.patience))

    def conclude(self, k: int, doubt: float, noise: float) -> None:
        self.correct(k, max(doubt / (1.0 + doubt) - NEGLIGIBLE, 0.0), noise)
        self.report(k)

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
        k, n, reach = self.free_place(), len(self.phi), 0.0
        for j in range(n):
            if self.power[j] > 0.0:
                reach += self.phi[j] * self.phi[j] / self.power[j] / n
        plausible = TYPICAL_SHARE * max(np.sqrt(self.y_power), noise)
        needed = 0.5 * abs(self.error) / np.sqrt(max(reach, 0.25))
        effect = max(min(plausible, TYPICAL_SCORE * noise), needed)
        for j in range(n):
            self.spread[k, j] = effect / np.sqrt(self.power[j]) if self.power[j] > 0.0 else 0.0
        self.open(k)
        # A prior that had to be stretched is less likely, so a huge error is first an outlier.
        self.joint[k] = -2.0 * np.log(effect / plausible) if effect > plausible else 0.0
        self.squares[k] = self.no_jump[k] = 0.0
        self.was_outlier[k] = self.suspicion > 0.5
        self.outliers_before[k] = self.outliers
        return k

    def compare(self, newest: int, deviation: float) -> tuple[int, float, float]:
        """Returns the likeliest candidate, the evidence for louder noise, and the score left."""
        score = unexplained = min(max(self.error / deviation, -1e100), 1e100)
        rate = self.outlier_rate()
        no_jump = self.judge_outlier(score, rate)
        self.learn(score, deviation, rate)
        convincing = CONVINCING
        for k in range(self.candidates):
            if self.age[k] or k == newest:
                if self.evidence[k] > convincing:
                    convincing, unexplained = self.evidence[k], self.sample_row[len(self.phi), k]
                self.age[k] += 1.0
                self.squares[k] += score * score
                self.no_jump[k] += no_jump
                self.joint[k] += self.likelihood[k] - no_jump
        self.weigh()
        likeliest, top, total, louder = 0, NEVER, 0.0, self.weigh_louder()
        for k in range(self.candidates):
            if self.evidence[k] > top:
                likeliest, top = k, self.evidence[k]
        for k in range(self.candidates):
            self.odds[k] = self.evidence[k] - top
        take_exponentials(self.odds)
        for k in range(self.candidates):
            total += self.odds[k]
        self.statistic = top + np.log(total) - log_sum(0.0, louder + LOUDER_IN_ALARM)
        return likeliest, louder, unexplained

    def weigh_louder(self) -> float:
        """The evidence that the noise's variance has risen, by an unknown factor, at some onset."""
        top, total, terms = NEVER, 0.0, self.total
        for k in range(self.candidates):
            terms[k] = max(self.squares[k] / max(self.age[k], 1.0), 1.0)
        take_logs(terms)
        for k in range(self.candidates):
            count = self.age[k]
            fit = count * terms[k] + min(self.squares[k], count)
            terms[k] = -0.5 * fit - count * LOG_ROOT_TWO_PI - self.no_jump[k] if count else NEVER
        for k in range(self.candidates):
            top = max(top, terms[k])
        for k in range(self.candidates):
            terms[k] = quick_exp(terms[k] - top) / np.sqrt(max(self.age[k], 1.0))
        for k in range(self.candidates):
            total += terms[k]
        return float(top + np.log(total))

    def hedge(self, top: float, louder: float) -> None:
        """Shift the estimate by each candidate's jump, times its probability."""
        if not self.jump_rate > 0.0:
            return
        n, lead = len(self.phi), top - log_sum(0.0, louder + LOUDER_IN_SHIFT)
        rate = (500.0 * self.jump_rate + self.jumps) / (500.0 + self.samples)
        lesser = np.exp(-abs(lead))
        rate, total = (rate, lesser + 1e-300) if lead > 0.0 else (rate * lesser, 1.0)
        for k in range(self.candidates):
            odds = rate * self.odds[k]
            total += odds
            for j in range(n):
                self.effect[k * n + j] = odds * self.jump[j, k] if self.age[k] else 0.0
        for i in range(n):
            self.shift[i] = inner(self.unabsorbed[i], self.effect) / total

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
                self.shift[i] += self.unabsorbed[i, k * n + j] * self.row[j]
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
