from faultgraph.core.block import Block, Input, Output, State, missing


class Resolution(Block):
    """The resolution of a signal: its smallest move so far, and the noise that this can hide.

        quantum  = the least |x(t) - x(t-1)| that is not zero; 0 until x has moved
        variance = quantum^2 / 2, times the share of samples on which x moved

    A coarse sensor repeats one reading for a long time, which looks like a noise of zero. Adding
    `variance` to an estimate of the noise prevents that, in any units. For a finely resolved
    signal both outputs soon vanish. A missing sample is skipped.
    """

    x = Input("n")

    quantum = Output("n", doc="The smallest move so far.")
    variance = Output("n", doc="A floor for the variance of the noise.")

    last = State("n")
    count = State("n")
    moves = State("n")

    example = {"x": "x"}

    def step(self) -> None:
        for i in range(len(self.x)):
            if missing(self.x[i]):
                continue
            move = abs(self.x[i] - self.last[i])
            if self.count[i] > 0.0 and move > 0.0:
                self.quantum[i] = min(self.quantum[i], move) if self.moves[i] > 0.0 else move
                self.moves[i] += 1.0
            self.last[i] = self.x[i]
            self.count[i] += 1.0
            self.variance[i] = 0.5 * self.quantum[i] ** 2 * self.moves[i] / self.count[i]
