from faultgraph.blocks.recipes._moments import TIME, copy, fit_orders, least_cost
from faultgraph.blocks.recipes._split import FLAT, PRIOR_SAMPLES, Split, gain
from faultgraph.core.block import Array, Output, Scratch, State, quick_exp, quick_log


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
    prices = State("k", added=True, doc="Of a coefficient in that stretch.")

    sums = Scratch("m", "m")
    later = Scratch("m", doc="The residual squares of each order, from an onset on.")

    def step(self) -> None:
        for i in range(len(self.after)):
            self.evidence[i] = 0.0
        floor = self.noise_floor()
        if floor > 0.0:
            self.fit_whole(floor, False)
            self.fit_earlier()
            for i in range(len(self.after)):
                self.evidence[i] = self.test_spectrum(i, floor)

    def fit_earlier(self) -> None:
        """What lies before an onset stays the same, so it is fitted once."""
        for i in range(len(self.after)):
            before = self.before[i]
            is_new = self.fitted[i, 0] != before[0, 0] or self.fitted[i, 1] != before[TIME, 0]
            if (is_new or self.prices[i] == 0.0) and self.after[i, 0, 0] > 0.0:
                self.fitted[i, 0], self.fitted[i, 1] = before[0, 0], before[TIME, 0]
                self.prices[i] = side_price(before[0, 0])
                copy(before, self.sums)
                fit_orders(self.sums, self.earlier[i])

    def test_spectrum(self, i: int, floor: float) -> float:
        count, age = self.whole[0, 0], self.after[i, 0, 0]
        variance = self.unexplained(FLAT) / count + floor
        copy(self.after[i], self.sums)
        fit_orders(self.sums, self.later)
        gains = side_gain(self.earlier[i], self.before[i, 0, 0], self.prices[i], variance, floor)
        gains += side_gain(self.later, age, side_price(age), variance, floor)
        refund = 0.5 * self.orders[FLAT] * quick_log(count)
        evidence: float = gains + refund - 2.0 * self.charge(i)
        return evidence if age > 0.0 else 0.0


def side_gain(left: Array, count: float, factor: float, variance: float, floor: float) -> float:
    """What one side gains by a model of its own, less the charge for its coefficients."""
    cost = least_cost(left, factor, floor * count + PRIOR_SAMPLES * variance)[0]
    return gain(count, cost, variance)


def side_price(count: float) -> float:
    """The factor by which one more coefficient must cut a side's residual squares to pay."""
    return quick_exp(quick_log(count + 2.0) / (count + PRIOR_SAMPLES))
