from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.blocks.plants._exponential import exponentiate
from faultgraph.core.block import (
    Block,
    Input,
    Output,
    Scratch,
    Setting,
    SettingError,
    Shape,
    State,
    any_missing,
    missing,
)


class StateSpace(Block):
    """A linear plant in state-space form. Its matrices are wires, so its physics can change.

        state(t) = a state(t-1) + b u(t-1) + disturbance(t)
        y(t)     = c state(t) + d u(t)

    With `sampling_time`, `a` and `b` are those of d state / dt. They are discretised exactly for
    an input that is held between samples, and again whenever they change.
    `u` is read one sample late, so a control loop can close through it.
    A missing `u` is taken as the last one. Any other missing value holds the state and gives NaN.
    """

    a = Input("n", "n", doc="The state matrix.")
    b = Input("*", optional=True, doc="One row a state. For one input, a vector.")
    c = Input("*", optional=True, doc="One row an output; a vector gives a scalar. By default I.")
    d = Input("*", optional=True, doc="One row an output. It needs `direct_u`.")
    u = Input("inputs", optional=True, delayed=True, doc="The input or inputs.")
    direct_u = Input("*", optional=True, doc="With `d`: the same wire as `u`, read at once.")
    disturbance = Input("n", default=0.0, doc="Added to the state, such as process noise.")
    sampling_time = Setting(optional=True, above=0, doc="Give it for a continuous model.")
    initial_state = Setting("n", default=0.0, doc="The state at sample 0.")

    y = Output("outputs", doc="The output or outputs.")
    state = Output("n", doc="The state at this sample.")

    started = State()
    held = State("both", doc="The state, then the input.")
    model = State("both", "both", doc="[a b] over zeros, as last discretised.")
    advance = State("both", "both", doc="Its discrete form.")
    term = Scratch("both", "both")
    product = Scratch("both", "both")

    example = {"u": "u", "a": [[0, 1], [-2, -1]], "b": [0, 1], "c": [1, 0], "sampling_time": 0.1}

    def sizes(self) -> Mapping[str, int | Shape]:
        outputs = self.shape_of("c" if self.is_given("c") else "a")[:-1]
        return {"both": len(self.a) + len(self.u), "outputs": outputs}

    def setup(self) -> None:
        n, inputs, outputs = len(self.a), len(self.u), len(self.y)
        if self.is_given("b") != self.is_given("u"):
            raise SettingError("b" if inputs else "u", "`u` and `b` go together. Give both.")
        for key, rows, columns in (("b", n, inputs), ("c", outputs, n), ("d", outputs, inputs)):
            shape = self.shape_of(key)
            if shape != (0,) and [k for k in shape if k > 1] != [
                k for k in (rows, columns) if k > 1
            ]:
                raise SettingError(key, f"expected {rows} x {columns}, to match `a`, `c` and `u`.")
        if self.is_given("d") and len(self.direct_u) != inputs:
            raise SettingError("d", "passes u on at once. Wire `direct_u` to the same as `u`.")
        self.state = self.held[:n] = self.initial_state
        self.advance = np.eye(n + inputs) if self.is_given("sampling_time") else self.advance

    def step(self) -> None:
        n = len(self.state)
        is_whole = self.move() if self.started else True
        self.started = 1.0
        for i in range(len(self.y)):
            y = 0.0 if len(self.c) else self.state[i]
            for j in range(n if len(self.c) else 0):
                y += self.c[i * n + j] * self.state[j]
            for j in range(len(self.u) if len(self.d) else 0):
                y += self.d[i * len(self.u) + j] * self.direct_u[j]
            self.y[i] = y if is_whole else np.nan

    def move(self) -> bool:
        n, inputs = len(self.state), len(self.u)
        self.discretise()
        for j in range(inputs):
            self.held[n + j] = self.held[n + j] if missing(self.u[j]) else self.u[j]
        moved = self.term[0, :n]
        for i in range(n):
            moved[i] = self.disturbance[i]
            for j in range(n + inputs):
                moved[i] += self.advance[i, j] * self.held[j]
        if any_missing(moved):
            return False
        for i in range(n):
            self.state[i] = self.held[i] = flushed(moved[i])
        return True

    def discretise(self) -> None:
        n, inputs, has_changed = len(self.state), len(self.u), False
        for i in range(n):
            for j in range(n + inputs):
                value = self.a[i, j] if j < n else self.b[i * inputs + j - n]
                has_changed |= value != self.model[i, j]
                self.model[i, j] = value
                if missing(self.sampling_time):
                    self.advance[i, j] = value
        if has_changed and not missing(self.sampling_time):
            exponentiate(self.model, self.sampling_time, self.advance, self.term, self.product)
