from faultgraph.core.block import Block, Input, Output, holds


class Latch(Block):
    """Remember a condition: on from the sample where `when` holds, until `clear` does.

    Use it to turn an alarm into a state, or, with two levels of one statistic, for hysteresis.
    `when` wins if both hold, so a fault that persists cannot be acknowledged away. It acts in
    the same sample, element by element. A missing condition counts as false.
    """

    example = {"when": "y > 1", "clear": "y < 0"}

    when = Input("n", doc="Switches it on.")
    clear = Input("n", default=0.0, doc="Switches it off.")

    active = Output("n", doc="1 while it is on.")
    alarm = Output("n", event=True, doc="1 on the sample where it switches on.")
    onset = Output("n", doc="The sample where it last did so.")

    def step(self) -> None:
        for i in range(len(self.when)):
            self.alarm[i] = holds(self.when[i]) and self.active[i] == 0.0
            if self.alarm[i] > 0.0:
                self.active[i] = 1.0
                self.onset[i] = self.sample
            elif holds(self.clear[i]) and not holds(self.when[i]):
                self.active[i] = 0.0
