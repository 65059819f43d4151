import numpy as np

from faultgraph.blocks.sources._random import Random
from faultgraph.core.block import Array, Input


class UniformNoise(Random):
    """White noise, spread evenly between two limits."""

    low = Input("n", default=-1.0)
    high = Input("n", default=1.0)

    example = {"low": 0, "high": 1}

    def draw(self, generator: np.random.Generator, samples: int) -> Array:
        return generator.random((samples, len(self.drawn)))

    def step(self) -> None:
        for i in range(len(self.value)):
            self.value[i] = self.low[i] + (self.high[i] - self.low[i]) * self.drawn[i]
