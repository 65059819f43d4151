"""What faults share: when they act, and how they pass a wire on when they do not."""

from faultgraph.core.block import Block, Input, Output, State, holds


class Fault(Block, register=False):
    x = Input("n", doc="The sound signal.")
    start = Input("n", default=0, doc="The first sample of the fault.")
    stop = Input("n", default=float("inf"), doc="The first sample after it.")
    when = Input("n", default=1.0, doc="It acts only while this holds, as in `when: faults`.")

    value = Output("n", may_be_missing=True, doc="The signal with the fault.")
    active = Output("n", event=True, doc="1 while the fault acts: the truth to declare.")

    age = State("n", doc="For how many samples it has acted, this one included.")

    def acts_on(self, i: int) -> bool:
        """Pass an element on unharmed, and tell whether the fault acts on it."""
        acts = holds(self.when[i]) and self.sample >= self.start[i] and self.sample < self.stop[i]
        self.value[i] = self.x[i]
        self.active[i] = acts
        self.age[i] = self.age[i] + 1.0 if acts else 0.0
        return bool(acts)
