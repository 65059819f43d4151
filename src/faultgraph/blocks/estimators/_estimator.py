"""The ports that estimators share, and a base for those that do not use the recursion of `rls`."""

import numpy as np

from faultgraph.blocks._linear import inner
from faultgraph.core.block import Array, Block, Input, Output, Setting, holds, missing

AUTO_COVARIANCE = 1e4
"""With `auto`, the initial variance of a parameter whose regressor has unit mean square."""
SMALLEST_POWER = 1e-200
"""A regressor whose square is below this has not yet been seen."""
VARIANCE_MEMORY = 100.0
"""Samples over which an estimator with no forgetting factor measures the noise."""


class EstimatorPorts(Block, register=False):
    phi = Input("n", doc="The regressor.")
    y = Input(doc="The measurement that phi'theta predicts.")
    boost = Input("*", optional=True, doc="Anything but 0 says that theta has just changed.")
    initial_theta = Setting("n", default=0.0, doc="The estimate before sample 0.")

    theta = Output("n", doc="The estimate, after this sample's update.")
    error = Output(doc="y - phi'theta, before the update.")
    gain = Output("n", doc="What the update added to theta, per unit of error.")
    covariance = Output("n", "n", doc="P of theta, after the update.")
    variance = Output(doc="The estimated variance of the noise.")
    next_theta = Output("n", doc="theta as predicted for the next sample.")
    next_covariance = Output("n", "n", doc="P of theta as predicted for the next sample.")
    leverage = Output(doc="phi'P phi, before the update.")

    example = {"phi": "x", "y": "y"}


class Estimator(EstimatorPorts, register=False):
    def setup(self) -> None:
        self.theta = self.next_theta = self.initial_theta

    def is_boosted(self) -> bool:
        found = False
        for i in range(len(self.boost)):
            found |= holds(self.boost[i])
        return found

    def predict(self) -> bool:
        """Work out the error. Returns whether the sample is whole enough to learn from."""
        self.error = self.y - inner(self.phi, self.theta)
        if not missing(self.error):
            return True
        self.error = self.leverage = np.nan
        for i in range(len(self.gain)):
            self.gain[i] = 0.0
        return False

    def publish(self) -> None:
        """Predict that nothing changes before the next sample."""
        for i in range(len(self.theta)):
            self.next_theta[i] = self.theta[i]
            for j in range(len(self.theta)):
                self.next_covariance[i, j] = self.covariance[i, j]


def correct(theta: Array, P: Array, gain: Array, phi: Array, error: float, noise: float) -> float:
    """Kalman's update for one measurement with variance `noise`. Returns phi'P phi before it."""
    for i in range(len(theta)):
        gain[i] = inner(P[i], phi)
    spread = max(inner(gain, phi), np.float64(0.0))
    share = 1.0 / (noise + spread)
    for i in range(len(theta)):
        for j in range(len(theta)):
            P[i, j] -= gain[i] * gain[j] * share
    for i in range(len(theta)):
        gain[i] *= share
        theta[i] += gain[i] * error
    return spread
