from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import (
    Block,
    Constant,
    Input,
    Output,
    Scratch,
    Setting,
    State,
    holds,
    missing,
)


class BayesianMixer(Block):
    """Weighs the filters of a bank by how well each has predicted of late.

    With S the sum of a filter's last L squared errors, and k its complexity:

        weight ∝ S^(-L/2)
        aic    = log(S/L) + 2 k / L
        mdl    = log(S/L) + k log(L) / L

    The weights are worked out from logarithms, as the power underflows. S is never updated by
    subtraction, so an outlier leaves no trace once it has left the window.
    A filter that is not `active` has no weight, and is credited with the error of the mixture,
    so that it comes back as an equal. A sample with a missing error is skipped.

    Source: Zheng and Lin (2003), equations 37 to 40, 42 and 43.
    """

    error = Input("k", doc="The prediction error of each filter.")
    orders = Input("k", default=1.0, doc="The polynomial order of each filter: k = order + 1.")
    complexity = Input("k", optional=True, doc="k itself, for filters with other trends.")
    active = Input("k", optional=True, doc="Which filters take part. By default all.")
    window = Setting(default=50, at_least=1, doc="L, in samples.")

    weights = Output("k", doc="They sum to 1. Mix with `dot(weights, filters.theta)`.")
    aic = Output("k", may_be_missing=True, doc="Akaike's criterion; lower is better.")
    mdl = Output("k", may_be_missing=True, doc="The minimum description length; lower is better.")

    ring = State(
        "slots", "k", doc="Before `position` new squares; from it on, sums of the old ones."
    )
    recent = State("k", doc="The sum of the new squares.")
    position = State(integer=True)
    count = State()
    log_window = Constant()
    logarithm = Scratch("k")

    example = {"error": "x", "orders": [1, 2, 3], "window": 20}

    def sizes(self) -> Mapping[str, int]:
        return {"slots": self.window + 1}

    def setup(self) -> None:
        self.weights[:] = 1 / len(self.weights)
        self.log_window = np.log(self.window)

    def is_active(self, i: int) -> bool:
        return not len(self.active) or holds(self.active[i])

    def mixed_error(self) -> float:
        """The error of the active filters under the last weights. NaN if there is none."""
        error, total = np.float64(0.0), np.float64(0.0)
        for i in range(len(self.error)):
            if self.is_active(i):
                weight = self.weights[i] + 1e-100 if len(self.active) else 1.0
                error += weight * self.error[i]
                total += weight
        return float(error / total if len(self.active) else error)

    def step(self) -> None:
        mixed = self.mixed_error()
        if missing(mixed):
            return
        self.count = min(self.count + 1.0, self.window)
        best, total = np.inf, 0.0
        for i in range(len(self.error)):
            error = self.error[i] if self.is_active(i) else mixed
            self.ring[self.position, i] = error * error
            self.recent[i] += error * error
            if self.is_active(i):
                mean = (self.recent[i] + self.ring[self.position + 1, i]) / self.count
                self.logarithm[i] = np.log(min(mean, 1e300) + 1e-300)
                best = min(best, self.logarithm[i])
        for i in range(len(self.error)):
            if not self.is_active(i):
                self.weights[i] = 0.0
                self.aic[i] = self.mdl[i] = np.nan
                continue
            self.weights[i] = np.exp(0.5 * self.window * (best - self.logarithm[i]))
            total += self.weights[i]
            k = self.complexity[i] if len(self.complexity) else self.orders[i] + 1.0
            self.aic[i] = self.logarithm[i] + 2.0 * (k / self.window)
            self.mdl[i] = self.logarithm[i] + self.log_window * (k / self.window)
        for i in range(len(self.error)):
            self.weights[i] /= total
        self.position += 1
        if self.position == self.window:
            self.turn_over()

    def turn_over(self) -> None:
        """Replace each square of a full ring by the sum from it to the end."""
        self.position = 0
        for i in range(len(self.error)):
            self.recent[i] = 0.0
            for slot in range(self.window - 1, -1, -1):
                self.ring[slot, i] += self.ring[slot + 1, i]
