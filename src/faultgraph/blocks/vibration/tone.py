from math import atan2, cos, floor, hypot, nan, pi, sin

from faultgraph.blocks._flushing import flush, flushed
from faultgraph.core.block import Block, Input, Output, State, missing


class Tone(Block):
    """The amplitude and phase of one frequency, which may move: a lock-in amplifier.

        turns += frequency dt
        z      = smooth(smooth((x - smooth(x)) exp(-2 pi j turns)))
        x is about amplitude cos(2 pi turns + phase)

    Each smoother has the time constant `memory` / 2, so tones that are 2 / `memory` cycles a sample
    apart are told apart. Give it several periods. For order tracking, wire a multiple of a shaft's
    speed to `frequency`; a vector follows several orders. `turns` is 0 at the first sample.
    A missing sample is skipped, and a missing frequency is taken to be the last one.
    """

    x = Input()
    frequency = Input("n", unit="s", doc="In hertz.")
    memory = Input(default=200.0, at_least=2, doc="In samples.")
    dt = Input(default="dt", doc="In seconds.")

    amplitude = Output("n", doc="NaN from half the sampling rate up.")
    phase = Output("n", doc="In radians.")

    turns = State("n")
    last = State("n", initial=nan, doc="The frequency.")
    mean = State()
    weights = State(2, doc="What the smoothers make of a constant 1, to correct their start.")
    smoothed = State("n", 4, doc="The real and imaginary part, after one smoother and after both.")

    example = {"x": "y", "frequency": [0.05, 0.1], "memory": 100}

    def step(self) -> None:
        rate, weights, is_known = 2.0 / self.memory, self.weights, not missing(self.x + self.memory)
        swing = self.x - self.mean if weights[0] else 0.0
        if is_known:
            weights[0] += rate * (1.0 - weights[0])
            weights[1] += rate * (weights[0] - weights[1])
            self.mean = flushed(self.mean + rate / weights[0] * (self.x - self.mean))
        for i in range(len(self.turns)):
            frequency = self.last[i] if missing(self.frequency[i]) else self.frequency[i]
            turns = self.turns[i] + 0.5 * (frequency + self.last[i]) * self.dt
            self.last[i] = frequency
            if not missing(turns):
                self.turns[i] = turns - floor(turns)
            if is_known and not missing(frequency):
                z, angle = self.smoothed[i], 2.0 * pi * self.turns[i]
                z[0] += rate * (swing * cos(angle) - z[0])
                z[1] += rate * (-swing * sin(angle) - z[1])
                z[2] += rate * (z[0] - z[2])
                z[3] += rate * (z[1] - z[3])
                flush(z)
                # Taking the mean off has the gain 2 / (2 - rate).
                size = (2.0 - rate) * hypot(z[2], z[3]) / weights[1]
                self.amplitude[i] = size if abs(frequency * self.dt) < 0.5 else nan
                self.phase[i] = atan2(z[3], z[2])
