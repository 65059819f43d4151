import numpy as np

from faultgraph.blocks.sources._random import Random
from faultgraph.core.block import Array, Input, Setting


class StudentNoise(Random):
    """White noise with heavy tails, from Student's t distribution.

    Its standard deviation is scale sqrt(degrees / (degrees - 2)), for degrees above 2.
    """

    degrees = Setting(default=5.0, above=0, doc="Degrees of freedom. Fewer give heavier tails.")
    mean = Input("n", default=0.0)
    scale = Input(
        "n", default=1.0, at_least=0, doc="A factor on the t distribution. It is not the deviation."
    )

    example = {"degrees": 5, "scale": 0.1}

    def draw(self, generator: np.random.Generator, samples: int) -> Array:
        return generator.standard_t(self.degrees, (samples, len(self.drawn)))

    def step(self) -> None:
        for i in range(len(self.value)):
            self.value[i] = self.mean[i] + self.scale[i] * self.drawn[i]
