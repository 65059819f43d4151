import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.core.block import Block, Input, Output, State, missing

LEAST_SIZE = 1e-250
"""At rest the ratio fades away here. If it lasted until its parts are flushed, it would jump."""


class TriggLeach(Block):
    """The Trigg-Leach tracking signal: how one-sided a signal has been of late, whatever its units.

        mean     += rate (x - mean)
        size     += rate (|x| - size)
        tracking  = (1 - (1 - rate)^n) mean / size,   after n samples
        score     = tracking / sqrt((pi/2) rate / (2 - rate))

    For white Gaussian noise `score` has about unit variance, so 3.5 is a fair threshold for it.
    A missing sample is skipped, and gives NaN.

    Source: Zheng and Lin (2003), equations 47 to 50.
    """

    x = Input("n", doc="A signal with zero mean while all is well.")
    rate = Input(default=0.02, above=0, at_most=1, doc="The weight of the newest sample.")

    score = Output("n", doc="The tracking signal in standard deviations.")
    tracking = Output("n", doc="The tracking signal, between -1 and 1.")

    mean = State("n")
    size = State("n")
    filled = State("n", doc="1 - (1 - rate)^n.")

    def step(self) -> None:
        rate = self.rate
        per_deviation = np.sqrt((2.0 - rate) / (0.5 * np.pi * rate))
        for i in range(len(self.x)):
            if missing(self.x[i]) or missing(rate):
                self.score[i] = self.tracking[i] = np.nan
                continue
            self.mean[i] = flushed(self.mean[i] + rate * (self.x[i] - self.mean[i]))
            self.size[i] = flushed(self.size[i] + rate * (abs(self.x[i]) - self.size[i]))
            self.filled[i] += rate * (1.0 - self.filled[i])
            self.tracking[i] = self.filled[i] * self.mean[i] / (self.size[i] + LEAST_SIZE)
            self.score[i] = self.tracking[i] * per_deviation
