import numpy as np

from faultgraph.blocks._covariance import add_covariance, checked_covariance
from faultgraph.blocks._linear import factorize, whiten
from faultgraph.core.block import (
    Block,
    Constant,
    Input,
    Output,
    Scratch,
    Setting,
    State,
    any_missing,
)


class ChiSquareTest(Block):
    """Tests a vector of residuals as a whole: are they larger than their covariance allows?

        statistic = the sum of x' covariance⁻¹ x over the last `window` samples

    For white normal residuals this is chi-square with n `window` degrees of freedom, which gives
    the default threshold. It sees a change of mean or of variance in any direction, and suits
    the innovations of `kalman_filter`. The window restarts after an alarm, and its first sample
    is the onset. A sample with a missing element is skipped.

    Source: Mehra and Peschon (1971).
    """

    x = Input("n", doc="Residuals whose healthy mean is zero.")
    covariance = Input("*", default=1.0, doc="Theirs: a scalar, a diagonal or a matrix.")
    window = Setting(default=1, at_least=1, doc="How many samples are summed.")
    confidence = Setting(
        default=0.999, above=0, below=1, doc="The share of healthy windows that raise no alarm."
    )
    threshold = Input(optional=True, above=0, doc="Replaces the one that `confidence` gives.")
    warm_up = Input(default=0, at_least=0, doc="How many first samples to ignore.")
    hold_off = Input(default=0, at_least=0, doc="How many samples to ignore after an alarm.")

    alarm = Output(event=True, doc="1 on the sample at which the sum passes the limit.")
    statistic = Output(doc="The sum.")
    onset = Output(doc="The first sample in the sum.")
    limit = Output(doc="The threshold in use.")

    quantile = Constant()
    squares = State("window")
    samples = State("window")
    count = State(integer=True, doc="The samples since the last restart.")
    seen = State()
    resting = State()
    factor = Scratch("n", "n")
    whitened = Scratch("n")

    example = {"x": "x", "window": 5}

    def setup(self) -> None:
        from scipy.special import chdtri

        checked_covariance(self, "covariance", len(self.x))
        self.quantile = self.limit = chdtri(len(self.x) * self.window, 1.0 - self.confidence)

    def step(self) -> None:
        self.alarm = 0.0
        if any_missing(self.x) or any_missing(self.covariance):
            return
        self.seen += 1.0
        self.resting -= 1.0
        if self.seen <= self.warm_up or self.resting >= 0.0:
            return
        self.squares[self.count % self.window] = self.distance()
        self.samples[self.count % self.window] = self.sample
        self.count += 1
        self.statistic = 0.0
        for k in range(min(self.count, self.window)):
            self.statistic += self.squares[k]
        self.onset = self.samples[self.count % self.window if self.count > self.window else 0]
        self.limit = self.quantile if np.isnan(self.threshold) else self.threshold
        if self.statistic > self.limit:
            self.alarm, self.count, self.resting = 1.0, 0, self.hold_off

    def distance(self) -> float:
        n = len(self.x)
        self.factor[:] = 0.0
        add_covariance(self.factor, self.covariance)
        factorize(self.factor, n)
        for i in range(n):
            self.whitened[i] = self.x[i]
        whiten(self.factor, self.whitened, n)
        total = 0.0
        for i in range(n):
            total += self.whitened[i] * self.whitened[i]
        return total
