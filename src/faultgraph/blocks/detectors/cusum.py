from faultgraph.blocks.detectors._cumulative import Cumulative
from faultgraph.core.block import Input, missing


class Cusum(Cumulative):
    """Page's cumulative sum: finds a lasting shift in the mean of a signal whose mean is zero.

        rise = max(0, rise + x - drift)
        fall = max(0, fall - x - drift)

    It alarms on the sample at which either sum exceeds the threshold, and both then restart.
    For x of unit variance, drift 0.5 and threshold 5 give a false alarm every 465 samples.
    `size` is the mean of x since the onset. A missing sample is skipped.

    Source: Page (1954).
    """

    drift = Input("n", default=0.5, at_least=0, doc="Half the smallest shift that matters.")

    example = {"x": "x", "drift": 0.5, "threshold": 4}

    def step(self) -> None:
        for i in range(len(self.x)):
            self.alarm[i] = 0.0
            x, drift = self.x[i], self.drift[i]
            if not missing(x - drift) and self.is_ready(i):
                sign = self.accumulate(i, x - drift, -x - drift)
                if sign:
                    self.size[i] = sign * (self.mean_evidence(i) + drift)
