from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import (
    Block,
    Constant,
    Input,
    Output,
    Setting,
    SettingError,
    Shape,
    State,
    holds,
)


class Schedule(Block):
    """A value that follows a plan: steps, ramps and polynomial pieces, of a scalar or a vector.

    Piece k starts at the sample at[k] with values[k], and heads for to[k]:

        value = values[k] + (to[k] - values[k]) s^power[k]

    where s goes from 0 to 1 as the next piece draws near. Without `to`, a piece holds its value,
    or with `between: ramp` heads for the next. The first value stands before the first piece,
    and the last for ever after.

    `jump` marks each discontinuity, so a scenario's truth can be read from it.
    """

    at = Setting("pieces", at_least=0, doc="The first sample of each piece, rising.")
    values = Setting("*", doc="A number or a vector for each piece.")
    between = Setting(
        choices=("hold", "ramp"), default="hold", doc="What a piece does when there is no `to`."
    )
    to = Setting("*", optional=True, doc="Where each piece ends, shaped like `values`.")
    power = Setting("pieces", default=1.0, above=0, doc="1 for a ramp, 2 for a parabola.")
    when = Input(default=1.0, doc="While this is false, the first value stands.")

    value = Output("n", doc="What the plan gives for this sample.")
    jump = Output("n", event=True, doc="1 on a sample at which the value is discontinuous.")

    starts = Constant("pieces", "n")
    ends = Constant("pieces", "n")
    piece = State(integer=True)

    example = {"at": [0, 100, 200], "values": [0.5, 0.1, 0.6]}

    def sizes(self) -> Mapping[str, Shape]:
        shape, pieces = self.shape_of("values"), len(self.at)
        if not pieces or (shape[:1] or (1,)) != (pieces,):
            raise SettingError("values", f"needs a row for each of the {pieces} samples in `at`.")
        return {"pieces": (pieces,), "n": shape[1:]}

    def setup(self) -> None:
        if np.any(np.diff(self.at) <= 0) or np.any(self.at % 1 != 0):
            raise SettingError("at", "expected whole numbers, each larger than the one before.")
        self.starts = self.ends = self.values.reshape(self.starts.shape)
        if self.is_given("to"):
            if self.shape_of("to") != self.shape_of("values"):
                raise SettingError("to", "needs the same size as `values`.")
            if self.between == "ramp":
                raise SettingError("to", "`between: ramp` already says where pieces end. Drop one.")
            self.ends = self.to.reshape(self.ends.shape)
            if np.any(self.ends[-1] != self.starts[-1]):
                raise SettingError("to", "the last piece has no end, so it must keep its value.")
        elif self.between == "ramp":
            self.ends[:-1] = self.starts[1:]
        self.value = self.starts[0]

    def step(self) -> None:
        last = len(self.at) - 1
        while self.piece < last and self.sample >= self.at[self.piece + 1]:
            self.piece += 1
        k, share = 0, 0.0
        if holds(self.when):
            k = self.piece
            if k < last and self.sample > self.at[k]:
                share = (self.sample - self.at[k]) / (self.at[k + 1] - self.at[k])
                if self.power[k] != 1.0:
                    share = share ** self.power[k]
        is_new = k > 0 and self.sample == self.at[k]
        for i in range(len(self.value)):
            self.value[i] = self.starts[k, i] + (self.ends[k, i] - self.starts[k, i]) * share
            self.jump[i] = is_new and self.starts[k, i] != self.ends[k - 1, i]
