from math import copysign

import numpy as np

from faultgraph.blocks._flushing import flush, flush_rows, flushed, is_flush_due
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

NOISES_PER_UNIT = 3.3
RIDGE = 1e-10
SMALLEST = 1e-200


class RecursiveLasso(Block):
    """Tracks theta in y = phi'theta + noise, and keeps it still unless the data insist.

    With R and r the windowed sums of phi phi' and phi y, coordinate descent minimises

        theta'R theta / 2 - r'theta + lambda sum of w[p] scale[p] |theta[p] - last theta[p]|

        lambda = penalty sqrt(2 variance ln n) g
        g      = the root of the sum of the window's squared weights; t^(1/4) if it is infinite

    The first pass has w = 1. Each later one has w = 1 / (floor + the size of the move before),
    which cancels small moves and frees large ones. `scale: 1` is the paper's rule. Left out, it
    follows each regressor, and moves are measured against the noise, so that units do not matter.

    The window is exponential if `forgetting` is below 1, finite if `window` is set, else infinite.
    `boost` makes it forget as a rise in the diagonal of P = 1/R would, and empties a finite window.
    On a missing sample the estimate is kept and `error` is NaN.

    Source: the on-line LASSO paper, algorithms 1 and 2. The free scale and `boost` are additions.
    """

    phi = Input("n", doc="The regressor.")
    y = Input(doc="The measurement that phi'theta predicts.")
    forgetting = Input(
        default=0.9, above=0, at_most=1, doc="The memory is 1 / (1 - forgetting) samples."
    )
    window = Setting(default=0, at_least=0, doc="Use only so many samples; 0 for no limit.")
    boost = Input("*", optional=True, doc="As for `rls`. Of a matrix, only the diagonal counts.")
    method = Setting(
        choices=("occd", "ocd"),
        default="occd",
        doc="`ocd` updates one parameter a sample, in turn, and ignores `sweeps` and `passes`.",
    )
    sweeps = Setting(default=5, at_least=1, at_most=100_000, doc="Over all parameters, a pass.")
    passes = Setting(default=2, at_least=1, at_most=100, doc="1 means no reweighting.")
    penalty = Input(default=0.1, at_least=0, doc="0 gives least squares.")
    floor = Input(default=0.01, above=0, doc="The paper's epsilon.")
    noise_variance = Input(optional=True, at_least=0, doc="If missing or 0, `variance` is used.")
    scale = Input("n", optional=True, above=0, doc="The size of each regressor.")
    initial_theta = Setting("n", default=0.0, doc="The estimate before sample 0.")
    invert = Setting(
        default=True, doc="Work out `gain`, `covariance` and `leverage`, at a cost of n³."
    )

    theta = Output("n", doc="The estimate, after this sample's update.")
    error = Output(doc="y - phi'theta, before the update.")
    gain = Output("n", doc="P phi: the gain of least squares on the same window.")
    covariance = Output("n", "n", doc="P, the inverse of R.")
    variance = Output(doc="The estimated variance of the noise.")
    next_theta = Output("n", doc="The same as theta.")
    next_covariance = Output("n", "n", doc="The same as covariance.")
    leverage = Output(doc="phi'P phi, before the update.")

    R = State("n", "n")
    r = State("n")
    weight = State(doc="The sum of the window's weights.")
    square_weight = State(doc="The sum of their squares.")
    turn = State(integer=True, doc="The parameter that `ocd` updates next.")
    past_phi = State("window", "n")
    past_y = State("window")
    past_weight = State("window")
    position = State(integer=True)
    limit = Scratch("n", doc="How hard the data must pull at each parameter to move it.")
    column = Scratch("n")

    example = {"phi": "x", "y": "y"}

    def setup(self) -> None:
        n = len(self.phi)
        if self.shape_of("boost") not in ((0,), (), (n,), (n, n)):
            raise SettingError("boost", f"expected a scalar, a vector of {n} or a square matrix.")
        if 0 < self.window < n:
            raise SettingError(
                "window", f"{self.window} samples cannot determine {n} parameters. Lengthen it."
            )
        self.theta = self.next_theta = self.initial_theta

    def step(self) -> None:
        n = len(self.phi)
        self.take_boost()
        error, leverage = self.y, 0.0
        for i in range(n):
            error -= self.phi[i] * self.theta[i]
            for j in range(n if self.invert else 0):
                leverage += self.phi[i] * self.covariance[i, j] * self.phi[j]
            self.gain[i] = 0.0
        if missing(error * error) or not 0.0 < self.forgetting <= 1.0:
            self.error = self.leverage = np.nan
            return
        self.error, self.leverage = error, leverage
        self.accumulate()
        square = error * error * self.forgetting / (self.forgetting + leverage)
        self.variance += (square - self.variance) / self.weight
        self.descend()
        if is_flush_due(self.sample):
            self.variance = flushed(self.variance)
            flush(self.theta)
            flush(self.r)
            flush_rows(self.R)
        if self.invert:
            self.update_covariance()
        for i in range(n):
            self.next_theta[i] = self.theta[i]

    def descend(self) -> None:
        n, theta, last = len(self.phi), self.theta, self.next_theta
        sigma = np.sqrt(self.noise_variance if self.noise_variance > 0.0 else self.variance)
        growth = np.sqrt(self.square_weight)
        if self.forgetting == 1.0 and self.window == 0:
            growth = np.sqrt(growth)
        level = self.penalty * np.sqrt(2.0 * np.log(max(n, 2))) * sigma * growth
        unit = 1.0 if len(self.scale) else NOISES_PER_UNIT * sigma + SMALLEST
        for done in range(self.passes if self.method == "occd" else 1):
            for p in range(n):
                size = self.scale[p] if len(self.scale) else np.sqrt(self.R[p, p] / self.weight)
                self.limit[p] = level * size
                if done:
                    self.limit[p] /= self.floor + abs(theta[p] - last[p]) * size / unit
            if self.method == "ocd":
                self.minimise(self.turn)
                self.turn = self.turn + 1 if self.turn + 1 < n else 0
            else:
                for _ in range(self.sweeps):
                    for p in range(n):
                        self.minimise(p)

    def minimise(self, p: int) -> None:
        """The best theta[p] with the others held: a soft threshold about its last value."""
        pull = self.r[p]
        for q in range(len(self.phi)):
            pull -= self.R[p, q] * (self.next_theta[q] if q == p else self.theta[q])
        self.theta[p] = self.next_theta[p]
        if abs(pull) > self.limit[p] and self.R[p, p] > 0.0:
            self.theta[p] += (pull - copysign(self.limit[p], pull)) / self.R[p, p]

    def accumulate(self) -> None:
        if self.window == 0:
            self.add(self.forgetting, 1.0, self.phi, self.y)
            return
        at = self.position
        leaving = self.past_weight[at]
        self.add(1.0, -leaving, self.past_phi[at], self.past_y[at])
        # Subtracting leaves rounding behind. Sum afresh once a turn, or if most of a sum has gone.
        is_stale = at == 0
        for p in range(len(self.phi)):
            is_stale |= leaving * self.past_phi[at, p] ** 2 > 1e3 * self.R[p, p]
            self.past_phi[at, p] = self.phi[p]
        for k in range(self.window if self.forgetting < 1.0 else 0):
            self.past_weight[k] *= self.forgetting
        self.past_y[at], self.past_weight[at] = self.y, 1.0
        self.position = at + 1 if at + 1 < self.window else 0
        self.add(0.0 if is_stale else self.forgetting, 1.0, self.phi, self.y)
        for k in range(self.window if is_stale else 0):
            if k != at:
                self.add(1.0, self.past_weight[k], self.past_phi[k], self.past_y[k])

    def add(self, kept: float, weight: float, phi: Array, y: float) -> None:
        """Scale all the sums, and add one sample with a weight, which is negative to remove it."""
        self.weight = kept * self.weight + weight
        self.square_weight = kept * kept * self.square_weight + weight * abs(weight)
        for i in range(len(phi)):
            self.r[i] = kept * self.r[i] + weight * phi[i] * y
            for j in range(len(phi)):
                self.R[i, j] = kept * self.R[i, j] + weight * (phi[i] * phi[j])
        for i in range(len(phi)):
            if self.R[i, i] < SMALLEST:
                self.r[i] = 0.0
                for j in range(len(phi)):
                    self.R[i, j] = self.R[j, i] = 0.0

    def take_boost(self) -> None:
        n, given = len(self.phi), len(self.boost)
        for p in range(n if given else 0):
            boost = self.boost[0 if given == 1 else p if given == n else p * n + p]
            if not 0.0 < boost < np.inf:
                continue
            for k in range(self.window):
                self.past_weight[k] = 0.0
            if self.window:
                self.add(0.0, 0.0, self.next_theta, 0.0)
            # Sherman and Morrison's formula, for P[p, p] += boost.
            share = 1.0 / (1.0 / boost + self.R[p, p] * (1.0 + RIDGE))
            along = self.r[p] * share
            for i in range(n):
                self.column[i] = self.R[p, i]
            for i in range(n):
                self.r[i] -= self.column[i] * along
                for j in range(n):
                    self.R[i, j] -= self.column[i] * self.column[j] * share

    def update_covariance(self) -> None:
        """Invert R by bordering. A parameter that the window does not determine gets zeros."""
        n, P, v = len(self.phi), self.covariance, self.column
        for k in range(n):
            own = self.R[k, k]
            for i in range(k):
                v[i] = 0.0
                for j in range(k):
                    v[i] += P[i, j] * self.R[k, j]
                own -= self.R[k, i] * v[i]
            P[k, k] = 1.0 / own if own > RIDGE * self.R[k, k] else 0.0
            for i in range(k):
                P[i, k] = P[k, i] = -v[i] * P[k, k]
                for j in range(k):
                    P[i, j] += v[i] * v[j] * P[k, k]
        for i in range(n):
            for j in range(n):
                self.gain[i] += P[i, j] * self.phi[j]
                self.next_covariance[i, j] = P[i, j]
