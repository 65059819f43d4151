import numpy as np

from faultgraph.blocks._flushing import flush_rows, is_flush_due
from faultgraph.blocks._trained import faded
from faultgraph.blocks.detectors._held_out import ElementTest, FadingTest, caution, limit_of
from faultgraph.core.block import Setting, State, missing


class HeldOutMean(FadingTest, ElementTest):
    """Test whether a model's errors have moved off zero by more than they did when healthy.

        mean += (clip(x) - mean) / span
        statistic = |mean| / (margin × limit), the largest over the spans

    The limit is the peak of that mean over the `healthy` rows, or 2.5 of its deviations if that
    is more. So errors that are far from white need no theory. Above 1 is a fault.
    A missing element holds.
    """

    clip = Setting(default=2.5, above=0, doc="So that a burst of large errors counts for little.")

    centre = State("width", doc="Lopsided errors have a mean once they are clipped.")
    means = State("width", "count")
    limits = State("width", "count")

    def watch(self) -> None:
        for i in range(len(self.x)):
            if missing(self.x[i]):
                continue
            value, most = min(max(self.x[i], -self.clip), self.clip) - self.centre[i], 0.0
            for k in range(len(self.spans)):
                self.means[i, k] += (value - self.means[i, k]) / self.spans[k]
                most = max(most, abs(self.means[i, k]) / self.limits[i, k])
            self.statistic[i] = most / self.margin
        if is_flush_due(self.sample):
            flush_rows(self.means)

    def fit(self) -> None:
        for i, errors in enumerate(self.readings()):
            values = errors.clip(-self.clip, self.clip)
            self.centre[i] = values.mean()
            for k, span in enumerate(self.spans):
                means = faded(values - values.mean(), span)
                white = max(values.std(), 0.5) / np.sqrt(2 * span)
                self.means[i, k] = means[-1]
                self.limits[i, k] = limit_of(means, white) * caution(len(errors))
