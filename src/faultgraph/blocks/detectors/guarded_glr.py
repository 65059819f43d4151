import numpy as np

from faultgraph.blocks._linear import total
from faultgraph.blocks.detectors._jump_test import LOUDER_IN_ALARM, JumpTest
from faultgraph.blocks.detectors._onsets import NEVER
from faultgraph.blocks.detectors._outliers import (
    AFTER_OUTLIER,
    bounded,
    log_gaussian,
    outlier_density,
)
from faultgraph.core.block import Input, Output, State, missing, seldom

BIAS_POWER = 3
"""The prior odds of a bias are the steadiness to this power, times the dullness to the next."""
NOISE_POWER, NOISELIKE = 8, 0.25
"""Under an input less steady than this no bias builds up, and the test is `parameter_glr`'s."""
HUGE, LEAST_HASTE = 50.0, 0.1
"""A mean squared score that will not wait. Under a rich input, which soon tells, it is 10 times."""
PLAUSIBLE = 2.3
"""A set of parameters whose log odds are this near to the best, 1 in 10, is named as well."""
UNTRUSTED = 3.0
"""Under a steady input, that margin grows by this times the leverage since the onset."""
LARGEST_RATIO = 1e300
"""So that no likelihood ratio overflows. A candidate is reported or dropped long before."""


class GuardedGlr(JumpTest):
    """The test of `parameter_glr` for real plants, whose models are wrong and inputs dull.

    It has the same keys and ports, and is wired in the same way. Three things are added.

    A jump must also beat a `reference_model`, which knows nothing of any jump. If that predicts
    the samples since the onset as well, the small model was only biased:

        statistic = log of the sum over k of  p(jump at k) / (p(none) + p(louder) + p(reference))

    An alarm names every parameter that could stand in for the likeliest ones, and then sets
    `ambiguous`. Each has the `size` that it would have in its own explanation.

    A huge jump is reported once it is known to be no spike, without waiting to be named.
    """

    reference_error = Input(doc="The `error` of a `reference_model`.")
    reference_scale = Input(doc="Its `scale`.")
    steadiness = Input(default=1.0, at_least=0, at_most=1, doc="Its `steadiness`.")
    floor = Input(default=0.0, at_least=0, doc="The least variance of the noise: see `resolution`.")

    ambiguous = Output(doc="1 if the latest alarm means: one or some of these.")

    as_reference = State("candidates", doc="The reference's likelihood ratio since the onset.")
    leverages = State("candidates", doc="The sum of the leverage since the onset.")

    example = {
        **JumpTest.example,
        "reference_error": "0.3 * u + (sample > 150) * x[1]",
        "reference_scale": 0.3,
    }

    def test(self, noise: float, deviation: float) -> float:
        if self.floor > self.variance:
            self.variance = self.floor
        newest = self.propose(noise)
        self.as_reference[newest], self.leverages[newest] = 1.0, 0.0
        as_reference = self.judge_reference(noise, deviation)
        unexplained = self.follow(deviation)
        unguarded = self.compare()
        self.statistic = self.discount(as_reference / self.density)
        # A plain bias must count as noise, or the estimator would refuse its errors for ever.
        if self.statistic < 0.0 and unguarded > self.threshold:
            unexplained = bounded(self.error / deviation)
        self.decide(noise)
        return unexplained * noise

    def judge_reference(self, noise: float, deviation: float) -> float:
        """The density of this sample's score by the reference.

        It pays nothing for its own uncertainty: where it cannot tell, no alarm is raised.
        """
        score, usual_rate = self.error / deviation, self.outlier_rate()
        rate = usual_rate + self.suspicion * (AFTER_OUTLIER - usual_rate)
        scale = max(self.reference_scale, noise)
        own = self.reference_error / scale
        if missing(own * own):
            own, scale = score, deviation
        as_usual = np.exp(log_gaussian(bounded(own))) * deviation / scale
        return float(as_usual + rate * outlier_density(bounded(score)))

    def discount(self, ratio: float) -> float:
        """The statistic with the reference among the rivals. `ratio` is this sample's for it."""
        others, prior = self.rivals(LOUDER_IN_ALARM), 0.0
        if self.steadiness > 0.0:
            prior = _power(self.steadiness, BIAS_POWER) * _power(self.dullness(), NOISE_POWER)
        for k in range(self.candidates):
            self.as_reference[k] = min(self.as_reference[k] * ratio, LARGEST_RATIO)
            self.leverages[k] += self.leverage
            self.terms[k] = self.odds[k] / (others + prior * self.no_change * self.as_reference[k])
        return float(self.lead + np.log(total(self.terms)))

    def dullness(self) -> float:
        """1/2 under white noise, and 1 under any input that is much steadier."""
        return min(self.steadiness / NOISELIKE, 1.0) if self.steadiness > NOISELIKE / 2 else 0.5

    def is_sure(self, k: int, doubt: float) -> bool:
        haste = max(self.steadiness * self.steadiness, LEAST_HASTE)
        return super().is_sure(k, doubt) or bool(haste * self.squares[k] > HUGE * self.age[k])

    def report(self, k: int) -> None:
        super().report(k)
        self.name_rivals(k)

    @seldom
    def name_rivals(self, k: int) -> None:
        """Add to the alarm each parameter that fits nearly as well alone, or in another's place."""
        n, margin = len(self.phi), PLAUSIBLE * self.dullness() ** 2
        if self.steadiness > 0.0:
            margin += UNTRUSTED * self.steadiness * self.steadiness * self.leverages[k]
        for j in range(n):
            self.chosen[j] = self.best[j]
        least = self.fit(k) - margin
        self.ambiguous = False
        for j in range(n):
            if not self.best[j] and max(self.alone[j], self.stand_in(k, j)) > least:
                self.alarm[j] = self.ambiguous = True
            elif not self.best[j]:
                self.size[j] = 0.0

    def stand_in(self, k: int, j: int) -> float:
        """The best log odds of parameter j in the place of a named one. Sets its size there."""
        n, best_odds = len(self.phi), NEVER
        for out in range(n):
            if self.best[out]:
                for i in range(n):
                    self.chosen[i] = i == j or (self.best[i] > 0.0 and i != out)
                odds = self.fit(k)
                if odds > best_odds:
                    best_odds, self.size[j] = odds, self.fitted[j] * self.spread[k, j]
        return best_odds


def _power(value: float, count: int) -> float:
    """Several times as fast as libm's `pow`."""
    product = 1.0
    for _ in range(count):
        product *= value
    return product
