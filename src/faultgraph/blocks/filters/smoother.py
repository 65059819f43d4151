import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.core.block import Block, Input, Output, Setting, State, missing


class Smoother(Block):
    """An exponentially weighted mean, with a memory of about 1 / rate samples.

        mean += rate (x - mean)

    A missing sample is skipped, and gives NaN.
    """

    x = Input("n")
    rate = Input(default=0.1, above=0, at_most=1, doc="The weight of the newest sample.")
    initial = Setting("n", default=0.0, doc="The mean before sample 0.")

    mean = Output("n", doc="With this sample included.")

    level = State("n", doc="The mean, kept through missing samples.")

    def setup(self) -> None:
        self.mean = self.level = self.initial

    def step(self) -> None:
        for i in range(len(self.x)):
            mean = self.level[i] + self.rate * (self.x[i] - self.level[i])
            if missing(mean):
                self.mean[i] = np.nan
            else:
                self.mean[i] = self.level[i] = flushed(mean)
