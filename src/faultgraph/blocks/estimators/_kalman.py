"""What all Kalman filters share: their ports, and the update of a factored covariance."""

import numpy as np

from faultgraph.blocks._covariance import add_covariance, checked_covariance
from faultgraph.blocks._factored import (
    add_joint,
    add_square,
    column_entry,
    condition,
    covariance_entry,
    decompose,
    expand,
    set_factor,
    start_joint,
)
from faultgraph.blocks._flushing import flush, flush_rows
from faultgraph.core.block import Array, Block, Input, Output, Scratch, Setting


class Kalman(Block, register=False):
    """The uncertainty is a weighted sum of squares: of the rows of `deviations`.

    A filter sizes `n`, `m`, `rows` and `both`, which is m + n. Its `step` calls `take_prior`,
    sets `error`, `deviations` and `weights`, and calls `correct`. It then moves the state's
    part of each row on to the next sample, and calls `spread_ahead`.
    """

    y = Input("m", doc="The measurements.")
    u = Input("*", optional=True, doc="The known inputs.")
    process_noise = Input("*", doc="Q, per sample: a scalar, a diagonal or a matrix.")
    measurement_noise = Input("*", default=1.0, doc="R, in the same forms.")
    boost = Input("*", optional=True, doc="Added to P before this update, in the same forms.")
    initial_theta = Setting("n", default=0.0, doc="The state expected at sample 0.")
    initial_covariance = Setting("*", default=1e4, doc="Its covariance, in the same forms.")

    theta = Output("n", doc="The state, after this sample's update.")
    error = Output("m", doc="The innovation: y less its prediction.")
    gain = Output("n", "m", doc="What the update added to the state, per unit of error.")
    covariance = Output("n", "n", doc="P, after the update.")
    variance = Output("m", "m", doc="S, the covariance of the innovation.")
    next_theta = Output("n", doc="The state predicted for the next sample.")
    next_covariance = Output("n", "n", doc="P predicted for the next sample.")
    score = Output("m", doc="The innovation whitened by S's Cholesky factor: unit normal if well.")
    log_likelihood = Output(doc="Of all samples so far.")
    factor = Output("n", "n", doc="`covariance` as L D L': D on the diagonal, and L below it.")
    next_factor = Output("n", "n", doc="The same of `next_covariance`.")

    deviations = Scratch("rows", "both", doc="Each row is of the measurements, then the state.")
    weights = Scratch("rows")
    joint = Scratch("both", "both")

    def setup(self) -> None:
        n = len(self.theta)
        checked_covariance(self, "process_noise", n)
        checked_covariance(self, "measurement_noise", len(self.y))
        checked_covariance(self, "boost", n)
        self.covariance = self.next_covariance = checked_covariance(self, "initial_covariance", n)

    def take_prior(self) -> None:
        """Make `next_factor` this sample's prior, boost included."""
        n, prior = len(self.theta), self.next_factor
        # At the start, after an edit, or from a state saved without it, the factor is out of date.
        is_stale = False
        for i in range(n):
            is_stale |= covariance_entry(prior, i, i) != self.next_covariance[i, i]
        if is_stale:
            for i in range(n):
                for j in range(i + 1):
                    prior[i, j] = self.next_covariance[i, j]
            decompose(prior, n)
        if len(self.boost):
            set_factor(self.factor, self.boost)
            for j in range(n):
                if self.factor[j, j] > 0.0:
                    for i in range(n):
                        self.theta[i] = column_entry(self.factor, i, j)
                    add_square(prior, self.theta, self.factor[j, j])

    def correct(self) -> None:
        n, m, joint = len(self.theta), len(self.y), self.joint
        self.variance[:] = 0.0
        add_covariance(self.variance, self.measurement_noise)
        start_joint(joint, self.variance, self.error)
        for c in range(len(self.weights)):
            _add_leading_square(self.variance, self.deviations[c], self.weights[c])
            add_joint(joint, self.deviations[c], self.weights[c], self.error)
        for i in range(n):
            self.theta[i] = self.next_theta[i]
            for j in range(m - 1, -1, -1):
                self.gain[i, j] = joint[m + i, j]
                for k in range(j + 1, m):
                    self.gain[i, j] -= self.gain[i, k] * joint[k, j]
        condition(joint, self.error, self.score, self.theta, self.factor)
        expand(self.factor, self.covariance)
        for j in range(m):
            if joint[j, j] > 0.0:
                square = self.score[j] * self.score[j]
                self.log_likelihood -= 0.5 * (np.log(2.0 * np.pi * joint[j, j]) + square)

    def spread_ahead(self) -> None:
        set_factor(self.next_factor, self.process_noise)
        for c in range(len(self.weights)):
            add_square(self.next_factor, self.deviations[c, len(self.y) :], self.weights[c])
        flush(self.next_theta)
        flush_rows(self.next_factor)
        expand(self.next_factor, self.next_covariance)


def _add_leading_square(total: Array, vector: Array, weight: float) -> None:
    for i in range(len(total)):
        for j in range(i + 1):
            total[i, j] = total[j, i] = total[i, j] + weight * vector[i] * vector[j]
