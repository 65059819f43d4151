from math import cos, hypot, nan, pi, sin

from faultgraph.blocks.filters._designed import below_nyquist, cascade
from faultgraph.core.block import (
    Block,
    Constant,
    Input,
    Output,
    Setting,
    SettingError,
    State,
    missing,
)


class Envelope(Block):
    """The amplitude of what lies between two frequencies, such as a resonance that impacts ring.

        value = 2 |lowpass((x - offset) exp(-2 pi j centre t))|

    The centre is midway between `low` and `high`, and the low-pass is a Butterworth filter of order
    6 that ends at half their distance. So it is the magnitude of the band's analytic signal, a
    little late. The offset is the first sample. A missing sample counts as silence, and gives NaN.
    """

    x = Input("n")
    low = Setting(above=0, unit="s", doc="In hertz.")
    high = Setting(above=0, unit="s", doc="In hertz.")
    sampling_time = Setting(default="sampling_time", above=0, doc="In seconds.")

    value = Output("n")

    stages = Constant(3, 6)
    turns = State()
    offset = State("n", initial=nan)
    real = State("n", 6)
    imaginary = State("n", 6)

    example = {"x": "x", "low": 0.15, "high": 0.35}

    def setup(self) -> None:
        from scipy.signal import butter

        nyquist = below_nyquist("high", self.high, self.sampling_time)
        if self.low >= self.high:
            raise SettingError("high", "must be above `low`.")
        self.stages = butter(6, 0.5 * (self.high - self.low) / nyquist, output="sos")

    def step(self) -> None:
        self.turns = (self.turns + 0.5 * (self.low + self.high) * self.sampling_time) % 1.0
        along, across = cos(2.0 * pi * self.turns), sin(2.0 * pi * self.turns)
        for i in range(len(self.x)):
            if missing(self.offset[i]):
                self.offset[i] = self.x[i]
            swing = 0.0 if missing(self.x[i]) else self.x[i] - self.offset[i]
            real = cascade(self.stages, self.real[i], swing * along)
            imaginary = cascade(self.stages, self.imaginary[i], swing * across)
            self.value[i] = nan if missing(self.x[i]) else 2.0 * hypot(real, imaginary)
