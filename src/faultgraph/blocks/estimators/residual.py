import numpy as np

from faultgraph.core.block import Block, Input, Output, missing


class Residual(Block):
    """The residual generator: what an estimator is about to see, before it updates.

        error    = y - phi'theta
        leverage = phi'P phi
        gain     = P phi / (forgetting + leverage)
        variance = (forgetting + leverage) / forgetting

    Wire it to `previous(estimator.next_theta)` and `previous(estimator.next_covariance)`.
    Detectors behind it can then act on the estimator within the same sample.
    On a missing sample every output is NaN.

    Source: Zheng and Lin (2003), equations 4 and 5.
    """

    phi = Input("n", doc="The regressor.")
    y = Input(doc="The measurement.")
    theta = Input("n", doc="The parameters, as predicted for this sample.")
    covariance = Input("n", "n", default=0.0, doc="Their P, in units of the noise variance.")
    forgetting = Input(default=1.0, above=0, at_most=1, doc="That of the estimator.")

    error = Output(doc="The prediction error.")
    variance = Output(doc="The variance of the error, in units of the noise variance.")
    gain = Output("n", doc="The gain that the update will use, unless P is raised first.")
    leverage = Output(doc="phi'P phi.")

    example = {
        "phi": "x",
        "y": "y",
        "theta": [1, 0, -1],
        "covariance": [[2, 1, 0], [1, 2, 0], [0, 0, 1]],
    }

    def step(self) -> None:
        phi, n = self.phi, len(self.phi)
        error, leverage = self.y, 0.0
        for i in range(n):
            error -= phi[i] * self.theta[i]
            self.gain[i] = 0.0
            for j in range(n):
                self.gain[i] += self.covariance[i, j] * phi[j]
            leverage += phi[i] * self.gain[i]
        if missing(error):
            error = leverage = np.nan
        share = 1.0 / (self.forgetting + leverage)
        for i in range(n):
            self.gain[i] *= share
        self.error = error
        self.leverage = leverage
        self.variance = 1.0 + leverage / self.forgetting
