from faultgraph.blocks._flushing import flushed
from faultgraph.blocks._linear import inner
from faultgraph.blocks.estimators._estimator import VARIANCE_MEMORY, Estimator
from faultgraph.core.block import Input, State, missing


class Nlms(Estimator):
    """Normalised least mean squares: a gradient step a sample, with no matrix to wind up.

        gain  = rate phi / (regularization + phi'phi)
        theta = theta + gain error

    It is sturdier than `rls`, but slow when the regressors are correlated or differ in size.
    `covariance` is the multiple of the identity that gives this gain, and `variance` is the mean
    square error of about the last 100 samples. A `boost` makes this sample's rate 1.
    On a missing sample the estimate is kept and `error` is NaN.

    Source: Nagumo and Noda (1967).
    """

    rate = Input(default=0.5, above=0, below=2, doc="The share of each error that is removed.")
    regularization = Input(
        default=0.001, at_least=0, doc="Damps the step where phi'phi is below it."
    )

    count = State()

    def step(self) -> None:
        if not self.predict():
            return
        power = inner(self.phi, self.phi)
        size = (1.0 if self.is_boosted() else self.rate) / (self.regularization + power)
        if missing(size):
            size = 0.0
        for i in range(len(self.phi)):
            self.gain[i] = size * self.phi[i]
            self.theta[i] = flushed(self.theta[i] + self.gain[i] * self.error)
            self.next_theta[i] = self.theta[i]
            self.covariance[i, i] = self.next_covariance[i, i] = size
        self.leverage = size * power
        self.count = min(self.count + 1.0, VARIANCE_MEMORY)
        self.variance = flushed(
            self.variance + (self.error * self.error - self.variance) / self.count
        )
