import numpy as np

from faultgraph.core.block import Block, Input, Output, Setting


class Chirp(Block):
    """A sine wave whose frequency sweeps from one value to another, and then starts again.

    With t = sample mod duration, and s = t / duration, the frequency is

        first + (last - first) s        sweep: linear
        first (last / first)^s          sweep: logarithmic

    and the value is amplitude sin(2 pi (the integral of the frequency) + phase).
    """

    first_frequency = Input(default=0.001, above=0, unit="samples", doc="In cycles a sample.")
    last_frequency = Input(default=0.25, above=0, unit="samples", doc="In cycles a sample.")
    duration = Input(default=1000, above=0, doc="The length of one sweep, in samples.")
    sweep = Setting(
        choices=("linear", "logarithmic"),
        default="linear",
        doc="How the frequency moves from the first to the last.",
    )
    amplitude = Input(default=1.0)
    phase = Input(default=0.0, doc="In radians.")

    value = Output()

    example = {"first_frequency": 0.01, "last_frequency": 0.2, "duration": 500}

    def step(self) -> None:
        first, last, t = self.first_frequency, self.last_frequency, self.sample % self.duration
        if self.sweep == "linear" or first == last:
            cycles = t * (first + 0.5 * (last - first) * t / self.duration)
        else:
            growth = np.log(last / first) / self.duration
            cycles = first * np.expm1(growth * t) / growth
        self.value = self.amplitude * np.sin(2.0 * np.pi * cycles + self.phase)
