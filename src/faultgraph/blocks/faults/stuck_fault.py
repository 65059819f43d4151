from faultgraph.blocks.faults._fault import Fault
from faultgraph.core.block import Input, State, missing


class StuckFault(Fault):
    """A signal that freezes, at its last sound value or at a given level."""

    level = Input("n", optional=True, doc="Where it sticks, if not where it was.")

    last = State("n", initial=float("nan"))

    example = {"x": "y", "start": 100}

    def step(self) -> None:
        for i in range(len(self.x)):
            acts = self.acts_on(i)
            if not missing(self.x[i]) and (not acts or missing(self.last[i])):
                self.last[i] = self.x[i]
            if acts:
                self.value[i] = self.level[i] if len(self.level) else self.last[i]
