import numpy as np

from faultgraph.blocks._covariance import add_covariance, checked_covariance
from faultgraph.blocks._flushing import flush, flushed
from faultgraph.blocks.estimators._estimator import (
    AUTO_COVARIANCE,
    SMALLEST_POWER,
    VARIANCE_MEMORY,
    Estimator,
    correct,
)
from faultgraph.core.block import Input, Output, Setting, State


class KalmanRegression(Estimator):
    """The Kalman filter for parameters that walk at random: y = phi'theta + v, theta += w.

        error_variance = phi'P phi + R
        gain  = P phi / error_variance
        theta = theta + gain error
        P     = P - gain phi'P           then P + Q for the next sample

    Unlike forgetting, Q can give each parameter its own pace, or none, and P grows only linearly
    without excitation. The initial values are the prior of sample 0. With R left at 1, Q and P
    are in units of the noise variance, as in `rls`; `variance` estimates it from about the last
    100 samples. On a missing sample the estimate is kept, `error` is NaN, and P grows by Q.

    Source: Kalman (1960).
    """

    process_noise = Input(
        "*", default=1e-4, doc="Q, the covariance of w: a scalar, a diagonal or a matrix."
    )
    measurement_noise = Input(default=1.0, above=0, doc="R, the variance of v.")
    boost = Input("*", optional=True, doc="Added to P before this update, in the same forms as Q.")
    initial_covariance = Setting(
        "*", default="auto", doc="In the same forms. `auto` is wide for each regressor's own scale."
    )

    leverage = Output(doc="phi'P phi / R, before the update.")
    error_variance = Output(doc="The variance of `error`, according to the model.")
    score = Output(doc="The standardised innovation, error / sqrt(error_variance).")
    log_likelihood = Output(doc="Of all samples so far.")

    count = State()
    alive = State("n", doc="With `auto`: whether each regressor has been seen.")

    def setup(self) -> None:
        super().setup()
        checked_covariance(self, "process_noise", len(self.phi))
        checked_covariance(self, "boost", len(self.phi))
        prior = checked_covariance(self, "initial_covariance", len(self.phi))
        self.covariance = self.next_covariance = prior

    def step(self) -> None:
        P, R = self.covariance, self.measurement_noise
        for i in range(len(P)):
            for j in range(len(P)):
                P[i, j] = self.next_covariance[i, j]
        add_covariance(P, self.boost)
        self.error_variance = self.score = np.nan
        if self.predict() and 0.0 < R < np.inf:
            for j in range(len(P)):
                power = self.phi[j] * self.phi[j]
                if (
                    not len(self.initial_covariance)
                    and not self.alive[j]
                    and power > SMALLEST_POWER
                ):
                    self.alive[j] = 1.0
                    P[j, j] += AUTO_COVARIANCE * R / power
            spread = correct(self.theta, P, self.gain, self.phi, self.error, R)
            self.leverage, self.error_variance = spread / R, spread + R
            self.score = self.error / np.sqrt(self.error_variance)
            square = self.score * self.score
            self.log_likelihood -= 0.5 * (np.log(2.0 * np.pi * self.error_variance) + square)
            self.count = min(self.count + 1.0, VARIANCE_MEMORY)
            self.variance = flushed(self.variance + (R * square - self.variance) / self.count)
            flush(self.theta)
        self.publish()
        add_covariance(self.next_covariance, self.process_noise)
