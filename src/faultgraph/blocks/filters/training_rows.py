from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.block import Array, Block, Due, Input, Labels, Output, Setting, State, missing

OVERLOAD_RANGES = 20.0
"""A training value that lies this many ranges from the median is an overload code."""
OVERLOAD = 1e30
FINEST = 1e-9
"""The least scale, as a share of the mean. Below it a signal only shows rounding."""
LARGEST_SCORE = 1e3


class TrainingRows(Block):
    """Keep the first rows for other blocks to fit, and standardise all that follow by them.

        score = (x - mean) / scale

    On the last training row `ready` turns on, and `rows` holds the scores of all of them.
    Overload codes among them count as missing. Later scores are clipped at 1000.
    """

    example = {"x": "x", "training": 20}

    x = Input("n", doc="A scalar or a vector.")
    training = Setting(integer=True, at_least=10, doc="The number of first rows that are healthy.")

    score = Output("n", initial=np.nan, may_be_missing=True, doc="Missing during training.")
    mean = Output("n")
    scale = Output("n", doc="The standard deviation.")
    moving = Output(doc="How many elements varied in training.")
    ready = Output(doc="1 from the last training row on.")
    rows = Output("training", "width", for_fit=True, may_be_missing=True)

    seen = State(integer=True)
    due = Due()

    def sizes(self) -> Mapping[str, int]:
        return {"width": len(self.x)}

    def labels(self) -> Mapping[str, Labels]:
        return {"rows": self.labels_of("x")}

    def step(self) -> None:
        for i in range(len(self.x)):
            if not self.ready:
                self.rows[self.seen, i] = self.x[i]
            elif missing(self.x[i]):
                self.score[i] = np.nan
            else:
                score = (self.x[i] - self.mean[i]) / self.scale[i]
                self.score[i] = min(max(score, -LARGEST_SCORE), LARGEST_SCORE)
        if not self.ready:
            self.seen += 1
            self.due = self.seen == self.training

    def fit(self) -> None:
        for i, column in enumerate(self.rows.T):
            tame = _is_tame(column)
            self.mean[i] = column[tame].mean() if tame.any() else 0.0
            spread = column[tame].std() if tame.any() else 0.0
            finest = FINEST * (abs(self.mean[i]) or 1.0)
            varies = spread > FINEST * abs(self.mean[i])
            self.moving += varies
            self.scale[i] = spread if varies else finest
            column[:] = np.where(tame, (column - self.mean[i]) / self.scale[i] * varies, np.nan)
        self.ready = 1.0

    def remarks(self) -> Iterator[str]:
        if not self.ready:
            yield (
                f"the record ended after {self.seen:,} of {self.training:,} training rows, so "
                "nothing was watched. Give more data, or a smaller `training`."
            )


def _is_tame(column: Array) -> NDArray[np.bool_]:
    tame = np.abs(column) < OVERLOAD
    if tame.any():
        low, median, high = np.quantile(column[tame], [0.01, 0.5, 0.99])
        if high > low:
            tame &= np.abs(column - median) < OVERLOAD_RANGES * (high - low)
    return tame
