import numpy as np

from faultgraph.blocks.faults._fault import Fault
from faultgraph.core.block import Array, Input, Noise


class DropoutFault(Fault):
    """Lost samples: each one is missing with some probability."""

    probability = Input(
        "n", default=1.0, at_least=0, at_most=1, doc="The chance that a sample is lost."
    )
    level = Input("n", optional=True, doc="What a lost sample reads, if not NaN.")

    drawn = Noise("n")

    example = {"x": "y", "probability": 0.2, "start": 100, "stop": 150}

    def draw(self, generator: np.random.Generator, samples: int) -> Array:
        return generator.random((samples, len(self.drawn)))

    def step(self) -> None:
        for i in range(len(self.x)):
            if self.acts_on(i) and self.drawn[i] < self.probability[i]:
                self.value[i] = self.level[i] if len(self.level) else np.nan
