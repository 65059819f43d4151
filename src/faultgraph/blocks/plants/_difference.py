"""What plants with wired coefficients share: their ports and their difference equation."""

from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.core.block import Array, Block, Input, Output, Setting, SettingError, State, missing


def shift_in(past: Array, newest: float) -> None:
    for i in range(len(past) - 1, -1, -1):
        past[i] = past[i - 1] if i else newest


class Difference(Block, register=False):
    u = Input("inputs", optional=True, delayed=True, doc="The input or inputs.")
    a = Input("na", optional=True, doc="The weights of y(t-1), y(t-2) and so on.")
    b = Input(
        "weights",
        optional=True,
        doc="The weights of u(t-delay) and so on. With several inputs, first all of the first.",
    )
    delay = Setting(default=1, at_least=1, doc="The lag of the newest input value.")
    noise = Input(default=0.0, doc="e(t).")
    direct = Input(
        default=0.0, doc="Added at this very sample. For a direct gain of 2, write 2 * u."
    )

    y = Output(doc="The plant's output.")

    started = State()
    past_y = State("na")
    past_u = State("inputs", "depth")

    def sizes(self) -> Mapping[str, int]:
        inputs, weights = len(self.u), len(self.b)
        if bool(inputs) != bool(weights):
            raise SettingError("b" if inputs else "u", "`u` and `b` go together. Give both.")
        if inputs and weights % inputs:
            raise SettingError("b", f"needs as many weights for each of the {inputs} inputs.")
        return {"depth": self.delay - 1 + weights // max(inputs, 1)}

    def respond(self, disturbance: float) -> None:
        y = self.direct + disturbance
        for i in range(len(self.a)):
            y += self.a[i] * self.past_y[i]
        for j in range(len(self.u)):
            is_known = self.started > 0.0 and not missing(self.u[j])
            shift_in(self.past_u[j], self.u[j] if is_known else self.past_u[j, 0])
            nb = len(self.b) // len(self.u)
            for i in range(nb):
                y += self.b[j * nb + i] * self.past_u[j, self.delay - 1 + i]
        self.started = 1.0
        if missing(y):
            self.y = np.nan
        else:
            self.y = flushed(y)
            shift_in(self.past_y, self.y)
