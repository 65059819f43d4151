from faultgraph.blocks.faults._fault import Fault
from faultgraph.core.block import Input


class BiasFault(Fault):
    """A sudden offset: value = x + size. A missing sample stays missing."""

    size = Input("n", default=1.0, doc="The offset, in the units of x.")

    example = {"x": "y", "size": 2, "start": 100}

    def step(self) -> None:
        for i in range(len(self.x)):
            if self.acts_on(i):
                self.value[i] += self.size[i]
