"""What cumulative-sum detectors share: a sum for rises, one for falls, and the alarm rule."""

from faultgraph.blocks.detectors._detector import Detector
from faultgraph.core.block import State, rarely


class Cumulative(Detector, register=False):
    rise = State("n")
    fall = State("n")
    rise_onset = State("n")
    fall_onset = State("n")

    def accumulate(self, i: int, rise: float, fall: float) -> int:
        """Add the evidence of one sample. Returns 1 or -1 on an alarm for a rise or a fall."""
        if self.direction != "down":
            self.rise_onset[i] = self.rise_onset[i] if self.rise[i] > 0.0 else self.sample
            self.rise[i] = max(0.0, self.rise[i] + rise)
        if self.direction != "up":
            self.fall_onset[i] = self.fall_onset[i] if self.fall[i] > 0.0 else self.sample
            self.fall[i] = max(0.0, self.fall[i] + fall)
        # Which sum leads is a coin's toss, so it is written in a way that needs no jump.
        up = self.rise[i] if self.direction != "down" else -1.0
        down = self.fall[i] if self.direction != "up" else -1.0
        rise_onset, fall_onset = self.rise_onset[i], self.fall_onset[i]
        self.statistic[i] = max(up, down)
        self.onset[i] = rise_onset if up >= down else fall_onset
        if not rarely(self.statistic[i] > self.threshold[i]):
            return 0
        self.alarm[i] = 1.0
        self.rise[i] = self.fall[i] = 0.0
        self.resting[i] = self.hold_off
        return 1 if up >= down else -1

    def mean_evidence(self, i: int) -> float:
        """The statistic per sample since the onset."""
        mean: float = self.statistic[i] / (self.sample - self.onset[i] + 1.0)
        return mean
