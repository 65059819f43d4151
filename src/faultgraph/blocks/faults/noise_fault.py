import numpy as np

from faultgraph.blocks.faults._fault import Fault
from faultgraph.core.block import Array, Input, Noise


class NoiseFault(Fault):
    """More noise: white Gaussian noise is added. A missing sample stays missing."""

    deviation = Input("n", default=1.0, at_least=0, doc="Of what is added.")

    drawn = Noise("n")

    example = {"x": "y", "deviation": 2, "start": 100}

    def draw(self, generator: np.random.Generator, samples: int) -> Array:
        return generator.standard_normal((samples, len(self.drawn)))

    def step(self) -> None:
        for i in range(len(self.x)):
            if self.acts_on(i):
                self.value[i] += self.deviation[i] * self.drawn[i]
