from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._linear import factorize, inner, solve
from faultgraph.blocks.estimators._estimator import Estimator
from faultgraph.core.block import Output, Scratch, Setting, SettingError, State


class SlidingLeastSquares(Estimator):
    """Exact least squares on the last `window` samples: older ones have no weight at all.

        P = (sum of phi phi')⁻¹        theta = P (sum of phi y)
        recursive_residual = error / sqrt(1 + leverage)

    There is no prior, so until the window fills this is ordinary least squares on all samples,
    with the recursive residuals of Brown, Durbin and Evans (1975). A parameter that the window
    does not determine keeps its value and has 0 in P; `rank` shows when. A `boost` empties the
    window. A missing sample does not enter the window, and `error` is NaN.

    Nothing is ever subtracted from the sums, so an outlier leaves no rounding error behind: each
    time the ring of products fills, it is turned into the sums from each sample to its end.
    """

    window = Setting(default=50, at_least=1, doc="The number of samples in the fit.")

    gain = Output("n", doc="P phi. The sample that leaves the window moves theta too.")
    recursive_residual = Output(
        may_be_missing=True, doc="It has the noise's variance. NaN until the rank is full."
    )
    rank = Output(doc="How many parameters the window determines.")

    ring = State("window", "wide", "wide", doc="New products, then the last round's tail sums.")
    head = State("wide", "wide", doc="The sum of this round's products of [phi, y].")
    position = State(integer=True)
    count = State(integer=True)
    sums = Scratch("wide", "wide")
    factor = Scratch("n", "n")
    change = Scratch("n")

    def sizes(self) -> Mapping[str, int]:
        return {"wide": len(self.phi) + 1}

    def setup(self) -> None:
        super().setup()
        if self.window < len(self.phi):
            raise SettingError(
                "window", f"{self.window} samples cannot determine {len(self.phi)} parameters."
            )

    def step(self) -> None:
        n = len(self.phi)
        if self.is_boosted():
            self.count = self.position = 0
            self.head[:] = 0.0
        self.recursive_residual = np.nan
        if not self.predict():
            return
        self.leverage = 0.0
        for i in range(n):
            self.leverage += self.phi[i] * inner(self.covariance[i], self.phi)
        if self.rank == n:
            self.recursive_residual = self.error / np.sqrt(1.0 + self.leverage)
        self.slide()
        self.fit()
        self.publish()

    def slide(self) -> None:
        n, at = len(self.phi), self.position
        has_tail = self.count == self.window and at + 1 < self.window
        for i in range(n + 1):
            for j in range(n + 1):
                product = (self.phi[i] if i < n else self.y) * (self.phi[j] if j < n else self.y)
                self.ring[at, i, j] = product
                self.head[i, j] += product
                self.sums[i, j] = self.head[i, j] + (self.ring[at + 1, i, j] if has_tail else 0.0)
        self.count = min(self.count + 1, self.window)
        self.position = (at + 1) % self.window
        if self.position == 0:
            self.head[:] = 0.0
            for k in range(self.window - 2, 0, -1):
                for i in range(n + 1):
                    for j in range(n + 1):
                        self.ring[k, i, j] += self.ring[k + 1, i, j]

    def fit(self) -> None:
        n, sums = len(self.phi), self.sums
        for i in range(n):
            self.change[i] = sums[n, i] - inner(self.theta, sums[i])
            for j in range(n):
                self.factor[i, j] = sums[i, j]
                self.covariance[i, j] = 1.0 if i == j else 0.0
        self.rank = factorize(self.factor, n)
        solve(self.factor, self.change, n)
        for i in range(n):
            self.theta[i] += self.change[i]
            solve(self.factor, self.covariance[i], n)
            for j in range(i):
                self.covariance[i, j] = self.covariance[j, i]
        squares = sums[n, n]
        for i in range(n):
            self.gain[i] = inner(self.covariance[i], self.phi)
            squares -= self.theta[i] * (2.0 * sums[n, i] - inner(self.theta, sums[i]))
        if self.count > self.rank:
            self.variance = max(squares, 0.0) / (self.count - self.rank)
