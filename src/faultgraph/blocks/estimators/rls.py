from collections.abc import Mapping

from faultgraph.blocks.estimators._estimator import AUTO_COVARIANCE
from faultgraph.blocks.estimators._least_squares import LeastSquares

ROUNDING_MARGIN = 0.99
"""Any share just below 1 gives the same results."""


class Rls(LeastSquares):
    """Recursive least squares with exponential forgetting: tracks theta in y = phi'theta + noise.

        error = y - phi'theta
        gain  = P phi / (forgetting + phi'P phi)
        theta = theta + gain error
        P     = (P - gain phi'P) / forgetting

    P stays exactly symmetric. Where the input stops exciting a direction, P would grow without
    end; the wind-up guard pins that direction and leaves forgetting alive in the others.
    On a missing sample the estimate is kept and `error` is NaN.

    Source: Zheng and Lin (2003), equations 3 to 6 and 71; the guard is an addition.
    """

    def sizes(self) -> Mapping[str, int]:
        return {"m": len(self.phi)}

    def setup(self) -> None:
        self.theta = self.next_theta = self.initial_theta
        self.covariance = self.next_covariance = self.prior()

    def step(self) -> None:
        theta, P = self.theta, self.covariance
        self.add_correction(theta)
        self.add_boost(P)
        is_guard_due = not self.has_moving_cap()
        if self.predict(theta):
            for j in range(len(theta)):
                if self.follow_scale(j):
                    P[j, j] += AUTO_COVARIANCE / self.power[j]
            if self.has_moving_cap():
                self.guard()
            else:
                # P grows by 1 / forgetting at most, so the test need not wait for the update.
                is_guard_due = self.needs_guard(P, ROUNDING_MARGIN * self.forgetting)
            self.update(theta, P)
        if is_guard_due:
            self.guard()
        self.estimate_noise()
        for i in range(len(theta)):
            self.next_theta[i] = theta[i]
        for i in range(len(theta)):
            for j in range(len(theta)):
                self.next_covariance[i, j] = P[i, j]

    def guard(self) -> None:
        P = self.covariance
        if self.needs_guard(P):
            self.end_decay(self.theta)
            for j in range(len(P)):
                if self.excess(P[j, j], j) > 1.0:
                    self.pin(P, j, self.excess(P[j, j], j))
