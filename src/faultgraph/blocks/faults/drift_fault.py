from faultgraph.blocks.faults._fault import Fault
from faultgraph.core.block import Input


class DriftFault(Fault):
    """An offset that grows: value = x + slope k, on the fault's k-th sample.

    A missing sample stays missing.
    """

    slope = Input("n", default=0.01, doc="Per sample.")

    example = {"x": "y", "slope": 0.01, "start": 100}

    def step(self) -> None:
        for i in range(len(self.x)):
            if self.acts_on(i):
                self.value[i] += self.slope[i] * self.age[i]
