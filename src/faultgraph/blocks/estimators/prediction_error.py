from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._covariance import add_covariance, checked_covariance
from faultgraph.blocks._flushing import TINY, flush, flush_rows, flushed
from faultgraph.blocks._linear import inner
from faultgraph.blocks.estimators._estimator import correct
from faultgraph.core.block import (
    Array,
    Block,
    Constant,
    Input,
    Labels,
    Output,
    Scratch,
    Setting,
    SettingError,
    State,
    holds,
    missing,
    rarely,
    seldom,
)

HEAD_START = 10.0
"""The gain starts as if this many samples had been seen. Without it the first step wipes out P."""
SCALE_SAMPLES = 20.0
RADIUS = 0.98
"""The roots of the noise polynomial are kept inside this circle."""
HALVINGS = 10
CAP_RATIO = 1e6


class PredictionError(Block):
    """The recursive prediction-error estimator of an ARMA or ARMAX model.

        y(t)   = phi'a + e(t) + c[0] e(t-1) + ... ,  theta = [a, c]
        error  = y - [phi, past errors]'theta
        psi    = [phi, past errors] - c[0] psi(t-1) - ...     the error's gradient, negated
        step   = 1 / (n + 10) + 1 - forgetting                at the n-th sample
        R      = R + step (psi psi' - R)
        theta  = theta + step R^-1 psi error

    It keeps P = step R^-1, as `rls` does, and has the same ports. A move that would make the
    inverse noise filter unstable is halved until it does not. With `forgetting: 1` it tends to the
    maximum-likelihood estimate. With `auto`, the first 20 samples only measure the scales.
    On a missing sample the estimate is kept, `error` is NaN, and the noise is taken as 0.

    Source: Ljung and Söderström (1983), with a step that stays above 0.
    """

    phi = Input("n", optional=True, doc="Past outputs and inputs, from `arx_regressor`.")
    y = Input(doc="The measurement.")
    nc = Setting(default=1, at_least=0, doc="How many past errors the model has.")
    forgetting = Input(
        default=1.0,
        above=1 / (1 + HEAD_START),
        at_most=1,
        doc="1 less the lasting part of the step.",
    )
    boost = Input("*", optional=True, doc="Added to P before this update, as in `rls`.")
    initial_covariance = Setting(
        default="auto", above=0, doc="The diagonal of P. `auto` follows each regressor's scale."
    )
    initial_theta = Setting("m", default=0.0, doc="The estimate before sample 0.")

    theta = Output("m", doc="[a, c], after this sample's update.")
    error = Output(doc="The error of the prediction, before the update.")
    gain = Output("m", doc="What the update added to theta, per unit of error.")
    covariance = Output("m", "m", doc="P of theta, after the update.")
    variance = Output(doc="The estimated variance of the noise.")
    next_theta = Output("m", doc="theta as predicted for the next sample.")
    next_covariance = Output("m", "m", doc="P of theta as predicted for the next sample.")
    leverage = Output(doc="psi'P psi, before the update.")

    is_auto = Constant()
    regressor = State("m", doc="phi, then the past errors.")
    gradients = State("depth", "m", doc="psi now, one sample ago, and so on.")
    count = State(doc="n, the number of updates.")
    measured = State(doc="With `auto`: how many samples have gone into `power`.")
    power = State("m", doc="The mean square of each regressor at the start.")
    moved = Scratch("m")
    polynomial = Scratch("depth")

    example = {"phi": "x", "y": "y", "nc": 2, "forgetting": 0.99}

    def sizes(self) -> Mapping[str, int]:
        if len(self.phi) + self.nc == 0:
            raise SettingError("nc", "the model is empty. Wire `phi`, or raise `nc`.")
        return {"m": len(self.phi) + self.nc, "depth": self.nc + 1}

    def labels(self) -> Mapping[str, Labels]:
        given = self.labels_of("phi") or tuple(f"phi[{i}]" for i in range(len(self.phi)))
        labels = given + tuple(f"e[t-{1 + j}]" for j in range(self.nc))
        return dict.fromkeys(("theta", "gain", "next_theta"), labels)

    def setup(self) -> None:
        m = len(self.theta)
        checked_covariance(self, "boost", m)
        if not is_inside(self.initial_theta[len(self.phi) :], np.zeros(self.nc + 1)):
            raise SettingError("initial_theta", f"its noise polynomial has a root beyond {RADIUS}.")
        self.theta = self.next_theta = self.initial_theta
        self.is_auto = float(missing(self.initial_covariance))
        if not self.is_auto:
            self.covariance = self.next_covariance = self.initial_covariance * np.eye(m)
            self.power[:] = 1.0 / self.initial_covariance

    def step(self) -> None:
        n, m = len(self.phi), len(self.theta)
        add_covariance(self.covariance, self.boost)
        for i in range(n):
            self.regressor[i] = self.phi[i]
        for i in range(m):
            self.gain[i] = 0.0
        self.error = self.y - inner(self.regressor, self.theta)
        is_whole = not missing(self.error) and 1.0 / (1.0 + HEAD_START) < self.forgetting <= 1.0
        self.filter_gradient(is_whole)
        if rarely(not is_whole):
            self.error = self.leverage = np.nan
        elif not self.is_auto or self.has_scales():
            self.update()
        for j in range(m - 1, n - 1, -1):
            self.regressor[j] = self.regressor[j - 1] if j > n else self.error if is_whole else 0.0
        for i in range(m):
            self.next_theta[i] = self.theta[i]
            for j in range(m):
                self.next_covariance[i, j] = self.covariance[i, j]

    def filter_gradient(self, is_whole: bool) -> None:
        psi, n = self.gradients, len(self.phi)
        for i in range(len(self.theta)):
            value = self.regressor[i]
            for j in range(self.nc, 0, -1):
                psi[j, i] = flushed(psi[j - 1, i])
                value -= self.theta[n + j - 1] * psi[j, i]
            psi[0, i] = value if is_whole else 0.0

    def has_scales(self) -> bool:
        """Measure the regressors, and give each its P once it has been seen to move."""
        if rarely(self.measured < SCALE_SAMPLES):
            self.measured += 1.0 if holds(self.y) else 0.0
            for i in range(len(self.theta)):
                value = self.phi[i] if i < len(self.phi) else self.y
                self.power[i] += value * value / SCALE_SAMPLES
            return False
        for i in range(len(self.theta)):
            if rarely(self.power[i] == 0.0):
                self.power[i] = self.regressor[i] ** 2
                if self.count > 0.0 and self.power[i] > 0.0:
                    self.covariance[i, i] += self.step_size(0.0) / self.power[i]
            if rarely(self.count == 0.0) and self.power[i] > 0.0:
                self.covariance[i, i] += self.step_size(0.0) / self.power[i]
        return True

    def step_size(self, count: float) -> float:
        return 1.0 / (count + HEAD_START) + 1.0 - self.forgetting

    def update(self) -> None:
        m, P = len(self.theta), self.covariance
        step = self.step_size(self.count + 1.0)
        memory = self.step_size(self.count) * (1.0 - step) / step  # the forgetting factor of RLS
        self.count += 1.0
        self.leverage = correct(self.moved, P, self.gain, self.gradients[0], 0.0, memory)
        is_idle = False
        for i in range(m):
            # Where no data come P would grow without end, so there it stops.
            is_capped = P[i, i] * self.power[i] > CAP_RATIO
            self.moved[i] = 1.0 if is_capped else 1.0 / np.sqrt(memory)
            is_idle |= is_capped
        for i in range(m):
            for j in range(m):
                P[i, j] *= self.moved[i] * self.moved[j]
        share = self.stable_share()
        for i in range(m):
            self.gain[i] *= share
            self.theta[i] += self.gain[i] * self.error
        self.variance += max(step, 1.0 / self.count) * (self.error**2 - self.variance)
        if rarely(is_idle or self.variance < TINY):
            self.end_decay()

    @seldom
    def end_decay(self) -> None:
        self.error, self.variance = flushed(self.error), flushed(self.variance)
        flush(self.theta)
        flush(self.regressor)
        flush_rows(self.covariance)

    def stable_share(self) -> float:
        """The largest of 1, 1/2, 1/4, ... of the move that keeps the noise filter stable, or 0."""
        share, n = 1.0, len(self.phi)
        for _ in range(HALVINGS + 1):
            for j in range(self.nc):
                self.moved[j] = self.theta[n + j] + share * self.gain[n + j] * self.error
            if is_inside(self.moved[: self.nc], self.polynomial):
                return share
            share *= 0.5
        return 0.0


def is_inside(c: Array, work: Array) -> bool:
    """Whether all roots of z^n + c[0] z^(n-1) + ... lie within RADIUS: the Schur-Cohn test."""
    scale = 1.0
    for j in range(len(c)):
        scale /= RADIUS
        work[j] = c[j] * scale
    for last in range(len(c) - 1, -1, -1):
        reflection = work[last]
        if rarely(not abs(reflection) < 1.0):
            return False
        for j in range((last + 1) // 2):
            low, high = work[j], work[last - 1 - j]
            work[j] = (low - reflection * high) / (1.0 - reflection**2)
            work[last - 1 - j] = (high - reflection * low) / (1.0 - reflection**2)
    return True
