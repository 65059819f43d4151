from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._factored import column_entry, map_column
from faultgraph.blocks._linear import inner
from faultgraph.blocks.estimators._kalman import Kalman
from faultgraph.core.block import Input, SettingError, State, missing


class KalmanFilter(Kalman):
    """The Kalman filter of a known plant. Its innovations are white until the plant changes.

        x(t+1) = A x(t) + B u(t) + w      cov w = Q
        y(t)   = C x(t) + v               cov v = R

        error = y - C x        S = C P C' + R        gain = P C' S⁻¹
        x = x + gain error     P = P - gain S gain'

    P is kept in UD form, so it stays positive under any prior. The state is called `theta`, as in
    every estimator, and the initial values are the prior of sample 0. `score` suits
    `chi_square_test` and `cusum`. The matrices may be wires that are never missing. For a direct
    term, give y - D u.

    A missing element of y has NaN for its error, and the others are still used. The prediction
    runs on through a gap; a missing input keeps its last value.

    Source: Kalman (1960); Bierman (1977); for fault detection, Mehra and Peschon (1971).
    """

    example = {
        "y": "y",
        "u": "u",
        "transition": [[0.9, 0.1], [0, 0.8]],
        "control": [[0], [1]],
        "observation": [[1, 0]],
        "process_noise": 0.01,
    }

    transition = Input("n", "n", doc="A.")
    observation = Input("m", "n", doc="C, one row a measurement.")
    control = Input("*", optional=True, doc="B, one row a state.")

    last_input = State("inputs")

    def sizes(self) -> Mapping[str, int]:
        n = len(self.transition)
        return {"inputs": max(len(self.u), 1), "rows": n, "both": len(self.y) + n}

    def setup(self) -> None:
        n, inputs, shape = len(self.theta), len(self.u), self.shape_of("control")
        if len(self.control) != n * inputs or (len(shape) == 2 and shape[0] != n):
            raise SettingError(
                "control" if inputs else "u",
                f"`u` and `control` go together: {n} states and {inputs} inputs need a "
                f"{n} x {inputs} matrix, but its size is {' x '.join(map(str, shape)) or 1}.",
            )
        super().setup()
        self.theta = self.next_theta = self.initial_theta

    def step(self) -> None:
        self.take_prior()
        self.innovate()
        self.correct()
        self.advance()
        self.spread_ahead()

    def innovate(self) -> None:
        m = len(self.y)
        for i in range(m):
            error = self.y[i] - inner(self.observation[i], self.next_theta)
            self.error[i] = np.nan if missing(error) else error
        for c in range(len(self.theta)):
            self.weights[c] = self.next_factor[c, c]
            map_column(self.observation, self.next_factor, c, self.deviations[c, :m])
            for i in range(len(self.theta)):
                self.deviations[c, m + i] = column_entry(self.next_factor, i, c)

    def advance(self) -> None:
        inputs = len(self.u)
        for j in range(inputs):
            if not missing(self.u[j]):
                self.last_input[j] = self.u[j]
        for i in range(len(self.theta)):
            self.next_theta[i] = inner(self.transition[i], self.theta)
            for j in range(inputs):
                self.next_theta[i] += self.control[i * inputs + j] * self.last_input[j]
            self.weights[i] = self.factor[i, i]
            map_column(self.transition, self.factor, i, self.deviations[i, len(self.y) :])
