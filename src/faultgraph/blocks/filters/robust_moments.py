from collections.abc import Iterator

import numpy as np

from faultgraph.blocks.filters._record import TrainingRecord
from faultgraph.blocks.filters._relations import RIDGE, mean_products
from faultgraph.blocks.filters.training_moments import ROUNDING
from faultgraph.core.block import Array, Output
from faultgraph.core.errors import FaultgraphWarning


class RobustMoments(TrainingRecord):
    """Like `training_moments`, but neither a wild value nor a long gap spoils them.

    It keeps the training samples, and leaves out with a warning any value that is ten times the
    range of the bulk away from it, such as an instrument's overload code. If over a quarter of
    the samples are empty, training goes on until enough have come, also with a warning.

    A missing element is inferred from the others, so gaps do not blur how they move together.
    One with too few readings for that is taken to move by itself.
    """

    example = {"x": "x", "training": 20}

    correlation = Output("size", "size", doc="Between every two elements.")
    mean = Output("size", doc="Of each element.")
    scale = Output("size", doc="The standard deviation of each element; 0 for a constant one.")
    finished = Output(event=True, doc="1 on the last training sample.")
    ready = Output(doc="1 from then on.")

    def step(self) -> None:
        self.finished = 0.0
        if self.ready == 0.0 and self.keep():
            self.finished = self.ready = 1.0
            self.due = True

    def fit(self) -> Iterator[FaultgraphWarning]:
        rows = yield from self.tame_rows()
        readings = np.isfinite(rows).sum(axis=0)
        for i in np.flatnonzero(readings > 1):
            x = rows[np.isfinite(rows[:, i]), i]
            self.mean[i], scale = x.mean(), (x - x[0]).std(ddof=1)
            self.scale[i] = scale if scale > ROUNDING * abs(self.mean[i]) else 0.0
        varies = self.scale > 0.0
        self.correlation = np.diag(varies * 1.0)
        # With few more readings than elements, the others would seem to explain all of one.
        count, size = len(rows), varies.sum()
        related = np.flatnonzero(varies & (readings >= min(1.5 * size, (count + size) / 2, count)))
        shift, covariance = _moments((rows - self.mean)[:, related] / self.scale[related])
        deviation = np.sqrt(np.diag(covariance))
        self.mean[related] += shift * self.scale[related]
        self.scale[related] *= deviation
        self.correlation[np.ix_(related, related)] = covariance / np.outer(deviation, deviation)


def _moments(scores: Array) -> tuple[Array, Array]:
    """The means and covariances of the columns."""
    count, size = scores.shape
    products = mean_products(np.column_stack([scores, np.ones(count)]))
    mean = products[-1, :-1]
    covariance = (products[:-1, :-1] - np.outer(mean, mean)) * count / (count - 1)
    readings = np.isfinite(scores).sum(axis=0)
    if gappy := np.flatnonzero(readings < count).tolist():
        # A fit to r rows understates the error in new ones by (1 - size / r)², as in generalised
        # cross-validation. The monitors' limits allow for that only as far as it holds of all rows.
        excess = ((1.0 - size / count) / (1.0 - size / readings[gappy])) ** 2 - 1.0
        inverse = np.linalg.inv(covariance + RIDGE * np.eye(size))
        covariance[gappy, gappy] += excess / inverse[gappy, gappy]
    return mean, covariance
