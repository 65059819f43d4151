import numpy as np

from faultgraph.blocks.detectors._chart import Chart
from faultgraph.core.block import Setting, State


class ShewhartChart(Chart):
    """Shewhart's chart: alarms when the mean of a group of samples is far from the target.

        statistic = |mean of the group - target| / (scale / sqrt(group))

    It is the quickest test for a large shift, and slow for a small one. For independent normal
    samples, threshold 3 gives a false alarm every 370 groups. Groups do not overlap, and each is
    judged on its last sample. A missing sample is skipped.

    Source: Shewhart (1931).
    """

    group = Setting(default=1, at_least=1, doc="How many samples make one point.")

    total = State("n")
    count = State("n")
    first = State("n", doc="The first sample of the group.")

    example = {"x": "x", "group": 4}

    def step(self) -> None:
        for i in range(len(self.x)):
            if not self.accepts(i):
                continue
            if self.count[i] == 0.0:
                self.first[i] = self.sample
            self.total[i] += self.x[i] - self.target[i]
            self.count[i] += 1.0
            if self.count[i] == self.group:
                self.judge(i, self.total[i] / self.group, 1.0 / np.sqrt(self.count[i]))
                self.onset[i] = self.first[i]
                self.total[i] = self.count[i] = 0.0
