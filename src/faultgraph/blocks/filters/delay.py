from faultgraph.core.block import Block, Input, Output, Setting, State


class Delay(Block):
    """A signal as it was some samples ago: value(t) = x(t - samples).

    Like `previous`, it lets a loop close. A missing sample comes out as it went in.
    """

    x = Input("n", delayed=True)
    samples = Setting(default=1, at_least=1, doc="How long the delay is.")
    initial = Setting("n", default=0.0, doc="What x was before sample 0.")

    value = Output("n", may_be_missing=True, doc="x, that many samples late.")

    ring = State("samples", "n")
    newest = State(integer=True, initial=-1.0)

    example = {"x": "x", "samples": 5}

    def setup(self) -> None:
        self.value = self.ring = self.initial

    def step(self) -> None:
        has_started = self.newest >= 0
        self.newest = (self.newest + 1) % self.samples
        for i in range(len(self.x)):
            if has_started:
                self.ring[self.newest, i] = self.x[i]
            self.value[i] = self.ring[(self.newest + 1) % self.samples, i]
