from math import nan, sqrt

from faultgraph.blocks.filters._designed import below_nyquist
from faultgraph.blocks.filters._median import median
from faultgraph.blocks.vibration._welch import Welch
from faultgraph.core.block import Input, Output, Scratch, SettingError


class BandPower(Welch):
    """The mean square of a signal between two frequencies, and how far that stands out.

        power    = the integral of the density from low to high
        contrast = power / ((high - low) median(the density within `surround` of the band))

    The density is that of `spectrum`, with the same keys and timing. Vectors give several bands
    for the cost of one, and the edges may be wires. A band beyond half the sampling rate is NaN.
    """

    low = Input("n", at_least=0, unit="s", doc="In hertz.")
    high = Input("n", above=0, unit="s", doc="In hertz.")
    surround = Input(optional=True, above=0, unit="s", doc="In hertz. By default 10 bins.")

    power = Output("n", initial=nan, may_be_missing=True)
    rms = Output("n", initial=nan, may_be_missing=True, doc="The root of the power.")
    contrast = Output(
        "n", initial=nan, may_be_missing=True, doc="About 1 where nothing stands out."
    )
    segments = Output(doc="How many the density rests on.")

    density = Scratch("bins")
    around = Scratch("bins")

    example = {"x": "y", "low": [0.05, 0.2], "high": [0.2, 0.4], "window": 32}

    def setup(self) -> None:
        super().setup()
        # In set-up, a wire reads as zero.
        if ((self.high > 0) & (self.low >= self.high)).any():
            raise SettingError("high", "must be above `low`.")
        below_nyquist("low", self.low.max(), self.sampling_time)

    def step(self) -> None:
        count = self.take(self.density)
        if count == 0:
            return
        self.segments, last, span = count, len(self.density) - 1, self.window * self.sampling_time
        reach = self.surround * span if self.surround > 0.0 else 10.0
        for i in range(len(self.power)):
            # In bins. Bin k covers from k - 1/2 to k + 1/2, and the two end bins count whole.
            low = self.low[i] * span if self.low[i] != 0.0 else -0.5
            high = last + 0.5 if self.high[i] * span >= 0.5 * self.window else self.high[i] * span
            if not -0.5 <= low < high:
                self.power[i] = self.rms[i] = self.contrast[i] = nan
                continue
            total, found = 0.0, 0
            for k in range(int(max(low - reach, 0.0)), int(min(high + reach + 1.0, last)) + 1):
                share = min(high, k + 0.5) - max(low, k - 0.5)
                if share > 0.0:
                    total += share * self.density[k]
                elif low - reach <= k <= high + reach:
                    self.around[found], found = self.density[k], found + 1
            usual = median(self.around, found) if found else nan
            self.power[i], self.rms[i] = total / span, sqrt(total / span)
            self.contrast[i] = total / ((high - low) * usual) if usual > 0.0 else nan
