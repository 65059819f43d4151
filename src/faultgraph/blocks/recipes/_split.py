"""What the tests of candidate onsets share: their inputs, and the models of no change.

The test of one onset is short, and runs for a free place too, so that several are taken at once.
"""

from faultgraph.blocks.recipes._moments import (
    ROUNDING,
    TIME,
    copy,
    eliminate,
    fit_orders,
    least_cost,
    price,
    squares,
)
from faultgraph.core.block import Block, Input, Scratch, SettingError, quick_log

FLAT, LINE = 0, 1
"""The two models of no change. Each is also its number of slopes."""
PRIOR_SAMPLES = 4.0
"""A side's variance is pulled towards the common one, as by this many samples."""


class Split(Block, register=False):
    before = Input("k", "m", "m", doc="From `candidate_onsets`: the moments before each onset.")
    after = Input("k", "m", "m", doc="The moments from each onset on.")
    whole = Input("m", "m", doc="The moments of the whole segment.")
    floor = Input(default=0.0, at_least=0, doc="Added to the variance of the noise.")

    fits = Scratch(2, "m", "m", doc="For each model of no change, `whole` after elimination.")
    residuals = Scratch(2, "m", doc="Its residual squares, with the regressors up to each one.")
    orders = Scratch(2, doc="How many of them pay.")
    totals = Scratch(2, doc="Its cost: the residual squares, times the price of its coefficients.")

    # Written out for one candidate: 20 samples about 0, then 10 about y.
    example = {
        "before": [[[20, 0, 0], [9.5, 665, 0], [0, 0, 20]]],
        "after": "[[[10, 0, 0], [24.5, 82.5, 0], [y, 0, 10]]]",
        "whole": "[[30, 0, 0], [14.5, 2247.5, 0], [y / 3, 100 * y, 30 + 20 / 3 * y ** 2]]",
    }

    def setup(self) -> None:
        if len(self.whole) <= 2:
            raise SettingError("whole", "expected the output `whole` of a `candidate_onsets`.")

    def noise_floor(self) -> float:
        """The least variance that counts as noise. It is 0 while there is nothing to test."""
        count, total = self.whole[0, 0], squares(self.whole)
        if not (count > 1.0 and total > 0.0):
            return 0.0
        least: float = ROUNDING * total / count
        return self.floor if self.floor > least else least

    def fit_whole(self, floor: float, trend: bool) -> float:
        """Fit the models of no change. Returns the price of a coefficient."""
        count = self.whole[0, 0]
        factor = price(count)
        for model in range(2 if trend else 1):
            sums, left = self.fits[model], self.residuals[model]
            copy(self.whole, sums)
            if model == LINE:
                eliminate(sums, TIME, 0.0)
            fit_orders(sums, left)
            cost, self.orders[model] = least_cost(left, factor, floor * count)
            self.totals[model] = cost * factor if model == LINE else cost
        return factor

    def unexplained(self, model: int) -> float:
        """A model's residual squares, with the regressors that pay."""
        left: float = self.residuals[model, TIME + int(self.orders[model])]
        return left

    def is_sloped(self, trend: bool) -> bool:
        return trend and bool(self.totals[LINE] < self.totals[FLAT])

    def charge(self, i: int) -> float:
        """The BIC's charge for one value that differs between the sides of an onset."""
        share = 1.0 / self.whole[0, 0]
        return 0.5 * quick_log(self.before[i, 0, 0] * self.after[i, 0, 0] * share + 1.0)


def gain(count: float, residual: float, variance: float) -> float:
    """What a side gains in log likelihood by its own variance. `residual` includes the prior's."""
    weight = count + PRIOR_SAMPLES
    return -0.5 * weight * quick_log(residual / (weight * variance))
