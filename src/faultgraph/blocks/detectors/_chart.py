"""What control charts share: a target and a scale to measure against, and the limit."""

from faultgraph.blocks.detectors._detector import Detector
from faultgraph.core.block import Input, missing


class Chart(Detector, register=False):
    target = Input("n", default=0.0, doc="The healthy mean of x.")
    scale = Input("n", default=1.0, above=0, doc="The healthy standard deviation of x.")
    threshold = Input("n", default=3.0, above=0, doc="The control limit, in standard errors.")

    def accepts(self, i: int) -> bool:
        """Start element i's sample. False if it is missing, or in the warm-up or the hold-off."""
        self.alarm[i] = 0.0
        return not missing((self.x[i] - self.target[i]) / self.scale[i]) and self.is_ready(i)

    def judge(self, i: int, point: float, error: float) -> bool:
        """Plot a point, whose standard error is `error` scales. Returns whether it alarms."""
        score = point / (error * self.scale[i])
        self.statistic[i] = (
            abs(score) if self.direction == "both" else score if self.direction == "up" else -score
        )
        if not self.statistic[i] > self.threshold[i]:
            return False
        self.alarm[i], self.size[i] = 1.0, point
        self.resting[i] = self.hold_off
        return True
