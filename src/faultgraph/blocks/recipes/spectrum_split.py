import numpy as np

from faultgraph.blocks.recipes._moments import TIME, copy, fit_orders, least_cost, price
from faultgraph.blocks.recipes._split import PRIOR_SAMPLES, Split, gain
from faultgraph.core.block import Array, Output, State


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

    def step(self) -> None:
        floor, count = self.noise_floor(), self.whole[0, 0]
        variance = refund = 0.0
        if floor > 0.0:
            cost, order = self.fit_whole(floor, False)
            variance = cost / price(count) ** float(order) / count
            refund = 0.5 * order * np.log(count)
        for i in range(len(self.evidence)):
            self.evidence[i] = 0.0
            before, age = self.before[i], self.after[i, 0, 0]
            if floor > 0.0 and age > 0.0:
                # What lies before an onset stays the same, so it is fitted once.
                if self.fitted[i, 0] != before[0, 0] or self.fitted[i, 1] != before[TIME, 0]:
                    self.fitted[i, 0], self.fitted[i, 1] = before[0, 0], before[TIME, 0]
                    copy(before, self.sums)
                    fit_orders(self.sums, self.earlier[i])
                copy(self.after[i], self.sums)
                fit_orders(self.sums, self.left)
                gains = own_gain(self.earlier[i], before[0, 0], variance, floor)
                gains += own_gain(self.left, age, variance, floor)
                self.evidence[i] = gains + refund - 2.0 * self.charge(i)


def own_gain(left: Array, count: float, variance: float, floor: float) -> float:
    """What one side gains by a model of its own, less the charge for its coefficients."""
    factor = (count + 2.0) ** (1.0 / (count + PRIOR_SAMPLES))
    cost = least_cost(left, count, factor, floor * count + PRIOR_SAMPLES * variance)[0]
    return gain(count, cost, variance)
