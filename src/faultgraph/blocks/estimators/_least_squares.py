"""What recursive least-squares estimators share: their settings, the update and its guards."""

import numpy as np

from faultgraph.blocks._covariance import checked_covariance
from faultgraph.blocks._flushing import TINY, flush, flushed
from faultgraph.blocks.estimators._estimator import AUTO_COVARIANCE, SMALLEST_POWER, EstimatorPorts
from faultgraph.core.block import (
    Array,
    Constant,
    Input,
    Scratch,
    Setting,
    SettingError,
    State,
    missing,
    rarely,
)

CAP_RATIO = 10.0


class LeastSquares(EstimatorPorts, register=False):
    """The state x has m elements, of which the first n are the parameters.

    P is its covariance, in units of the noise variance.
    """

    forgetting = Input(
        default=0.98, above=0, at_most=1, doc="The memory is 1 / (1 - forgetting) samples."
    )
    boost = Input(
        "*",
        optional=True,
        doc="Added to P before this update: a scalar or vector to the diagonal, or a matrix.",
    )
    correction = Input(
        "*", optional=True, doc="Added to theta, or to the whole state, before this update."
    )
    error_limit = Input(
        "*",
        optional=True,
        at_least=0,
        doc="Nothing is learnt from an outlier: an error above this times "
        "sqrt(1 + leverage / forgetting). 0 means no limit.",
    )
    initial_covariance = Setting(
        "*",
        default="auto",
        doc="A scalar or vector for the diagonal of P, or a matrix. "
        "`auto` follows each regressor's own scale, so that units do not matter.",
    )
    max_covariance = Setting(
        "*",
        optional=True,
        above=0,
        doc="The wind-up guard halves this for any diagonal element of P above it. "
        "By default 10 times the initial value.",
    )

    squares = State(doc="The weighted sum of squared residuals.")
    weight = State(doc="The sum of their weights.")
    power = State("n", doc="With `auto`: the recent mean square of each regressor.")
    inverse_cap = Constant("n", doc="1 / the limit on P's diagonal; with `auto`, on P x power.")
    direction = Scratch("m", doc="P phi.")

    def prior(self) -> Array:
        """Check the covariance settings, set the caps, and return the initial P of theta."""
        n, m = len(self.phi), len(self.direction)
        self.finite_covariance("boost", m if self.shape_of("boost") == (m, m) else n)
        if self.shape_of("correction") not in ((0,), (n,), (m,)) and len(self.correction) * n != 1:
            lengths = " or ".join(map(str, sorted({n, m})))
            raise SettingError("correction", f"expected a vector of {lengths}.")
        if len(self.error_limit) > 1:
            raise SettingError("error_limit", "expected a scalar.")
        prior = self.finite_covariance("initial_covariance", n)
        if len(self.max_covariance) not in (0, 1, n):
            raise SettingError("max_covariance", f"expected a scalar or a vector of {n}.")
        initial = np.where(np.diag(prior) > 0, np.diag(prior), prior.max() or np.inf)
        by_default = CAP_RATIO * (AUTO_COVARIANCE if self.has_moving_cap() else initial)
        self.inverse_cap[:] = 1 / (self.max_covariance if len(self.max_covariance) else by_default)
        return prior

    def finite_covariance(self, key: str, size: int) -> Array:
        if not np.isfinite(getattr(self, key)).all():
            raise SettingError(key, "must be finite and symmetric positive semidefinite.")
        return checked_covariance(self, key, size, f", since `phi` has {size} elements")

    def predict(self, x: Array) -> bool:
        """Work out the error. Returns whether the sample is whole enough to learn from."""
        error = self.y
        for i in range(len(self.phi)):
            error -= self.phi[i] * x[i]
        self.error = error
        is_lost = missing(error * error if len(self.error_limit) else error)
        if is_lost or rarely(not 0.0 < self.forgetting <= 1.0):
            self.error = self.leverage = np.nan
            for i in range(len(self.gain)):
                self.gain[i] = 0.0
            return False
        return True

    def follow_scale(self, j: int) -> bool:
        """With `auto`, track the size of regressor j. Returns whether it has just come alive."""
        square = self.phi[j] * self.phi[j]
        if len(self.initial_covariance) or square < SMALLEST_POWER:
            return False
        is_first = rarely(self.power[j] == 0.0)
        if not is_first and self.is_outlier(0.0):
            return False  # a spike among the lags would lower the cap for a long time
        rate = 1.0 if is_first else max(1.0 - self.forgetting, 1e-3)
        self.power[j] += rate * (square - self.power[j])
        return is_first

    def has_moving_cap(self) -> bool:
        """Whether the caps follow the regressors, and so must be applied before the update."""
        return not len(self.initial_covariance) and not len(self.max_covariance)

    def excess(self, variance: float, j: int) -> float:
        """A variance as a multiple of parameter j's cap."""
        ratio: float = variance * self.inverse_cap[j]
        return ratio * self.power[j] if self.has_moving_cap() else ratio

    def needs_guard(self, P: Array, share: float = 1.0) -> bool:
        """Whether any variance is above this share of its cap, or the errors have died away."""
        found = self.squares < TINY
        for j in range(len(self.phi)):
            found |= self.excess(P[j, j], j) > share
        return rarely(found)

    def end_decay(self, x: Array) -> None:
        self.squares = flushed(self.squares)
        flush(x)

    def add_boost(self, P: Array, at: int = 0, factor: float = 1.0) -> None:
        """Add `factor` times the boost to the part of P that starts in row and column `at`."""
        n, boost = len(self.phi), self.boost
        is_due = False
        for i in range(len(boost)):
            is_due |= abs(boost[i]) > 0.0
        if not rarely(is_due):
            return
        size = n if len(boost) <= n * n else len(P)
        for i in range(size):
            if len(boost) <= n:
                P[at + i, at + i] += factor * _usable(max(boost[i if len(boost) == n else 0], 0.0))
            else:
                for j in range(size):
                    both = boost[i * size + j] + boost[j * size + i]
                    P[at + i, at + j] += factor * _usable(0.5 * both)

    def add_correction(self, x: Array) -> None:
        for i in range(len(self.correction)):
            x[i] += _usable(self.correction[i])

    def is_outlier(self, leverage: float) -> bool:
        if not len(self.error_limit) or not self.error_limit[0] > 0.0:
            return False
        ratio = self.error / self.error_limit[0]
        is_beyond: bool = ratio * ratio > 1.0 + leverage / self.forgetting
        return is_beyond

    def update(self, x: Array, P: Array) -> float:
        """Learn from the error. Returns what makes the whole gain of `direction`."""
        phi, v, forgetting = self.phi, self.direction, self.forgetting
        for j in range(len(x)):
            v[j] = P[0, j] * phi[0]
        for i in range(1, len(phi)):
            for j in range(len(x)):
                v[j] += P[i, j] * phi[i]
        q = phi[0] * v[0]
        for i in range(1, len(phi)):
            q += phi[i] * v[i]
        is_outlier = self.is_outlier(q)
        share = 0.0 if is_outlier else 1.0 / (forgetting + q)
        growth = 1.0 / forgetting
        shrink, move = share * growth, share * self.error
        for i in range(len(x)):
            x[i] += v[i] * move
        for i in range(len(x)):
            for j in range(len(x)):
                # v[i] * v[j] comes first, so that both triangles get the very same number.
                P[i, j] = P[i, j] * growth - v[i] * v[j] * shrink
        for i in range(len(phi)):
            self.gain[i] = v[i] * share
        self.leverage = q
        if not is_outlier:
            self.squares = forgetting * (self.squares + self.error * self.error * share)
            self.weight = forgetting * self.weight + 1.0
        return float(share)

    def estimate_noise(self) -> None:
        """Called on every path, so that compiled code need not divide while nothing reads it."""
        self.variance = self.squares / max(self.weight, 1.0)

    def pin(self, P: Array, j: int, excess: float) -> None:
        """Bring P[j, j] to half its cap, as if x[j] had been measured at its present value."""
        column, old, kept = self.direction, P[j, j], 0.5 / excess
        for i in range(len(P)):
            column[i] = P[j, i] / old
        for i in range(len(P)):
            for k in range(len(P)):
                if i != j and k != j:
                    P[i, k] = flushed(P[i, k] - column[i] * column[k] * (1.0 - kept) * old)
        for i in range(len(P)):
            P[i, j] = P[j, i] = flushed(column[i] * old * kept)


def _usable(value: float) -> float:
    return 0.0 if missing(value) else value
