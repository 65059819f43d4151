from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._integration import finite
from faultgraph.blocks.estimators._model_filter import ModelFilter
from faultgraph.core.block import Array, Scratch, Setting, any_missing

PULLS, PULL = 3, 0.25
"""How often, and to what share, a point where the model is undefined is drawn to the centre."""
KURTOSIS = 2.0
"""The β of the scaled transform that suits a normal distribution."""


class UnscentedKalmanFilter(ModelFilter):
    """The Kalman filter of a nonlinear model, through which a few chosen points are run.

        points = x, and x ± spread √n times each column of P's Cholesky factor

    The weighted mean and covariance of the points after the model stand in for the Jacobians of
    `extended_kalman_filter`, whose keys, ports and rules for missing values it shares. Prefer it
    where the model bends much within the uncertainty of the state. The points are drawn afresh
    for the update, so on a linear model it equals `kalman_filter`. For a point at which the model
    is undefined, such as a negative level under a root, it follows the slope nearer the centre.

    Source: Julier and Uhlmann (2004), with α = `spread`, β = 2 and κ = 0.
    """

    spread = Setting(default=1.0, above=0, at_most=1, doc="Less keeps the points nearer to x.")

    point = Scratch("n")

    def measure(self, t: float, x: Array, out: Array) -> None:
        """The loader writes this: the model's outputs."""
        raise NotImplementedError

    def rows(self) -> int:
        return 2 * len(self.outline.states)

    def sizes(self) -> Mapping[str, int]:
        return {**super().sizes(), "rows": self.rows() + 1}

    def scatter(self, mean: Array, factor: Array) -> None:
        scale = self.spread * np.sqrt(len(mean))
        self.place_columns(mean, factor, 1, scale)
        self.place_columns(mean, factor, 1 + len(mean), -scale)

    def rates(self, t: float, bundle: Array, out: Array) -> None:
        self.differences(t, bundle, out, False)

    def readings(self, t: float, bundle: Array, out: Array) -> None:
        self.differences(t, bundle, out, True)

    def differences(self, t: float, bundle: Array, out: Array, of_outputs: bool) -> None:
        """The derivative or the outputs at the centre, then by how much each point's differ."""
        n, size = len(self.point), len(self.y) if of_outputs else len(self.point)
        for row in range(1 + 2 * n):
            result, share = out[row * size : (row + 1) * size], 1.0
            for _ in range(PULLS):
                for i in range(n):
                    self.point[i] = bundle[i] + (share * bundle[row * n + i] if row else 0.0)
                if of_outputs:
                    self.measure(t, self.point, result)
                else:
                    self.derive(t, self.point, result)
                if not any_missing(result) or any_missing(out[:size]):
                    break
                share *= PULL
            for i in range(size if row else 0):
                result[i] = finite((result[i] - out[i]) / share)

    def collect(self, bundle: Array, start: int, mean: Array) -> None:
        """Taken about the centre instead of the mean, the covariance has no negative weight."""
        size, points = len(mean), len(self.weights) - 1
        self.weights[:] = weight = 1.0 / (points * self.spread * self.spread)
        self.weights[points] = KURTOSIS - self.spread * self.spread
        for i in range(size):
            shift = 0.0
            for c in range(points):
                self.deviations[c, start + i] = bundle[(1 + c) * size + i]
                shift += weight * bundle[(1 + c) * size + i]
            mean[i], self.deviations[points, start + i] = bundle[i] + shift, shift
