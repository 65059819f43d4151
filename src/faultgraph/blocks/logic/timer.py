from math import floor, isnan, nan

from faultgraph.core.block import Block, Input, Output, State, holds


class Timer(Block):
    """For how many seconds a condition has held, by the data's time stamps.

    It reads 0 at the first true sample, and a spell lasts until the first false one. A missing
    condition is taken to be as it was. Compare it with a duration, as in `running > 30 s`.
    """

    when = Input("n")
    time = Input(default="time", doc="In seconds.")

    elapsed = Output("n", unit="s", doc="The length of this spell so far, or 0 between spells.")
    last = Output("n", unit="s", doc="The length of the last spell that has ended.")
    total = Output("n", unit="s", doc="Of all spells, such as a pump's running time.")

    began = State("n", initial=nan)
    earlier = State("n", doc="The total before this spell.")

    example = {"when": "y > 0"}

    def step(self) -> None:
        for i in range(len(self.when)):
            if holds(self.when[i]) and isnan(self.began[i]):
                self.began[i] = self.time
            if isnan(self.time - self.began[i]):
                continue
            # In whole nanoseconds, so that 300 steps of 0.1 s are 30 s and no less.
            self.elapsed[i] = floor((self.time - self.began[i]) * 1e9 + 0.5) / 1e9
            self.total[i] = self.earlier[i] + self.elapsed[i]
            if self.when[i] == 0.0:
                self.last[i], self.earlier[i] = self.elapsed[i], self.total[i]
                self.elapsed[i], self.began[i] = 0.0, nan
