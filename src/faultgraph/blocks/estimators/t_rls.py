from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.blocks.estimators._estimator import AUTO_COVARIANCE
from faultgraph.blocks.estimators._least_squares import LeastSquares
from faultgraph.blocks.estimators._trend_models import TrendModel, given_model, ready_model
from faultgraph.core.block import (
    Array,
    Constant,
    Input,
    Output,
    Scratch,
    Setting,
    SettingError,
    State,
    missing,
)

SLOWEST_TREND = 1e-3


class TRls(LeastSquares):
    """Trend RLS: least squares on parameters that move by a known law, such as a polynomial.

    The state x holds the parameters, then what their trends need. After the update of `rls`
    on the regressor [phi, 0, ...]:

        x = A x,   P = A P A'

    Each parameter is the sum of up to three trends: a polynomial (`order` 1 is RLS, 2 follows
    ramps without lag, 3 parabolas), an autoregression and a season. Or give any A as `transition`,
    or wire one that varies in time to `varying_transition`.
    No trend has noise of its own, so a mode of A smaller than sqrt(forgetting) dies out for good.

    A polynomial is held as level, slope and so on. Unlike the paper's lagged values, these
    survive an input that dies: when the wind-up guard pins a parameter, its trend is set to zero.
    `boost` and `correction` move the levels, or the whole state if they have its size.
    On a missing sample the estimate is kept and `error` is NaN. A polynomial then waits, while
    any other state moves on, so that a season keeps its phase.

    Source: Zheng and Lin (2003), equations 24, 25, 41 and 44.
    """

    order = Setting(default=2, at_least=0, doc="The degree of the polynomial plus one; 0 for none.")
    autoregressive = Setting(
        "*", default=0.0, doc="The c of a trend d(t) = c[0] d(t-1) + c[1] d(t-2) + ...; 0 for none."
    )
    season = Setting(default=0, at_least=0, doc="The period of a trend with zero mean; 0 for none.")
    transition = Setting(
        "*",
        optional=True,
        doc="Any square A, in place of the three trends. Its first rows are the parameters.",
    )
    varying_transition = Input(
        "*",
        optional=True,
        doc="The same as a wire: A from this sample to the next. A missing element keeps its last.",
    )
    slope_boost = Input(
        "*",
        optional=True,
        at_least=0,
        doc="The slopes get this share of `boost` too, since a jump often ends a trend.",
    )

    state_gain = Output("m", doc="What the update added to the whole state, per unit of error.")
    state_transition = Output("m", "m", doc="A, in the basis that the state is held in.")
    complexity = Output(doc="The order count of equation 44, for `bayesian_mixer`.")

    x = State("m", doc="The parameters, then their trends, as predicted for the next sample.")
    P = State("m", "m", doc="The covariance of x.")
    owner = Constant("m", doc="The parameter that each element of x belongs to.")
    degree = Constant("m", doc="1 for a slope, 2 for a curvature, and so on; else 0.")
    product = Scratch("general", "general", doc="A P. Empty for a polynomial, which needs none.")

    def model(self) -> TrendModel:
        if self.is_given("varying_transition"):
            shape = self.shape_of("varying_transition") or (1, 1)
            m = shape[0]
            if shape != (m, m) or m < len(self.phi) or self.is_given("transition"):
                raise SettingError(
                    "varying_transition",
                    "expected a square matrix at least as large as `phi`, and no `transition`.",
                )
            n = len(self.phi)
            return TrendModel(np.eye(m), np.arange(float(m)) % n, np.zeros(m), m / n + 1)
        if self.is_given("transition"):
            matrix = self.transition.reshape(self.shape_of("transition"))
            return given_model(matrix, len(self.phi))
        return ready_model(self.order, self.autoregressive, self.season, len(self.phi))

    def sizes(self) -> Mapping[str, int]:
        model = self.model()
        return {"m": len(model.owner), "general": 0 if model.is_polynomial else len(model.owner)}

    def setup(self) -> None:
        n, prior, model = len(self.phi), self.prior(), self.model()
        self.theta = self.next_theta = self.x[:n] = self.initial_theta
        self.covariance = self.next_covariance = self.P[:n, :n] = prior
        self.state_transition, self.complexity = model.transition, model.complexity
        self.owner, self.degree = model.owner, model.degree
        if len(self.slope_boost) > 1:
            raise SettingError("slope_boost", "expected a scalar.")
        if len(self.slope_boost) and len(self.boost) > n * n:
            raise SettingError("slope_boost", "`boost` already covers the slopes. Drop this.")

    def step(self) -> None:
        self.add_correction(self.x)
        self.add_boost(self.P, 0, 1.0)  # spelt out, so that both calls are compiled as one
        n = len(self.phi)
        if len(self.slope_boost) and len(self.x) > n and self.degree[n] * self.slope_boost[0] > 0.0:
            self.add_boost(self.P, n, self.slope_boost[0])
        is_whole = self.predict(self.x)
        share = 0.0
        if is_whole:
            self.open_priors()
            if self.has_moving_cap():
                self.guard()
            share = self.update(self.x, self.P)
        self.estimate_noise()
        for i in range(len(self.x)):
            self.state_gain[i] = self.direction[i] * share if is_whole else 0.0
        if not self.has_moving_cap():
            self.guard()
        if is_whole:
            self.copy_levels(self.theta, self.covariance)
        else:
            for i in range(min(n, len(self.correction))):
                self.theta[i] += 0.0 if missing(self.correction[i]) else self.correction[i]
        for k in range(len(self.varying_transition)):
            if not missing(self.varying_transition[k]):
                self.state_transition[k // len(self.x), k % len(self.x)] = self.varying_transition[
                    k
                ]
        if len(self.product):
            self.follow_transition()
        elif is_whole:
            self.follow_polynomials()
        self.copy_levels(self.next_theta, self.next_covariance)

    def open_priors(self) -> None:
        """Give a parameter its initial variances, which for the trends depend on the memory."""
        n, rate = len(self.phi), max(1.0 - self.forgetting, SLOWEST_TREND)
        for j in range(n):
            is_first = self.follow_scale(j)
            if is_first:
                self.P[j, j] += AUTO_COVARIANCE / self.power[j]
            if is_first or (len(self.initial_covariance) > 0 and self.weight == 0.0):
                for i in range(n, len(self.x)):
                    if self.owner[i] == j:
                        self.P[i, i] += self.P[j, j] * rate ** (2.0 * self.degree[i])

    def guard(self) -> None:
        n = len(self.phi)
        # Trends that cancel each other never show in a parameter, and would wind up unseen.
        if not len(self.product) and not self.needs_guard(self.P):
            return
        self.end_decay(self.x)
        for j in range(len(self.product) or n):
            excess = self.excess(self.P[j, j], int(self.owner[j]))
            if excess > 1.0:
                self.pin(self.P, j, excess)
                for i in range(n, len(self.x)):
                    if self.owner[i] == j:
                        self.x[i] = 0.0

    def follow_polynomials(self) -> None:
        """From the top down, add each degree to the one below: in x, and both ways in P."""
        x, P, n, m = self.x, self.P, len(self.phi), len(self.x)
        for first in range(m - 2 * n, -1, -n):
            for i in range(n):
                x[first + i] += x[first + n + i]
                for j in range(m):
                    P[first + i, j] += P[first + n + i, j]
            for i in range(m):
                for j in range(n):
                    P[i, first + j] += P[i, first + n + j]
            for i in range(n):  # only this block has its sums in two orders
                for j in range(i):
                    P[first + i, first + j] = P[first + j, first + i]

    def follow_transition(self) -> None:
        x, P, A, AP, m = self.x, self.P, self.state_transition, self.product, len(self.x)
        for i in range(m):
            self.direction[i] = 0.0
            for j in range(m):
                AP[i, j] = 0.0
            for k in range(m):
                if A[i, k] != 0.0:
                    self.direction[i] += A[i, k] * x[k]
                    for j in range(m):
                        AP[i, j] += A[i, k] * P[k, j]
        for i in range(m):
            x[i] = self.direction[i]
            for j in range(i + 1):
                P[i, j] = 0.0
            for k in range(m):
                if A[i, k] != 0.0:
                    for j in range(i + 1):
                        P[i, j] += A[i, k] * AP[j, k]
            for j in range(i + 1):
                P[j, i] = P[i, j] = flushed(P[i, j])  # a mode that dies out

    def copy_levels(self, theta: Array, covariance: Array) -> None:
        for i in range(len(theta)):
            theta[i] = self.x[i]
            for j in range(len(theta)):
                covariance[i, j] = self.P[i, j]
