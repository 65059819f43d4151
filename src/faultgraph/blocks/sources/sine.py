import numpy as np

from faultgraph.core.block import Block, Input, Output


class Sine(Block):
    """A sine wave.

        value = mean + amplitude sin(2 pi sample / period + phase)

    Vectors give several waves, and `sum` of them a multisine.
    """

    period = Input("n", above=0, unit="samples", doc="In samples.")
    amplitude = Input("n", default=1.0)
    phase = Input("n", default=0.0, doc="In radians.")
    mean = Input("n", default=0.0)

    value = Output("n")

    example = {"period": 50}

    def step(self) -> None:
        for i in range(len(self.value)):
            angle = 2.0 * np.pi * self.sample / self.period[i] + self.phase[i]
            self.value[i] = self.mean[i] + self.amplitude[i] * np.sin(angle)
