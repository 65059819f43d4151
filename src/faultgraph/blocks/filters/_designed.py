"""What filters that scipy.signal designs share: the band that they pass, and how they start."""

import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.core.block import Array, Block, Input, Output, Setting, SettingError, State


class Designed(Block, register=False):
    x = Input("n")
    cutoff = Setting("edges", optional=True, above=0, doc="A frequency such as `5 Hz`, or two.")
    band = Setting(
        choices=("lowpass", "highpass", "bandpass", "bandstop"),
        default="lowpass",
        doc="Which frequencies pass.",
    )
    sampling_time = Setting(
        default=1.0, above=0, doc="With 1, a plain frequency is in cycles a sample, under 0.5."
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
        wanted = 2 if self.band.startswith("band") else 1
        if len(self.cutoff) != wanted or np.any(np.diff(self.cutoff) <= 0):
            needed = "two rising frequencies" if wanted == 2 else "one frequency"
            raise SettingError("cutoff", f"a {self.band} filter needs {needed}.")
        nyquist = below_nyquist("cutoff", self.cutoff[-1], self.sampling_time)
        return self.cutoff / nyquist if wanted == 2 else float(self.cutoff[0] / nyquist)


def below_nyquist(key: str, frequency: float, sampling_time: float) -> float:
    """Half the sampling rate, which the key's frequency must stay under."""
    nyquist = 0.5 / sampling_time
    if frequency >= nyquist:
        message = f"must be below {nyquist:g}, half the sampling rate. Check `sampling_time`"
        raise SettingError(key, message + ", or give a unit, as in 5 Hz.")
    return nyquist


def cascade(stages: Array, memory: Array, x: float) -> float:
    """One sample through second-order sections, each with two cells of memory."""
    for k in range(len(stages)):
        y = flushed(stages[k, 0] * x + memory[2 * k])
        memory[2 * k] = stages[k, 1] * x - stages[k, 4] * y + memory[2 * k + 1]
        memory[2 * k + 1] = stages[k, 2] * x - stages[k, 5] * y
        x = y
    return x
