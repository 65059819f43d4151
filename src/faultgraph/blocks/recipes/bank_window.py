import numpy as np

from faultgraph.core.block import Block, Input, Output, Setting, SettingError, State, missing


class BankWindow(Block):
    """Picks the filters of a bank that run: a window of constant width around the best one.

    The window starts on the first filters. It slides by one place once the least `criterion` has
    lain on one side of its middle for `dwell` samples in a row, and stops at the ends of the bank.
    The filter that enters must train before it is trusted, and until then the window stays.

    Through `previous`, wire `running` to the filters' `enable`, `entering` to their `reset` and
    `trained` to the mixer's `active`. A filter whose criterion is missing is passed over.

    Source: Zheng and Lin (2003), equations 45 and 46. When to slide and how to start are additions.
    """

    criterion = Input("k", doc="AIC or MDL of each filter, from the simplest to the most complex.")
    width = Setting(default=3, at_least=3, doc="How many filters run. An odd number.")
    dwell = Input(default=10, at_least=1, doc="How many samples a better filter must stay better.")
    training = Input(default=50, at_least=0, doc="How many samples a new filter runs untrusted.")

    running = Output("k", doc="1 for each filter in the window.")
    trained = Output("k", doc="The same, without a filter that is still in training.")
    entering = Output("k", event=True, doc="1 for a filter on the sample at which it enters.")

    first = State(integer=True, doc="The first filter of the window.")
    pull = State(doc="For how many samples the best has been above (+) or below (-) the middle.")
    trained_for = State(doc="Samples since the last slide, or since the start.")

    example = {"criterion": "[x[0], x[1], x[2], y, u]", "dwell": 2, "training": 5}

    def setup(self) -> None:
        if self.width % 2 == 0:
            raise SettingError("width", f"expected an odd number, such as {self.width + 1}.")
        self.running[: self.width] = self.trained[: self.width] = 1.0

    def step(self) -> None:
        best, least = -1, np.inf
        for i in range(len(self.criterion)):
            self.entering[i] = 0.0
            if self.trained[i] and not missing(self.criterion[i]) and self.criterion[i] < least:
                best, least = i, self.criterion[i]
        if best < 0:
            return
        self.trained_for += 1.0
        if self.trained_for < self.training:
            return
        for i in range(len(self.criterion)):
            self.trained[i] = self.running[i]
        side = np.sign(best - self.first - self.width // 2)
        self.pull = self.pull + side if self.pull * side > 0.0 else side
        last = self.first + self.width - 1
        if self.pull >= self.dwell and last + 1 < len(self.criterion):
            self.slide(1, self.first, last + 1)
        elif self.pull <= -self.dwell and self.first > 0:
            self.slide(-1, last, self.first - 1)

    def slide(self, places: int, leaving: int, entering: int) -> None:
        self.first += places
        self.running[leaving] = self.trained[leaving] = 0.0
        self.running[entering] = self.entering[entering] = 1.0
        self.pull = self.trained_for = 0.0
