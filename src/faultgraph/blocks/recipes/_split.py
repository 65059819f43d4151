"""What the tests of candidate onsets share: their inputs, and the model of no change.

Their innermost loops run over the onsets and do not branch, so that several are taken at once.
"""

import numpy as np

from faultgraph.blocks.recipes._moments import (
    ROUNDING,
    TIME,
    copy,
    eliminate,
    fit_orders,
    least_cost,
    squares,
)
from faultgraph.core.block import Block, Input, Scratch, SettingError, quick_log

PRIOR_SAMPLES = 4.0
"""A side's variance is pulled towards the common one, as by this many samples."""


class Split(Block, register=False):
    before = Input("k", "m", "m", doc="From `candidate_onsets`: the moments before each onset.")
    after = Input("k", "m", "m", doc="The moments from each onset on.")
    whole = Input("m", "m", doc="The moments of the whole segment.")
    floor = Input(default=0.0, at_least=0, doc="Added to the variance of the noise.")

    sums = Scratch("m", "m")
    left = Scratch("m", doc="The residual squares, with the regressors up to each one.")
    ages = Scratch("k", doc="How many samples each onset has had.")
    charges = Scratch("k", doc="The BIC's charge for one value that differs between its sides.")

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

    def fit_whole(self, floor: float, factor: float, sloped: bool) -> tuple[float, int]:
        """The cost and order of one model for the whole segment. It fills `sums` and `left`."""
        count = self.whole[0, 0]
        copy(self.whole, self.sums)
        eliminate(self.sums, TIME, 0.0 if sloped else np.inf)
        fit_orders(self.sums, self.left)
        cost, order = least_cost(self.left, count, factor, floor * count)
        return cost * factor if sloped else cost, order

    def weigh_onsets(self) -> None:
        share = 1.0 / max(self.whole[0, 0], 1.0)
        for i in range(len(self.ages)):
            self.ages[i] = self.after[i, 0, 0]
            self.charges[i] = self.before[i, 0, 0] * self.ages[i] * share + 1.0
        for i in range(len(self.ages)):
            self.charges[i] = 0.5 * quick_log(self.charges[i])


def either(condition: bool, first: float, second: float) -> float:
    """Both are worked out beforehand, so the choice needs no branch."""
    return first if condition else second


def gain(count: float, residual: float, variance: float) -> float:
    """What a side gains in log likelihood by its own variance. `residual` includes the prior's."""
    weight = count + PRIOR_SAMPLES
    return -0.5 * weight * quick_log(residual / (weight * variance))
