import numpy as np

from faultgraph.blocks._flushing import TINY
from faultgraph.core.block import Block, Input, Output, State, missing

LARGEST_SCORE = 1e6


class RunningScale(Block):
    """The size of a zero-mean signal, tracked so that outliers hardly move it.

        score     = x / scale,   with the scale from before this sample
        variance += max(rate, 1/n) (min(x², clip² variance) - variance)

    Clipping starts once `warm_up` samples have been seen. After nothing but exact zeros, any
    other value scores a million. A missing sample is skipped: its score is NaN.
    """

    x = Input("n", doc="A signal whose mean is zero.")
    rate = Input(default=0.01, at_least=0, at_most=1, doc="The least weight of the newest sample.")
    clip = Input(default=3.0, above=1, doc="Larger scores count as this one.")
    warm_up = Input(default=20, at_least=0, doc="How many first samples are taken unclipped.")

    scale = Output("n", doc="The standard deviation, with this sample included.")
    score = Output("n", doc="x in standard deviations; 0 for the first sample.")
    variance = Output("n", doc="The square of `scale`.")

    count = State("n")

    def step(self) -> None:
        for i in range(len(self.x)):
            x, square = self.x[i], self.x[i] * self.x[i]
            if missing(square) or missing(self.rate):
                self.score[i] = np.nan
                continue
            score = x / self.scale[i] if self.count[i] > 0.0 and x != 0.0 else 0.0
            self.score[i] = min(max(score, -LARGEST_SCORE), LARGEST_SCORE)
            variance = self.variance[i]
            if self.count[i] >= self.warm_up and variance > TINY and abs(score) > self.clip:
                square = self.clip * self.clip * variance
            self.count[i] += 1.0
            variance += max(self.rate, 1.0 / self.count[i]) * (square - variance)
            # Graphs divide by it, so its decay ends short of zero.
            self.variance[i] = TINY if 0.0 < variance < TINY else variance
            self.scale[i] = np.sqrt(self.variance[i])
