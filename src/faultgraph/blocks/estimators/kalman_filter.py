from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._covariance import add_covariance, checked_covariance
from faultgraph.blocks._linear import factorize, inner, solve, whiten
from faultgraph.core.block import (
    Array,
    Block,
    Input,
    Output,
    Scratch,
    Setting,
    SettingError,
    State,
    missing,
)


class KalmanFilter(Block):
    """The Kalman filter of a known plant. Its innovations are white until the plant changes.

        x(t+1) = A x(t) + B u(t) + w      cov w = Q
        y(t)   = C x(t) + v               cov v = R

        error = y - C x        S = C P C' + R        gain = P C' S⁻¹
        x = x + gain error     P = (I - gain C) P (I - gain C)' + gain R gain'

    The last is Joseph's form, which keeps P positive. The state is called `theta`, as in every
    estimator, and the initial values are the prior of sample 0. `score` suits `chi_square_test`
    and `cusum`. The matrices may be wires that are never missing. For a direct term, give y - D u.

    A missing element of y has NaN for its error, and the others are still used. The prediction
    runs on through a gap; a missing input keeps its last value.

    Source: Kalman (1960); innovations for fault detection: Mehra and Peschon (1971).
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
    y = Input("m", doc="The measurements.")
    u = Input("*", optional=True, doc="The known inputs.")
    control = Input("*", optional=True, doc="B, one row a state.")
    process_noise = Input("*", doc="Q: a scalar, a diagonal or a matrix.")
    measurement_noise = Input("*", default=1.0, doc="R, in the same forms.")
    boost = Input("*", optional=True, doc="Added to P before this update, in the same forms.")
    initial_theta = Setting("n", default=0.0, doc="The state expected at sample 0.")
    initial_covariance = Setting("*", default=1e4, doc="Its covariance, in the same forms.")

    theta = Output("n", doc="The state, after this sample's update.")
    error = Output("m", doc="The innovation y - C x, before the update.")
    gain = Output("n", "m", doc="What the update added to the state, per unit of error.")
    covariance = Output("n", "n", doc="P, after the update.")
    variance = Output("m", "m", doc="S, the covariance of the innovation.")
    next_theta = Output("n", doc="The state predicted for the next sample.")
    next_covariance = Output("n", "n", doc="P predicted for the next sample.")
    score = Output("m", doc="The innovation whitened by S's Cholesky factor: unit normal if well.")
    log_likelihood = Output(doc="Of all samples so far.")

    last_input = State("inputs")
    noise = Scratch("m", "m")
    factor = Scratch("m", "m")
    kept = Scratch("n", "n", doc="I - gain C.")
    row = Scratch("either")

    def sizes(self) -> Mapping[str, int]:
        return {"inputs": max(len(self.u), 1), "either": max(len(self.transition), len(self.y))}

    def setup(self) -> None:
        n, inputs, shape = len(self.theta), len(self.u), self.shape_of("control")
        if len(self.control) != n * inputs or (len(shape) == 2 and shape[0] != n):
            raise SettingError(
                "control" if inputs else "u",
                f"`u` and `control` go together: {n} states and {inputs} inputs need a "
                f"{n} x {inputs} matrix, but its size is {' x '.join(map(str, shape)) or 1}.",
            )
        checked_covariance(self, "process_noise", n)
        checked_covariance(self, "measurement_noise", len(self.y))
        checked_covariance(self, "boost", n)
        self.theta = self.next_theta = self.initial_theta
        self.covariance = self.next_covariance = checked_covariance(self, "initial_covariance", n)

    def step(self) -> None:
        add_covariance(self.next_covariance, self.boost)
        self.innovate()
        self.update()
        self.advance()

    def innovate(self) -> None:
        m, S = len(self.y), self.variance
        self.noise[:] = 0.0
        add_covariance(self.noise, self.measurement_noise)
        S[:] = 0.0
        _add_sandwich(S, self.observation, self.next_covariance, self.row)
        add_covariance(S, self.measurement_noise)
        for i in range(m):
            error = self.y[i] - inner(self.observation[i], self.next_theta)
            self.error[i] = np.nan if missing(error) else error
            self.score[i] = 0.0 if missing(error) else error
            # A zero row and column take a missing measurement out of the system.
            for j in range(i + 1):
                self.factor[i, j] = 0.0 if missing(error + self.error[j]) else S[i, j]
        factorize(self.factor, m)
        whiten(self.factor, self.score, m)
        for i in range(m):
            if missing(self.error[i]):
                self.score[i] = np.nan
            elif self.factor[i, i] > 0.0:
                square = self.score[i] * self.score[i]
                self.log_likelihood -= 0.5 * (np.log(2.0 * np.pi * self.factor[i, i] ** 2) + square)

    def update(self) -> None:
        n, m, C = len(self.theta), len(self.y), self.observation
        for i in range(n):
            for j in range(m):
                self.gain[i, j] = inner(self.next_covariance[i], C[j])
            solve(self.factor, self.gain[i], m)
            self.theta[i] = self.next_theta[i]
            for k in range(n):
                self.kept[i, k] = 1.0 if i == k else 0.0
            for j in range(m):
                if not missing(self.error[j]):
                    self.theta[i] += self.gain[i, j] * self.error[j]
                    for k in range(n):
                        self.kept[i, k] -= self.gain[i, j] * C[j, k]
        self.covariance[:] = 0.0
        _add_sandwich(self.covariance, self.kept, self.next_covariance, self.row)
        _add_sandwich(self.covariance, self.gain, self.noise, self.row)

    def advance(self) -> None:
        inputs = len(self.u)
        for j in range(inputs):
            if not missing(self.u[j]):
                self.last_input[j] = self.u[j]
        for i in range(len(self.theta)):
            self.next_theta[i] = inner(self.transition[i], self.theta)
            for j in range(inputs):
                self.next_theta[i] += self.control[i * inputs + j] * self.last_input[j]
        self.next_covariance[:] = 0.0
        _add_sandwich(self.next_covariance, self.transition, self.covariance, self.row)
        add_covariance(self.next_covariance, self.process_noise)


def _add_sandwich(total: Array, outer: Array, middle: Array, row: Array) -> None:
    """Add outer middle outer' to a symmetric total, which stays exactly symmetric."""
    for i in range(len(outer)):
        for k in range(len(middle)):
            row[k] = inner(outer[i], middle[k])
        for j in range(i + 1):
            total[i, j] = total[j, i] = total[i, j] + inner(outer[j], row)
