"""The blocks that the loader adds by itself, for `previous`, broadcasting and alarms."""

from faultgraph.core.block import Block, Input, Output, State, holds, rarely


class Recall(Block, register=False):
    """The first half of `previous`: it gives what `Store` kept at the last sample."""

    value = Output("*")
    kept = State("*")

    def step(self) -> None:
        for i in range(len(self.value)):
            self.value[i] = self.kept[i]


class Store(Block, register=False):
    """The second half of `previous`: it keeps this sample's value, in the recall's state."""

    x = Input("*")
    kept = Output("*")

    def step(self) -> None:
        for i in range(len(self.kept)):
            self.kept[i] = self.x[i if len(self.x) > 1 else 0]


class Spread(Block, register=False):
    """A scalar wire, repeated for each element of the port that it feeds."""

    x = Input()
    value = Output("*")

    def step(self) -> None:
        for i in range(len(self.value)):
            self.value[i] = self.x


class Edge(Block, register=False):
    """Fires when any element of a condition turns true. Only a zero re-arms an element."""

    when = Input("n")
    fired = Output(event=True)
    raised = State("n")
    since = State("n", initial=-1.0, added=True, doc="The sample at which it last turned true.")
    ended = State("n", initial=-1.0, added=True, doc="The sample at which it last turned false.")

    def step(self) -> None:
        fired = False
        for i in range(len(self.when)):
            if self.raised[i] == 0.0:
                if rarely(holds(self.when[i])):
                    fired, self.raised[i], self.since[i] = True, 1.0, self.sample
            elif rarely(self.when[i] == 0.0):
                self.raised[i], self.ended[i] = 0.0, self.sample
        self.fired = fired
