from collections.abc import Mapping
from math import log, nan

import numpy as np

from faultgraph.blocks.vibration._welch import Welch
from faultgraph.core.block import Labels, Output


class Spectrum(Welch):
    """The power spectral density of the latest samples, by Welch's method (1967).

    Each segment of `window` samples loses its mean and is tapered. The density is the mean of the
    latest segments' periodograms: one-sided, in squared units a hertz, as `scipy.signal.welch`
    gives it. It is renewed every `hop` samples and held between, and is NaN before the first.
    A window with small prime factors is the quickest. A missing sample starts a new segment.
    """

    density = Output("bins", initial=nan, may_be_missing=True, doc="From 0 to half the rate.")
    frequencies = Output("bins", doc="Of the bins, in hertz.")
    peak = Output(initial=nan, may_be_missing=True, doc="The strongest frequency, between bins.")
    segments = Output(doc="How many the density rests on.")
    renewed = Output(event=True, doc="1 on the sample that ends a segment.")

    example = {"x": "y", "window": 24, "averages": 4}

    def labels(self) -> Mapping[str, Labels]:
        bins = np.fft.rfftfreq(self.window, self.sampling_time)
        return {"density": tuple(f"{frequency:.7g} Hz" for frequency in bins)}

    def setup(self) -> None:
        super().setup()
        self.frequencies[:] = np.fft.rfftfreq(self.window, self.sampling_time)

    def step(self) -> None:
        density = self.density
        count = self.take(density)
        self.renewed = count > 0
        if count == 0:
            return
        top, shift = 1, 0.0
        for k in range(2, len(density)):
            if density[k] > density[top]:
                top = k
        if (
            top + 1 < len(density)
            and 0.0 < density[top - 1] < density[top] > density[top + 1] > 0.0
        ):
            # The top of a parabola through three log densities.
            left, right = log(density[top] / density[top - 1]), log(density[top] / density[top + 1])
            shift = 0.5 * (left - right) / (left + right) if left + right > 0.0 else 0.0
        self.segments, self.peak = count, (top + shift) * self.frequencies[1]
