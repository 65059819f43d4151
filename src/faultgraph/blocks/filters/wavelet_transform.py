from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import Array, Block, Constant, Input, Output, Setting, State, missing


class WaveletTransform(Block):
    """The causal dyadic wavelet transform: the slope of a signal at the scales 2, 4, 8, ...

        detail[j] = sum over m < 2^(j+1) of taps[j, m] x(t - m)

    The taps are those of Mallat and Zhong's quadratic spline wavelet, folded as if the signal's
    future mirrored its past. A rising step gives a positive detail at every scale.
    A missing sample is skipped, and gives NaN.

    Source: Zheng and Lin (2003), equations 54 to 59.
    """

    x = Input("n")
    scales = Setting(default=3, at_least=1, at_most=10, doc="How many scales.")

    detail = Output("scales", "n", doc="One row a scale, the finest first.")

    past = State("length", "n")
    taps = Constant("scales", "length")

    def sizes(self) -> Mapping[str, int]:
        return {"length": 2**self.scales}

    def setup(self) -> None:
        self.taps = causal_taps(self.scales)

    def step(self) -> None:
        for i in range(len(self.x)):
            if missing(self.x[i]):
                for j in range(self.scales):
                    self.detail[j, i] = np.nan
                continue
            for m in range(len(self.past) - 1, 0, -1):
                self.past[m, i] = self.past[m - 1, i]
            self.past[0, i] = self.x[i]
            for j in range(self.scales):
                total = self.taps[j, 0] * self.x[i]
                for m in range(1, 2 << j):
                    total += self.taps[j, m] * self.past[m, i]
                self.detail[j, i] = total


def causal_taps(scales: int) -> Array:
    """One row of taps a scale, padded with zeros."""
    taps, smooth = np.zeros((scales, 2**scales)), np.ones(1)
    for j in range(scales):
        two_sided = np.convolve(smooth, _dilated([2, -2], 2**j))
        present = 2 ** (j + 1) - 2
        taps[j, : present + 2] = np.pad(two_sided, (0, 1))[present : 2 * present + 2]
        taps[j, 1 : present + 1] += two_sided[:present][::-1]
        smooth = np.convolve(smooth, _dilated([1 / 8, 3 / 8, 3 / 8, 1 / 8], 2**j))
    return taps


def _dilated(taps: list[float], spacing: int) -> Array:
    spread = np.zeros((len(taps) - 1) * spacing + 1)
    spread[::spacing] = taps
    return spread
