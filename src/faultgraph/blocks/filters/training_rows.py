from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from faultgraph.blocks._trained import runs
from faultgraph.core.block import Array, Block, Due, Input, Labels, Output, Setting, State, missing

OVERLOAD_RANGES = 20.0
"""A training value that lies this many ranges from the median is an overload code."""
OVERLOAD = 1e30
FINEST = 1e-9
"""The least scale, as a share of the mean. Below it a signal only shows rounding."""
LARGEST_SCORE = 1e3
SHORT_HOLE = 5.0
"""Samples. A model rides through so short a hole."""
USUAL_SHARE, USUAL_SLACK = 0.8, 1.5
"""A slow sensor's runs of missing values stay below this multiple of this quantile of them."""
BLIND_SHARE = 0.25
"""The most of the training rows that are given up after holes."""


class TrainingRows(Block):
    """Keep the first rows for other blocks to fit, and standardise all that follow by them.

        score = (x - mean) / scale

    On the last training row `ready` turns on, and `rows` holds the scores of all of them.
    Overload codes among them count as missing. Later scores are clipped at 1000.

    After a hole in the record, or a long run of missing values, a plant's past is unknown. A model
    errs there, and limits learnt from those errors would hide real faults. So `blind` marks the
    hole, and three times as many rows after it. Holes that are usual, as in a slow sensor, are not.
    """

    example = {"x": "x", "training": 20}

    x = Input("n", doc="A scalar or a vector.")
    training = Setting(integer=True, at_least=10, doc="The number of first rows that are healthy.")
    stride = Input(optional=True, doc="Samples since the last row. Give it to have holes marked.")

    score = Output("n", initial=np.nan, may_be_missing=True, doc="Missing during training.")
    mean = Output("n")
    scale = Output("n", doc="The standard deviation.")
    moving = Output(doc="How many elements varied in training.")
    ready = Output(doc="1 from the last training row on.")
    rows = Output("training", "width", for_fit=True, may_be_missing=True)
    blind = Output("training", for_fit=True, doc="1 for each row whose past is unknown.")
    gap = Output(doc="1 on the first row after a hole in the record.")
    usual_hole = Output(doc="The most rows in a row that usually lacked a value in training.")

    strides = State("training", for_fit=True)
    seen = State(integer=True)
    due = Due()

    def sizes(self) -> Mapping[str, int]:
        return {"width": len(self.x)}

    def labels(self) -> Mapping[str, Labels]:
        return {"rows": self.labels_of("x")}

    def step(self) -> None:
        self.gap = self.stride > SHORT_HOLE
        for i in range(len(self.x)):
            if not self.ready:
                self.rows[self.seen, i] = self.x[i]
            elif missing(self.x[i]):
                self.score[i] = np.nan
            else:
                score = (self.x[i] - self.mean[i]) / self.scale[i]
                self.score[i] = min(max(score, -LARGEST_SCORE), LARGEST_SCORE)
        if not self.ready:
            self.strides[self.seen] = self.stride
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
        if self.is_given("stride"):
            unseen = runs(np.isnan(self.rows).any(axis=1))
            self.blind[:] = _after_holes(self.strides, unseen)
            self.usual_hole = np.quantile(np.where(self.blind, 0.0, unseen), 0.995)
        self.ready = 1.0

    def remarks(self) -> Iterator[str]:
        if not self.ready:
            yield (
                f"the record ended after {self.seen:,} of {self.training:,} training rows, so "
                "nothing was watched. Give more data, or a smaller `training`."
            )


def _after_holes(strides: Array, unseen: Array) -> NDArray[np.bool_]:
    """`unseen` counts the rows that have lacked a value, in a run."""
    blind = unseen > max(SHORT_HOLE, USUAL_SLACK * np.quantile(unseen, USUAL_SHARE))
    is_last = blind & ~np.append(blind[1:], False)
    lengths = np.maximum(unseen * is_last, np.where(strides > SHORT_HOLE, strides, 0.0))
    ends = np.flatnonzero(lengths)
    for end in ends:
        blind[end:][: int(min(3 * lengths[end], BLIND_SHARE * len(blind) / len(ends))) + 1] = True
    return blind


def _is_tame(column: Array) -> NDArray[np.bool_]:
    tame = np.abs(column) < OVERLOAD
    if tame.any():
        low, median, high = np.quantile(column[tame], [0.01, 0.5, 0.99])
        if high > low:
            tame &= np.abs(column - median) < OVERLOAD_RANGES * (high - low)
    return tame
