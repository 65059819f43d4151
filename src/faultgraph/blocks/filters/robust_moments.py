from collections.abc import Iterator

import numpy as np

from faultgraph.blocks.filters._record import TrainingRecord
from faultgraph.blocks.filters.training_moments import ROUNDING
from faultgraph.core.block import Output
from faultgraph.core.errors import FaultgraphWarning


class RobustMoments(TrainingRecord):
    """Like `training_moments`, but neither a wild value nor a long gap spoils them.

    It keeps the training samples, and leaves out with a warning any value that is ten times the
    range of the bulk away from it, such as an instrument's overload code. If over a quarter of
    the samples are empty, training goes on until enough have come, also with a warning.

    A missing element is replaced by its last reading, which errs towards a wider healthy region.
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
        is_read = np.isfinite(rows)
        latest = np.maximum.accumulate(is_read * np.arange(len(rows))[:, None])
        latest = np.maximum(latest, is_read.argmax(axis=0))
        rows = np.nan_to_num(np.take_along_axis(rows, latest, axis=0))
        mean, scale = rows.mean(axis=0), (rows - rows[0]).std(axis=0, ddof=1)
        scale[scale <= ROUNDING * np.abs(mean)] = 0.0
        scores = (rows - mean) / np.where(scale > 0.0, scale, np.inf)
        self.mean, self.scale, self.correlation = mean, scale, scores.T @ scores / (len(rows) - 1)
