import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.blocks.detectors._chart import Chart
from faultgraph.core.block import Input, Setting, State


class EwmaChart(Chart):
    """The EWMA chart: finds a small lasting shift by an exponentially weighted mean.

        mean     = (1 - rate) mean + rate (x - target)
        variance = (1 - rate)² variance + rate²          it tends to rate / (2 - rate)
        statistic = |mean| / (scale sqrt(variance))

    It restarts after an alarm. The onset is the sample at which the mean last crossed the
    target. For independent normal samples, rate 0.1 and threshold 2.814 with steady limits
    give a false alarm every 500 samples. A missing sample is skipped.

    Source: Roberts (1959); run lengths from Lucas and Saccucci (1990).
    """

    rate = Input(default=0.1, above=0, at_most=1, doc="The weight of the newest sample.")
    limits = Setting(
        choices=("exact", "steady"),
        default="exact",
        doc="`exact` limits are narrower just after a start. `steady` uses the final variance.",
    )

    mean = State("n")
    variance = State("n")

    example = {"x": "x", "rate": 0.2}

    def step(self) -> None:
        rate = self.rate
        for i in range(len(self.x)):
            if not self.accepts(i) or not 0.0 < rate <= 1.0:
                continue
            mean = flushed(self.mean[i] + rate * (self.x[i] - self.target[i] - self.mean[i]))
            if np.sign(mean) != np.sign(self.mean[i]):
                self.onset[i] = self.sample
            self.mean[i] = mean
            self.variance[i] = (1.0 - rate) ** 2 * self.variance[i] + rate * rate
            variance = self.variance[i] if self.limits == "exact" else rate / (2.0 - rate)
            if self.judge(i, mean, np.sqrt(variance)):
                self.mean[i] = self.variance[i] = 0.0
