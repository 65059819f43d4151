from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flushed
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


class TransferFunction(Block):
    """A linear plant with one input and one output: y = (numerator / denominator) u.

    The coefficients are of falling powers of z, or with `sampling_time` of s, as scipy.signal
    takes them. A continuous plant is discretised for an input that is held between samples.
    It starts at rest. `u` is read one sample late, so a control loop can close through it.
    A missing `u` is taken as the last one.
    """

    u = Input(delayed=True, doc="The input.")
    numerator = Setting("zeros", doc="The highest power first.")
    denominator = Setting("poles", doc="The highest power first.")
    sampling_time = Setting(optional=True, above=0, doc="Give it for a continuous model.")
    direct_u = Input(
        optional=True, doc="If the degrees are equal: the same wire as `u`, read at once."
    )

    y = Output(doc="The output.")

    direct_gain = Constant()
    forward = Constant("order", doc="The numerator of what is left without the direct gain.")
    backward = Constant("order")
    started = State()
    held = State()
    state = State("depth", doc="Of the observer form. The last element stays zero.")

    example = {"u": "u", "numerator": [0.5], "denominator": [1, -0.8]}

    def sizes(self) -> Mapping[str, int]:
        if not len(self.denominator) or self.denominator[0] == 0.0:
            raise SettingError("denominator", "its first coefficient must not be zero.")
        return {"order": len(self.denominator) - 1, "depth": len(self.denominator)}

    def setup(self) -> None:
        top, bottom = np.trim_zeros(self.numerator, "f"), self.denominator
        if len(top) > len(bottom):
            raise SettingError("numerator", "its degree must not exceed that of the denominator.")
        if len(top) == len(bottom) and not self.is_given("direct_u"):
            message = "of this degree, it passes u on at once. Wire `direct_u` to the same as `u`."
            raise SettingError("numerator", message)
        if self.is_given("sampling_time") and len(top) and len(bottom) > 1:
            from scipy.signal import cont2discrete

            tops, bottom, _ = cont2discrete((top, bottom), self.sampling_time)
            top = tops[0]
        top, bottom = np.pad(top, (len(bottom) - len(top), 0)) / bottom[0], bottom / bottom[0]
        self.direct_gain = top[0] if self.is_given("direct_u") else 0.0
        self.forward, self.backward = (top - top[0] * bottom)[1:], bottom[1:]

    def step(self) -> None:
        if self.started:
            self.held = self.held if missing(self.u) else self.u
            last = self.state[0]
            for i in range(len(self.forward)):
                drive = self.forward[i] * self.held - self.backward[i] * last
                self.state[i] = flushed(self.state[i + 1] + drive)
        self.started = 1.0
        self.y = self.state[0]
        if self.direct_gain != 0.0:
            self.y += self.direct_gain * (self.held if missing(self.direct_u) else self.direct_u)
