import numpy as np

from faultgraph.blocks.faults._fault import Fault
from faultgraph.core.block import Array, Input, Noise


class SpikeFault(Fault):
    """Outliers: with some probability a sample is off by `size`, as often up as down.

    A missing sample stays missing.
    """

    size = Input("n", default=1.0, doc="In the units of x.")
    probability = Input(
        "n", default=0.01, at_least=0, at_most=1, doc="The chance that a sample is an outlier."
    )

    drawn = Noise("n")

    example = {"x": "y", "size": 8, "probability": 0.05, "start": 100}

    def draw(self, generator: np.random.Generator, samples: int) -> Array:
        return generator.random((samples, len(self.drawn)))

    def step(self) -> None:
        for i in range(len(self.x)):
            if self.acts_on(i) and self.drawn[i] < self.probability[i]:
                is_up = self.drawn[i] < 0.5 * self.probability[i]
                self.value[i] += self.size[i] if is_up else -self.size[i]
