from collections.abc import Iterator

import numpy as np

from faultgraph.blocks.filters._record import UNTRAINED
from faultgraph.core.block import Array, Block, Input, Output, Setting, State, missing

FAR = 1e6
"""The score of a signal that was constant in training and has now moved."""
ROUNDING = 1e-13
SLOW_MEMORY = 20.0


class Standardize(Block):
    """Learn each signal's healthy behaviour from its first samples, then score it against that.

        score = (x - mean) / scale
        jump = (x - the reading before) / (root mean square of that difference in training)
        autocorrelation = 1 - (mean square difference) / (2 variance)      (von Neumann, 1941)
        slow_share = (variance of a running mean with a memory of 20 samples) / variance

    Use it to free a chain of units and offsets when the record is known to start healthy.
    `scale` is the standard deviation, but at least the rounding noise of the smallest step
    seen, so that a coarse sensor is not taken for a precise one. A signal that was constant
    scores 0 until it moves, and then ±1e6.

    `score` and `jump` are NaN in training and at a missing sample. A signal with readings in
    under a quarter of the training samples goes on learning until it has that many.
    """

    example = {"x": "x", "training": 20}

    x = Input("n", doc="The signals, each treated by itself.")
    training = Setting(at_least=8, doc="The number of first samples that are healthy.")

    score = Output("n", may_be_missing=True, doc="The distance from the mean, in scales.")
    jump = Output("n", may_be_missing=True, doc="The last change, in healthy changes.")
    mean = Output("n", doc="The mean in training.")
    scale = Output("n", doc="The standard deviation in training.")
    autocorrelation = Output("n", doc="At lag one, in training. Near 1 for a wandering signal.")
    slow_share = Output("n", doc="The share of the variance that is slow, in training.")
    ready = Output("n", doc="1 once the signal is being scored.")

    seen = State()
    count = State("n")
    last = State("n")
    squares = State("n", doc="The sum of squares about the mean.")
    step_squares = State("n")
    resolution = State("n", doc="The smallest change seen, or 0 before any.")
    step_scale = State("n")
    slow = State("n", doc="The running mean.")
    slow_mean = State("n")
    slow_squares = State("n")

    def step(self) -> None:
        self.seen += 1.0
        for i in range(len(self.x)):
            self.score[i] = self.jump[i] = np.nan
            if missing(self.x[i]):
                continue
            if self.seen <= self.training or 4.0 * self.count[i] < self.training:
                self.learn(i)
            else:
                self.ready[i] = 1.0
                self.score[i] = in_scales(self.x[i], self.mean[i], self.scale[i])
                self.jump[i] = in_scales(self.x[i], self.last[i], self.step_scale[i])
            self.last[i] = self.x[i]

    def remarks(self) -> Iterator[str]:
        if self.seen <= self.training:
            yield UNTRAINED

    def learn(self, i: int) -> None:
        self.count[i] += 1.0
        self.slow[i] += (self.x[i] - self.slow[i]) / min(self.count[i], SLOW_MEMORY)
        _welford(self.mean, self.squares, i, self.x[i], self.count[i])
        _welford(self.slow_mean, self.slow_squares, i, self.slow[i], self.count[i])
        if self.count[i] < 2.0:
            return
        change = abs(self.x[i] - self.last[i])
        self.step_squares[i] += change * change
        if change > 0.0 and (self.resolution[i] == 0.0 or change < self.resolution[i]):
            self.resolution[i] = change
        rounding = self.resolution[i] ** 2 / 12.0
        self.scale[i] = np.sqrt(max(self.squares[i] / (self.count[i] - 1.0), rounding))
        step_variance = self.step_squares[i] / (self.count[i] - 1.0)
        self.step_scale[i] = np.sqrt(max(step_variance, 2.0 * rounding))
        if self.squares[i] > 0.0:
            self.autocorrelation[i] = 1.0 - 0.5 * self.step_squares[i] / self.squares[i]
            self.slow_share[i] = self.slow_squares[i] / self.squares[i]


def _welford(means: Array, squares: Array, i: int, value: float, count: float) -> None:
    distance = value - means[i]
    means[i] += distance / count
    squares[i] += distance * (value - means[i])


def in_scales(value: float, reference: float, scale: float) -> float:
    difference = value - reference
    if abs(difference) <= ROUNDING * abs(reference) and scale <= ROUNDING * abs(reference):
        return 0.0
    return difference / scale if scale > 0.0 else FAR * np.sign(difference)
