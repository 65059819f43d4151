from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.filters._designed import Designed
from faultgraph.core.block import Constant, Setting, SettingError, State, missing


class FirFilter(Designed):
    """A filter with a finite impulse response: value = taps[0] x(t) + taps[1] x(t-1) + ...

    Give `taps`, or a `cutoff` for `scipy.signal.firwin` to design them. A designed filter delays
    every frequency by (length - 1) / 2 samples. A missing sample is skipped, and gives NaN.
    """

    taps = Setting("given", optional=True, doc="Your own weights, that of x(t) first.")
    length = Setting(default=31, at_least=1, doc="How many taps to design.")
    window = Setting(
        choices=("hamming", "hann", "blackman", "boxcar"),
        default="hamming",
        doc="The taper of the designed taps.",
    )

    weights = Constant("depth")
    past = State("n", "depth")

    example = {"x": "x", "cutoff": 0.1, "length": 11}

    def sizes(self) -> Mapping[str, int]:
        return {"depth": len(self.taps) or self.length}

    def setup(self) -> None:
        edges = self.edges("taps")
        if edges is None:
            self.weights = self.taps
            return
        if self.length % 2 == 0 and self.band in ("highpass", "bandstop"):
            raise SettingError("length", f"must be odd for a {self.band} filter.")
        from scipy.signal import firwin

        self.weights = firwin(self.length, edges, window=self.window, pass_zero=self.band)

    def step(self) -> None:
        for i in range(len(self.x)):
            x, past = self.x[i], self.past[i]
            if missing(x):
                self.value[i] = np.nan
                continue
            if self.start == "steady" and not self.started[i]:
                self.started[i] = 1.0
                for k in range(len(past)):
                    past[k] = x
            total = self.weights[0] * x
            for k in range(len(past) - 1, 0, -1):
                past[k] = past[k - 1]
                total += self.weights[k] * past[k]
            past[0], self.value[i] = x, total
