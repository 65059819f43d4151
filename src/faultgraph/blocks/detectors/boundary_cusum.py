from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.detectors._wiener_boundary import critical_value
from faultgraph.core.block import Block, Input, Output, Setting, State, missing

MARKS = 128


class BoundaryCusum(Block):
    """Monitors the residuals of a model that was fitted once, at a known chance of a false alarm.

    With m the length of the history and k the number of residuals since:

        statistic = |sum of x| / (scale g),   g = sqrt(m) (1 + k/m) (k / (m + k))^earliness

    It alarms on the sample at which that exceeds the critical value. `significance` is the chance
    that this ever happens without a change, or within `horizon` samples if that is given; the
    elements of a vector share it equally. The boundary widens, so a late change is found slowly.
    `onset` is the split that best explains the sum, to within k/64 samples, and `size` the mean of
    x since. A missing sample is skipped and not counted.

    Source: Ciuperca (2015), Theorem 1. The onset and the restart are additions.
    """

    x = Input("n", doc="The residual.")
    scale = Input("n", default=1.0, above=0, doc="Its standard deviation in the history.")
    history = Input(above=0, doc="m: how many samples the model was fitted to.")
    significance = Setting(default=0.05, at_least=1e-12, below=1, doc="The paper's alpha.")
    earliness = Setting(
        default=0.25, at_least=0, below=0.5, doc="The paper's gamma. Higher favours early changes."
    )
    horizon = Input(default=0, at_least=0, doc="Stop after so many samples; 0 for an open end.")
    threshold = Setting(
        default="auto", above=0, doc="The critical value. `auto` follows from `significance`."
    )
    restart = Setting(default=True, doc="After an alarm, start again. If not, it alarms only once.")

    alarm = Output("n", event=True, doc="1 on the sample at which the boundary is crossed.")
    statistic = Output("n", doc="To be compared with `critical`.")
    onset = Output("n", doc="The first sample of the change, as estimated at the latest alarm.")
    size = Output("n", doc="The size of the change, as estimated at the latest alarm.")
    process = Output("n", doc="The signed sum, over scale sqrt(m).")
    boundary = Output("n", doc="What |process| must exceed.")
    critical = Output(doc="The critical value in use.")

    open_end = State(doc="The critical value before any allowance for the horizon.")
    total = State("n")
    count = State("n")
    has_alarmed = State("n")
    stride = State("n", initial=1.0, doc="How many samples lie between two marks.")
    mark_total = State("n", "marks", doc="The sum before every stride-th sample.")
    mark_sample = State("n", "marks")

    example = {"x": "x", "history": 50}

    def sizes(self) -> Mapping[str, int]:
        return {"marks": MARKS}

    def setup(self) -> None:
        self.open_end = self.threshold
        if missing(self.threshold):
            self.open_end = critical_value(self.significance / len(self.x), self.earliness)
        self.critical = self.open_end

    def step(self) -> None:
        m = self.history
        self.critical = self.open_end
        if missing(self.threshold) and self.horizon > 0.0:
            self.critical *= (self.horizon / (m + self.horizon)) ** (0.5 - self.earliness)
        for i in range(len(self.x)):
            self.alarm[i] = 0.0
            if missing(self.x[i] / self.scale[i] / m) or 0.0 < self.horizon <= self.count[i]:
                continue
            self.mark(i)
            self.total[i] += self.x[i]
            self.count[i] += 1.0
            k = self.count[i]
            shape = (1.0 + k / m) * (k / (m + k)) ** self.earliness
            self.process[i] = self.total[i] / (self.scale[i] * np.sqrt(m))
            self.boundary[i] = self.critical * shape
            self.statistic[i] = abs(self.process[i]) / shape
            if self.statistic[i] > self.critical and self.has_alarmed[i] == 0.0:
                self.alarm[i] = self.has_alarmed[i] = 1.0
                self.locate(i)
                if self.restart:
                    self.total[i] = self.count[i] = self.has_alarmed[i] = 0.0
                    self.stride[i] = 1.0

    def mark(self, i: int) -> None:
        """Note the sum so far. When the marks run out, every other one makes room."""
        if self.count[i] == MARKS * self.stride[i]:
            self.stride[i] *= 2.0
            for j in range(MARKS // 2):
                self.mark_total[i, j] = self.mark_total[i, 2 * j]
                self.mark_sample[i, j] = self.mark_sample[i, 2 * j]
        j = int(self.count[i] / self.stride[i])
        if j * self.stride[i] == self.count[i]:
            self.mark_total[i, j], self.mark_sample[i, j] = self.total[i], self.sample

    def locate(self, i: int) -> None:
        best = -1.0
        for j in range(int((self.count[i] - 1.0) / self.stride[i]) + 1):
            since = self.count[i] - j * self.stride[i]
            mean = (self.total[i] - self.mark_total[i, j]) / since
            if abs(mean) * np.sqrt(since) > best:
                best = abs(mean) * np.sqrt(since)
                self.onset[i], self.size[i] = self.mark_sample[i, j], mean
