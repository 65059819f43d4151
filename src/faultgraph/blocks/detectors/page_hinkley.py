import numpy as np

from faultgraph.blocks.detectors._cumulative import Cumulative
from faultgraph.core.block import Input, State, missing


class PageHinkley(Cumulative):
    """The Page-Hinkley test: a cumulative sum about the signal's own running mean.

        rise = forgetting rise + (x - mean) - drift
        fall = forgetting fall - (x - mean) - drift

    It alarms on the sample at which a sum exceeds its own lowest value by the threshold. All then
    restarts, the mean included, so unlike `cusum` it needs no known mean. The onset is the sample
    after that lowest value, and `size` the mean of x - mean since. A missing sample is skipped.

    Source: Page (1954) and Hinkley (1971). The conventions are those of river's `PageHinkley`.
    """

    drift = Input("n", default=0.5, at_least=0, doc="Half the smallest shift that matters.")
    forgetting = Input("n", default=1.0, above=0, at_most=1, doc="Fades the sums, not the mean.")
    min_samples = Input(default=30, at_least=0, doc="How many the mean needs after each restart.")

    count = State("n")
    mean = State("n")
    lowest_rise = State("n", initial=np.inf)
    lowest_fall = State("n", initial=np.inf)

    example = {"x": "x", "threshold": 8}

    def step(self) -> None:
        for i in range(len(self.x)):
            self.alarm[i] = 0.0
            if not missing(self.x[i] + self.drift[i] + self.forgetting[i]) and self.is_ready(i):
                self.add_up(i)
                self.decide(i)

    def add_up(self, i: int) -> None:
        self.count[i] += 1.0
        self.mean[i] += (self.x[i] - self.mean[i]) / self.count[i]
        deviation = self.x[i] - self.mean[i]
        self.rise[i] = self.forgetting[i] * self.rise[i] + deviation - self.drift[i]
        self.fall[i] = self.forgetting[i] * self.fall[i] - deviation - self.drift[i]
        if self.rise[i] <= self.lowest_rise[i]:
            self.lowest_rise[i], self.rise_onset[i] = self.rise[i], self.sample + 1.0
        if self.fall[i] <= self.lowest_fall[i]:
            self.lowest_fall[i], self.fall_onset[i] = self.fall[i], self.sample + 1.0

    def decide(self, i: int) -> None:
        rise, fall = self.rise[i] - self.lowest_rise[i], self.fall[i] - self.lowest_fall[i]
        is_rise = self.direction == "up" or (self.direction == "both" and rise >= fall)
        self.statistic[i] = rise if is_rise else fall
        self.onset[i] = min(self.rise_onset[i] if is_rise else self.fall_onset[i], self.sample)
        if self.count[i] >= self.min_samples and self.statistic[i] > self.threshold[i]:
            self.alarm[i], self.resting[i] = 1.0, self.hold_off
            self.size[i] = (1.0 if is_rise else -1.0) * (self.mean_evidence(i) + self.drift[i])
            self.count[i] = self.mean[i] = self.rise[i] = self.fall[i] = 0.0
            self.lowest_rise[i] = self.lowest_fall[i] = np.inf
