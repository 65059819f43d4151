"""What filters that scipy.signal designs share: the band that they pass, and how they start."""

import numpy as np

from faultgraph.core.block import Array, Block, Input, Output, Setting, SettingError, State


class Designed(Block, register=False):
    x = Input("n")
    cutoff = Setting("edges", optional=True, above=0, doc="A frequency, or for a band two.")
    band = Setting(
        choices=("lowpass", "highpass", "bandpass", "bandstop"),
        default="lowpass",
        doc="Which frequencies pass.",
    )
    sampling_time = Setting(
        default=1.0, above=0, doc="With 1, a frequency is in cycles a sample, and under 0.5."
    )
    start = Setting(
        choices=("rest", "steady"),
        default="rest",
        doc="Whether the signal was zero before its first sample, or had that sample's value.",
    )

    value = Output("n", doc="The filtered signal.")

    started = State("n")

    def edges(self, alternative: str) -> float | Array | None:
        """The cutoff as a share of the Nyquist frequency, or None if coefficients are given."""
        if self.is_given("cutoff") == self.is_given(alternative):
            raise SettingError("cutoff", f"give either this or `{alternative}`.")
        if not self.is_given("cutoff"):
            return None
        wanted, nyquist = 2 if self.band.startswith("band") else 1, 0.5 / self.sampling_time
        if len(self.cutoff) != wanted or np.any(np.diff(self.cutoff) <= 0):
            needed = "two rising frequencies" if wanted == 2 else "one frequency"
            raise SettingError("cutoff", f"a {self.band} filter needs {needed}.")
        if self.cutoff[-1] >= nyquist:
            message = f"must be below {nyquist:g}, half the sampling rate. "
            message += "Check `sampling_time`, or give a unit, as in 5 Hz."
            raise SettingError("cutoff", message)
        return self.cutoff / nyquist if wanted == 2 else float(self.cutoff[0] / nyquist)
