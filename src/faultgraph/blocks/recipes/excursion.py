import numpy as np

from faultgraph.blocks.detectors._detector import Detector
from faultgraph.core.block import Input, Output, State, missing


class Excursion(Detector):
    """Tell when a signal leaves the band ±`drift`, and when it comes back.

        sum = clip(sum + clip(±x - drift, ±threshold / patience), 0, threshold)

    This is Page's CUSUM with a ceiling, one sum a side. An excursion starts when a sum reaches
    the ceiling and ends when it has run down to 0, so the return is tested as strictly as the
    departure, and takes no longer after a long fault than after a short one. Use it where `cusum`
    would repeat its alarm and you want a state: faulty or not.

    It acts in the same sample, element by element. A missing sample changes nothing.
    """

    example = {"x": "y", "threshold": 3}

    drift = Input("n", default=1.0, at_least=0, doc="Half the width of the healthy band.")
    threshold = Input("n", default=12.0, above=0, doc="The evidence that starts or ends one.")
    patience = Input(
        default=3.0, at_least=1, doc="The fewest samples that can do so. Shorter spikes cannot."
    )

    alarm = Output("n", event=True, doc="1 on the sample where an excursion is declared.")
    statistic = Output("n", doc="The larger sum, from 0 to the threshold.")
    onset = Output("n", doc="The first sample of the latest excursion.")
    active = Output("n", doc="1 from the alarm until the signal is back.")
    size = Output("n", doc="The mean of |x| over the latest excursion, from its alarm on.")

    above = State("n")
    below = State("n")
    above_since = State("n")
    below_since = State("n")
    length = State("n")

    def step(self) -> None:
        for i in range(len(self.x)):
            self.test(i, self.x[i], self.drift[i])

    def test(self, i: int, x: float, drift: float) -> None:
        self.alarm[i] = 0.0
        ceiling = self.threshold[i]
        if missing(x) or missing(drift) or missing(ceiling) or not self.is_ready(i):
            return
        if self.above[i] == 0.0:
            self.above_since[i] = self.sample
        if self.below[i] == 0.0:
            self.below_since[i] = self.sample
        if self.direction != "down":
            self.above[i] = _add(self.above[i], x - drift, ceiling, self.patience)
        if self.direction != "up":
            self.below[i] = _add(self.below[i], -x - drift, ceiling, self.patience)
        self.statistic[i] = max(self.above[i], self.below[i])
        if self.statistic[i] == 0.0:
            self.active[i] = 0.0
        elif self.statistic[i] >= ceiling and self.active[i] == 0.0:
            self.alarm[i] = self.active[i] = 1.0
            rising = self.above[i] >= ceiling
            self.onset[i] = self.above_since[i] if rising else self.below_since[i]
            self.length[i], self.resting[i] = 0.0, self.hold_off
        if self.active[i] > 0.0:
            self.length[i] += 1.0
            self.size[i] += (abs(x) - self.size[i]) / self.length[i]


def _add(total: float, evidence: float, ceiling: float, patience: float) -> float:
    # The margin keeps rounding from making `patience` full steps fall just short.
    most = ceiling / patience * (1.0 + 1e-12)
    return min(max(total + min(max(evidence, -most), most), np.float64(0.0)), ceiling)
