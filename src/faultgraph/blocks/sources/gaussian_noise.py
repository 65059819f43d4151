import numpy as np

from faultgraph.blocks.sources._random import Random
from faultgraph.core.block import Array, Input


class GaussianNoise(Random):
    """White Gaussian noise.

    Like every random source it draws once a sample. Its numbers depend only on the seed and on
    the block's name, so adding another block does not change them.
    """

    mean = Input("n", default=0.0)
    deviation = Input("n", default=1.0, at_least=0, doc="The standard deviation.")

    example = {"deviation": 0.1}

    def draw(self, generator: np.random.Generator, samples: int) -> Array:
        return generator.standard_normal((samples, len(self.drawn)))

    def step(self) -> None:
        for i in range(len(self.value)):
            self.value[i] = self.mean[i] + self.deviation[i] * self.drawn[i]
