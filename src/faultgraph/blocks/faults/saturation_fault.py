from faultgraph.blocks.faults._fault import Fault
from faultgraph.core.block import Input


class SaturationFault(Fault):
    """A signal that is clipped at limits. A missing sample stays missing."""

    low = Input("n", default=float("-inf"), doc="The least value that passes.")
    high = Input("n", default=float("inf"), doc="The greatest.")

    example = {"x": "y", "low": -1, "high": 1, "start": 100}

    def step(self) -> None:
        for i in range(len(self.x)):
            if self.acts_on(i):
                if self.x[i] > self.high[i]:
                    self.value[i] = self.high[i]
                elif self.x[i] < self.low[i]:
                    self.value[i] = self.low[i]
