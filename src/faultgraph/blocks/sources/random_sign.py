import numpy as np

from faultgraph.blocks.sources._random import Random
from faultgraph.core.block import Array, Input, State


class RandomSign(Random):
    """A test input that is +amplitude or -amplitude, by the toss of a coin."""

    amplitude = Input("n", default=1.0)
    hold = Input(default=1, at_least=1, doc="How many samples each toss lasts.")

    sign = State("n")
    left = State(doc="How many more samples the latest toss lasts.")

    def draw(self, generator: np.random.Generator, samples: int) -> Array:
        return generator.random((samples, len(self.drawn)))

    def step(self) -> None:
        if not self.left > 0.0:
            self.left = self.hold
            for i in range(len(self.value)):
                self.sign[i] = 1.0 if self.drawn[i] < 0.5 else -1.0
        self.left -= 1.0
        for i in range(len(self.value)):
            self.value[i] = self.amplitude[i] * self.sign[i]
