"""The ports that detectors share, with their warm-up and hold-off."""

from faultgraph.core.block import Block, Input, Output, Setting, State, rarely


class Detector(Block, register=False):
    x = Input("n", doc="The signal to watch. Each element is tested by itself.")
    threshold = Input("n", default=5.0, above=0, doc="Higher means fewer and later alarms.")
    direction = Setting(
        choices=("both", "up", "down"), default="both", doc="Which changes to look for."
    )
    warm_up = Input(default=0, at_least=0, doc="How many first samples to ignore.")
    hold_off = Input(default=0, at_least=0, doc="How many samples to ignore after an alarm.")

    alarm = Output(
        "n", event=True, doc="1 on the sample at which the statistic passes the threshold."
    )
    statistic = Output("n", doc="What is compared with the threshold.")
    onset = Output("n", doc="The estimated first sample of the change.")
    size = Output("n", doc="The size of the change, as estimated at the latest alarm.")

    seen = State("n", doc="How many samples have been ignored for the warm-up.")
    resting = State("n", doc="How many more to ignore after an alarm.")

    def is_ready(self, i: int) -> bool:
        """Count a sample towards the warm-up or the hold-off, if one of them is still on."""
        if rarely(self.seen[i] < self.warm_up):
            self.seen[i] += 1.0
            return False
        if rarely(self.resting[i] > 0.0):
            self.resting[i] -= 1.0
            self.statistic[i] = 0.0
            return False
        return True
