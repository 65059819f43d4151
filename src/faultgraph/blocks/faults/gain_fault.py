from faultgraph.blocks.faults._fault import Fault
from faultgraph.core.block import Input


class GainFault(Fault):
    """A wrong gain: value = factor x. A missing sample stays missing."""

    factor = Input("n", default=0.5, doc="1 is healthy.")

    example = {"x": "y", "factor": 0.8, "start": 100}

    def step(self) -> None:
        for i in range(len(self.x)):
            if self.acts_on(i):
                self.value[i] *= self.factor[i]
