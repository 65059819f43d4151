import numpy as np

from faultgraph.blocks.recipes._moments import (
    FIRST_REGRESSOR,
    ROUNDING,
    SAMPLES_PER_COEFFICIENT,
    TIME,
    copy,
    fit_orders,
    price,
)
from faultgraph.blocks.recipes._split import PRIOR_SAMPLES, Split, either, gain
from faultgraph.core.block import Output, Scratch, State, quick_exp, quick_log


class SpectrumSplit(Split):
    """The evidence that the whole regression changed at each of the candidate onsets.

        evidence = log likelihood of two models - that of one - the BIC's charge

    Each side has its own mean, variance, order and coefficients. With lags as regressors this
    sees any change of the spectrum; with the regressor of an ARX model, any change of the plant.
    It also sees what `level_split` and `variance_split` do, but needs more samples for it.
    With no new sample the output stays as it is. A free place gives 0.

    Source: Brandt's generalised likelihood ratio, in Appel and Brandt (1983).
    """

    evidence = Output("k", doc="The log likelihood ratio of each onset, less the BIC's charge.")

    earlier = State("k", "m", doc="The residual squares of each order, before each onset.")
    fitted = State("k", 2, doc="The count and mean time of the stretch that they belong to.")

    later = Scratch("m", "m", "k", doc="The moments from each onset on, as they are eliminated.")
    residuals = Scratch("m", "k", doc="The residual squares of each order, on one side.")
    counts = Scratch("k", doc="That side's samples.")
    shares = Scratch("k")
    factors = Scratch("k", doc="What one coefficient multiplies its cost by.")
    costs = Scratch("k")

    def step(self) -> None:
        floor, count = self.noise_floor(), self.whole[0, 0]
        for i in range(len(self.ages)):
            self.evidence[i] = 0.0
        if floor <= 0.0:
            return
        factor = price(count)
        cost, order = self.fit_whole(floor, factor, False)
        variance = cost / count
        for _ in range(order):
            variance /= factor
        refund = 0.5 * order * np.log(count) if order > 0 else 0.0
        self.weigh_onsets()
        self.fit_earlier()
        self.add_gains(variance, floor)
        self.fit_later()
        self.add_gains(variance, floor)
        for i in range(len(self.ages)):
            evidence = self.evidence[i] + refund - 2.0 * self.charges[i]
            self.evidence[i] = either(self.ages[i] > 0.0, evidence, 0.0)

    def fit_earlier(self) -> None:
        """What lies before an onset stays the same, so it is fitted once."""
        for i in range(len(self.ages)):
            before = self.before[i]
            self.counts[i] = before[0, 0]
            is_new = self.fitted[i, 0] != before[0, 0] or self.fitted[i, 1] != before[TIME, 0]
            if is_new and self.ages[i] > 0.0:
                self.fitted[i, 0], self.fitted[i, 1] = before[0, 0], before[TIME, 0]
                copy(before, self.sums)
                fit_orders(self.sums, self.earlier[i])
        for k in range(TIME, len(self.whole) - 1):
            for i in range(len(self.ages)):
                self.residuals[k, i] = self.earlier[i, k]

    def fit_later(self) -> None:
        """As `fit_orders` does, for all onsets together."""
        later, left, y = self.later, self.residuals, len(self.whole) - 1
        for row in range(FIRST_REGRESSOR, y + 1):
            for column in range(FIRST_REGRESSOR, row + 1):
                for i in range(len(self.ages)):
                    later[row, column, i] = self.after[i, row, column]
        for i in range(len(self.ages)):
            self.counts[i], left[TIME, i] = self.ages[i], max(0.0, later[y, y, i])
        for k in range(FIRST_REGRESSOR, y):
            for i in range(len(self.ages)):
                pivot = later[k, k, i]
                self.shares[i] = 1.0 / (pivot if pivot > ROUNDING * left[k - 1, i] else np.inf)
            for row in range(k + 1, y + 1):
                for column in range(k + 1, row + 1):
                    for i in range(len(self.ages)):
                        coefficient = later[row, k, i] * self.shares[i]
                        later[row, column, i] -= coefficient * later[column, k, i]
            for i in range(len(self.ages)):
                left[k, i] = max(0.0, later[y, y, i])

    def add_gains(self, variance: float, floor: float) -> None:
        """What one side gains by a model of its own, less the charge for its coefficients."""
        for i in range(len(self.ages)):
            self.factors[i] = quick_exp(
                quick_log(self.counts[i] + 2.0) / (self.counts[i] + PRIOR_SAMPLES)
            )
        for i in range(len(self.ages)):
            count, charge = self.counts[i], 1.0
            extra = floor * count + PRIOR_SAMPLES * variance
            best = self.residuals[TIME, i] + extra
            for k in range(FIRST_REGRESSOR, len(self.whole) - 1):
                charge *= self.factors[i]
                cost = (self.residuals[k, i] + extra) * charge
                best = min(best, cost if count >= SAMPLES_PER_COEFFICIENT * k else np.inf)
            self.costs[i] = best
        for i in range(len(self.ages)):
            self.evidence[i] += gain(self.counts[i], self.costs[i], variance)
