import numpy as np

from faultgraph.core.block import Block, Input, Output, State, holds, missing


class LimitedGrowth(Block):
    """Evidence of which no single sample may supply much more than `limit`.

        rise    = x(t) - max(0, x(t-1))
        excess += rise - limit - tail log(rise / limit),  if rise > limit
        value   = x - excess

    A Gaussian likelihood ratio believes one wild sample. With its steps clipped it believes only
    what many samples agree on, whatever the tails of the noise. With `tail` above 0 an enormous
    step still counts for a little more, as it would for Student's t noise.

    Where `restart` is true, x begins a new history and may keep `limit` for each of the `age`
    samples behind it. A missing sample is skipped.

    Source: the censored likelihood ratio of Huber (1965), here clipped on one side.
    """

    x = Input("n", doc="A log likelihood ratio that builds up over time.")
    limit = Input("n", default=3.0, above=0, doc="What one sample may add in full.")
    tail = Input("n", default=0.0, at_least=0, doc="What each factor of e beyond the limit adds.")
    restart = Input("n", default=0.0, doc="True where x is no longer comparable with its past.")
    age = Input("n", default=1.0, doc="At a restart, how many samples x rests on.")

    value = Output("n", doc="x, less what came too fast.")

    last = State("n")
    excess = State("n")

    example = {"x": "x", "limit": 1}

    def step(self) -> None:
        for i in range(len(self.x)):
            x, limit = self.x[i], self.limit[i]
            if missing(x + limit + self.tail[i] + self.age[i]) or limit <= 0.0:
                continue
            rise = x - max(0.0, self.last[i])
            if holds(self.restart[i]):
                self.excess[i] = max(0.0, x - limit * self.age[i])
            elif rise > limit:
                self.excess[i] += max(0.0, rise - limit - self.tail[i] * np.log(rise / limit))
            self.last[i] = x
            self.value[i] = x - self.excess[i]
