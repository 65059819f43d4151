import numpy as np

from faultgraph.blocks.detectors._cumulative import Cumulative
from faultgraph.core.block import Constant, Setting, missing


class VarianceCusum(Cumulative):
    """A cumulative sum for the variance of a signal with zero mean and unit variance.

    Each sum adds the log-likelihood ratio for a variance multiplied, or divided, by `ratio`:

        rise = max(0, rise + (x² (1 - 1/ratio) - log ratio) / 2)
        fall = max(0, fall + (x² (1 - ratio) + log ratio) / 2)

    It alarms on the sample at which either sum exceeds the threshold, and both then restart.
    `size` is the mean of x² since the onset. A missing sample is skipped.

    Source: Page (1954), with the Gaussian likelihood ratio for a change of scale.
    """

    ratio = Setting(default=4.0, above=1, doc="The change of variance that it finds soonest.")

    log_ratio = Constant()

    example = {"x": "x", "threshold": 4}

    def setup(self) -> None:
        self.log_ratio = np.log(self.ratio)

    def step(self) -> None:
        up, down = 1.0 - 1.0 / self.ratio, 1.0 - self.ratio
        for i in range(len(self.x)):
            self.alarm[i] = 0.0
            square = self.x[i] * self.x[i]
            if not missing(square) and self.is_ready(i):
                rise, fall = square * up - self.log_ratio, square * down + self.log_ratio
                sign = self.accumulate(i, 0.5 * rise, 0.5 * fall)
                if sign:
                    excess = 2.0 * self.mean_evidence(i) + sign * self.log_ratio
                    self.size[i] = excess / (up if sign > 0 else down)
