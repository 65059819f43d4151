import numpy as np

from faultgraph.blocks._flushing import flush_rows, is_flush_due
from faultgraph.blocks._trained import faded
from faultgraph.blocks.detectors._held_out import DEVIATIONS, ElementTest, FadingTest, caution
from faultgraph.core.block import State, missing

CLIP = 6.0


class HeldOutNoise(FadingTest, ElementTest):
    """Test whether a model's errors have become rougher than they were when healthy.

        roughness += (|x[t] - x[t-1]| - roughness) / span,   with x clipped at 6
        statistic = roughness / (margin × limit), the largest over the spans

    A noisy sensor makes the errors jump from row to row, where a model that fits less well
    for a while makes them swell smoothly. The limit is the peak over the `healthy` rows.
    Above 1 is a fault. A missing element holds.
    """

    last = State("width")
    roughness = State("width", "count")
    limits = State("width", "count")

    def watch(self) -> None:
        for i in range(len(self.x)):
            if missing(self.x[i]):
                continue
            value, most = min(max(self.x[i], -CLIP), CLIP), 0.0
            change, self.last[i] = abs(value - self.last[i]), value
            for k in range(len(self.spans)):
                self.roughness[i, k] += (change - self.roughness[i, k]) / self.spans[k]
                most = max(most, self.roughness[i, k] / self.limits[i, k])
            self.statistic[i] = most / self.margin
        if is_flush_due(self.sample):
            flush_rows(self.roughness)

    def fit(self) -> None:
        for i, errors in enumerate(self.readings()):
            values = errors.clip(-CLIP, CLIP)
            changes, self.last[i] = np.abs(np.diff(values, prepend=0.0)), values[-1]
            usual = max(changes.mean(), 0.5)
            for k, span in enumerate(self.spans):
                roughness = faded(changes, span, changes.mean())
                least = usual * (1 + DEVIATIONS / np.sqrt(4 * span))
                self.roughness[i, k] = roughness[-1]
                self.limits[i, k] = max(roughness.max(), least) * caution(len(errors))
