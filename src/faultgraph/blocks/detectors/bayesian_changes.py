from math import lgamma

import numpy as np

from faultgraph.blocks.detectors._chart import Chart
from faultgraph.core.block import Input, Output, Setting, State

WEIGHT, START, COUNT, MEAN, SQUARES, EARLIER_MEAN = range(6)
"""What is kept of a run. The weight is the log of its posterior probability."""


class BayesianChanges(Chart):
    """Bayesian on-line change detection: the posterior of when the present run of samples began.

    Each run is Gaussian with its own mean and variance, and any sample begins a new run with
    probability `hazard`. The prior of a run is normal-inverse-gamma: its mean is near `target`,
    as if seen in `mean_weight` samples, and its deviation near `scale`, as if seen in
    `scale_weight`. Each run predicts x by a Student's t, and is weighted by how well it did.

    Only the `capacity` most probable runs are kept, so memory and time are bounded. The alarm is
    raised when the log odds that the run began after the latest alarm pass the threshold.
    `direction` counts only runs whose mean went that way. A missing sample is skipped.

    Source: Adams and MacKay (2007); Fearnhead and Liu (2007).
    """

    target = Input("n", default=0.0, doc="A guess at the mean of x.")
    scale = Input("n", default=1.0, above=0, doc="A guess at the standard deviation of x.")
    threshold = Input("n", default=5.0, above=0, doc="Log odds; 5 is a probability of 99.3%.")
    hazard = Input("n", default=0.001, above=0, below=1, doc="1 / the mean length of a run.")
    mean_weight = Input(default=0.1, above=0, doc="How many samples `target` is worth.")
    scale_weight = Input(default=2.0, above=0, doc="How many samples `scale` is worth.")
    capacity = Setting(
        default=64,
        at_least=2,
        at_most=100_000,
        doc="How many runs to keep. With 2, one sample alone must prove a change.",
    )

    alarm = Output("n", event=True, doc="1 on the sample at which the threshold is passed.")
    statistic = Output("n", doc="The log odds of a change since the latest alarm.")
    onset = Output("n", doc="The start of the most probable run since that alarm.")
    size = Output("n", doc="Its mean, less that of the run before it.")
    mean = Output("n", doc="The posterior mean of the present level of x.")

    runs = State("n", "capacity", 6)
    used = State("n")
    latest = State("n", doc="The sample of the latest alarm, or the first sample.")

    example = {"x": "x", "capacity": 8}

    def step(self) -> None:
        for i in range(len(self.x)):
            if self.accepts(i) and 0.0 < self.hazard[i] < 1.0:
                self.begin_run(i)
                self.learn(i)
                self.decide(i)

    def begin_run(self, i: int) -> None:
        """Add the run that starts at this sample, in place of the least probable if need be."""
        runs, used, staying = self.runs[i], int(self.used[i]), np.log1p(-self.hazard[i])
        place = 0
        for k in range(used):
            runs[k, WEIGHT] += staying
            if runs[k, WEIGHT] < runs[place, WEIGHT]:
                place = k
        if used < self.capacity:
            place, self.used[i] = used, used + 1
        if used == 0:
            self.latest[i] = self.sample
        run = runs[place]
        run[WEIGHT], run[START], run[COUNT] = np.log(self.hazard[i]), self.sample, 0.0
        run[MEAN], run[EARLIER_MEAN] = self.target[i], self.mean[i]
        run[SQUARES] = self.scale_weight * self.scale[i] ** 2

    def learn(self, i: int) -> None:
        runs, used, total = self.runs[i], int(self.used[i]), -np.inf
        for k in range(used):
            run = runs[k]
            freedom, weight = self.scale_weight + run[COUNT], self.mean_weight + run[COUNT]
            error, spread = self.x[i] - run[MEAN], run[SQUARES] * (weight + 1.0) / weight
            run[WEIGHT] += lgamma(0.5 * (freedom + 1.0)) - lgamma(0.5 * freedom)
            run[WEIGHT] -= 0.5 * (np.log(spread) + (freedom + 1.0) * np.log1p(error**2 / spread))
            run[SQUARES] += error**2 * weight / (weight + 1.0)
            run[MEAN] += error / (weight + 1.0)
            run[COUNT] += 1.0
            total = np.logaddexp(total, run[WEIGHT])
        self.mean[i] = 0.0
        for k in range(used):
            runs[k, WEIGHT] -= total
            self.mean[i] += np.exp(runs[k, WEIGHT]) * runs[k, MEAN]

    def decide(self, i: int) -> None:
        runs, changed, unchanged, best = self.runs[i], -np.inf, -np.inf, -np.inf
        for k in range(int(self.used[i])):
            run = runs[k]
            size = run[MEAN] - run[EARLIER_MEAN]
            if run[START] <= self.latest[i]:
                unchanged = np.logaddexp(unchanged, run[WEIGHT])
            elif self.direction == "both" or (size > 0.0) == (self.direction == "up"):
                changed = np.logaddexp(changed, run[WEIGHT])
                if run[WEIGHT] > best:
                    best, self.onset[i], self.size[i] = run[WEIGHT], run[START], size
            else:
                unchanged = np.logaddexp(unchanged, run[WEIGHT])
        # A probability that has been pruned or rounded to 0 would give infinite odds.
        self.statistic[i] = min(max(changed - unchanged, -700.0), 700.0)
        if self.statistic[i] > self.threshold[i]:
            self.alarm[i], self.resting[i], self.latest[i] = 1.0, self.hold_off, self.sample
