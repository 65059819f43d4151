import numpy as np

from faultgraph.blocks._trained import delayed
from faultgraph.blocks.detectors._held_out import DEVIATIONS, ElementTest, caution
from faultgraph.blocks.estimators.one_step_fit import LONGEST_SPIKE
from faultgraph.core.block import State, missing

LASTING = LONGEST_SPIKE + 1
TAIL = 0.99
"""A plant that is rough at times can put four of its largest errors in a row."""


class HeldOutJump(ElementTest):
    """Test for a jump that stays: four large errors in a row, all on one side.

        statistic = the least of those four / (margin × limit)

    A model that leans on the last readings soon follows a sensor that has jumped, and then
    shows nothing. `one_step_fit` refuses to follow for three rows, which tells such a jump from
    a spike. The limit is the peak over the `healthy` rows, and at least the size that 1% of
    their errors exceed. Above 1 is a fault. A missing element holds.
    """

    recent = State("width", LASTING)
    limits = State("width")

    def watch(self) -> None:
        for i in range(len(self.x)):
            if missing(self.x[i]):
                continue
            low = high = self.x[i]
            for k in range(LASTING - 1, 0, -1):
                self.recent[i, k] = self.recent[i, k - 1]
                low, high = min(low, self.recent[i, k]), max(high, self.recent[i, k])
            self.recent[i, 0] = self.x[i]
            self.statistic[i] = max(low, -high, 0.0) / (self.margin * self.limits[i])

    def fit(self) -> None:
        for i, errors in enumerate(self.readings()):
            recent = np.column_stack([delayed(errors, lag) for lag in range(LASTING)])
            peak = np.maximum(recent.min(axis=1), -recent.max(axis=1)).max()
            tail = np.quantile(np.abs(errors), TAIL)
            self.recent[i] = recent[-1]
            self.limits[i] = max(peak, DEVIATIONS, tail) * caution(len(errors))
