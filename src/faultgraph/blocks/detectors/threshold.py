import numpy as np

from faultgraph.core.block import Block, Input, Output, Setting, State, missing


class Threshold(Block):
    """Compares a signal with a threshold. Unlike `x > 3`, it does not chatter.

        on   when statistic > threshold
        off  when statistic <= threshold - hysteresis

    It cannot turn on during the warm-up, nor within `hold_off` samples of last turning on.
    A missing sample is skipped: an alarm that is on reads NaN, which neither acts nor re-arms.
    """

    x = Input("n", doc="The signal to watch. Each element is tested by itself.")
    threshold = Input("n", default=3.0, doc="Higher means fewer and later alarms.")
    direction = Setting(
        choices=("up", "down", "both"), default="up", doc="The statistic is x, -x or |x|."
    )
    hysteresis = Input("n", default=0.0, at_least=0, doc="How far it must drop back to turn off.")
    hold_off = Input(default=0, at_least=0, doc="The fewest samples between two alarms.")
    warm_up = Input(default=0, at_least=0, doc="How many first samples to ignore.")

    alarm = Output("n", event=True, level=True, may_be_missing=True, doc="1 while it is on.")
    statistic = Output("n", doc="What is compared with the threshold.")
    onset = Output("n", doc="The sample at which it last turned on.")

    active = State("n")
    seen = State("n")
    resting = State("n", doc="How many more samples must pass before it can turn on.")

    example = {"x": "x", "threshold": 2, "hysteresis": 1, "hold_off": 10}

    def step(self) -> None:
        for i in range(len(self.x)):
            x, threshold = self.x[i], self.threshold[i]
            if missing(x) or np.isnan(threshold):
                self.alarm[i] = np.nan if self.active[i] else 0.0
                continue
            statistic = x if self.direction == "up" else -x if self.direction == "down" else abs(x)
            if self.active[i]:
                self.active[i] = statistic > threshold - self.hysteresis[i]
            elif statistic > threshold and self.seen[i] >= self.warm_up and self.resting[i] <= 0.0:
                self.active[i] = 1.0
                self.onset[i] = self.sample
                self.resting[i] = self.hold_off + 1.0
            self.seen[i] += 1.0
            self.resting[i] -= 1.0
            self.statistic[i] = statistic
            self.alarm[i] = self.active[i]
