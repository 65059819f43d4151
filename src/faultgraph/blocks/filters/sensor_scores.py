from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from faultgraph.blocks.filters._record import UNTRAINED, TrainingRecord
from faultgraph.blocks.filters._relations import disagree, precision
from faultgraph.blocks.filters.standardize import SLOW_MEMORY, in_scales
from faultgraph.core.block import Array, Labels, Output, Scratch, State, missing
from faultgraph.core.errors import FaultgraphWarning

FEWEST_READINGS = 16
"""A sensor with fewer in training goes on learning by itself, and has no relations."""
LATE_READINGS = 50.0
"""How many it then takes."""
ROWS_PER_SENSOR = 4
"""Relations need so many readings for each sensor that they draw on."""
WIDEST = 16.0
"""The most deviations that a slow sensor is allowed to wander."""
EXPLAINED = 0.5
"""A relation is watched if it explains this share of a sensor's variance."""
STEADY = 4.0
"""It must also wander less than this: any two slow signals seem related."""
FURTHEST = 30.0
"""Disagreements are scaled down together so that none is larger, which keeps their order."""


class SensorScores(TrainingRecord):
    """Learn where each sensor sits and how they move together, then score each row against that.

        score        = (x - mean) / scale
        jump         = (x - the reading before) / (root mean square of that in training)
        disagreement = (score - what the other sensors predict) / its deviation in training
        wander       = (1 + r) / (1 - r),  with r the autocorrelation in training

    A short record understates how far a slow signal strays, so `wander` is a fair width for its
    band: 1 for white noise, and at most 16, as far as its variance really is slow.

    The prediction uses the sensors that the row has, so slow and missing ones cost only their own
    part. A relation that explains little, or whose residual wanders, may be chance, and gives 0.
    Wild values and empty rows in training are treated as by `robust_moments`. The scores are NaN
    in training and at a missing sample. A sensor that was constant scores ±1e6 once it moves.
    """

    example = {"x": "x", "training": 20}

    score = Output("size", may_be_missing=True, doc="The distance from the mean, in scales.")
    jump = Output("size", may_be_missing=True, doc="The last change, in healthy changes.")
    disagreement = Output("size", may_be_missing=True, doc="With the other sensors.")
    wander = Output("size", initial=1.0, doc="Of `score`.")
    relation_wander = Output("size", initial=1.0, doc="Of `disagreement`.")
    ready = Output(doc="1 once training is over.")

    mean = State("size")
    scale = State("size")
    step_scale = State("size")
    last = State("size", initial=np.nan)
    late = State("size", doc="How many more readings a sensor needs that had too few.")
    inverse = State("size", "size", doc="Of the correlations; 0 for a sensor with no relations.")
    weight = State("size", doc="1 over the deviation of a relation that is watched; else 0.")
    work = Scratch("size", "size")

    def labels(self) -> dict[str, Labels]:
        ports = "score", "jump", "disagreement", "wander", "relation_wander"
        return dict.fromkeys(ports, self.labels_of("x"))

    def step(self) -> None:
        for i in range(len(self.x)):
            self.score[i] = self.jump[i] = self.disagreement[i] = np.nan
        if self.ready > 0.0:
            self.seen += 1.0
            self.standardize()
            self.compare()
        elif self.keep():
            self.ready = 1.0
            self.due = True

    def remarks(self) -> Iterator[str]:
        if not self.ready or self.seen <= self.training:
            yield UNTRAINED

    def standardize(self) -> None:
        for i in range(len(self.x)):
            if not missing(self.x[i]):
                if self.late[i] == 0.0:
                    self.score[i] = in_scales(self.x[i], self.mean[i], self.scale[i])
                    self.jump[i] = in_scales(self.x[i], self.last[i], self.step_scale[i])
                self.last[i] = self.x[i]
        for i in range(len(self.x)):
            if self.late[i] > 0.0 and not missing(self.x[i]):
                self.learn_late(i)

    def compare(self) -> None:
        disagree(self.inverse, self.score, self.work, self.disagreement)
        largest = FURTHEST
        for i in range(len(self.x)):
            largest = max(largest, abs(self.disagreement[i]))
        for i in range(len(self.x)):
            self.disagreement[i] *= self.weight[i] * (FURTHEST / largest)

    def learn_late(self, i: int) -> None:
        """Welford's update. Until the end `scale` holds the sum of squares."""
        self.late[i] -= 1.0
        distance = self.x[i] - self.mean[i]
        self.mean[i] += distance / (LATE_READINGS - self.late[i])
        self.scale[i] += distance * (self.x[i] - self.mean[i])
        if self.late[i] == 0.0:
            self.scale[i] = np.sqrt(self.scale[i] / (LATE_READINGS - 1.0))
            self.step_scale[i] = np.sqrt(2.0) * self.scale[i]

    def fit(self) -> Iterator[FaultgraphWarning]:
        rows = yield from self.tame_rows()
        counts = np.isfinite(rows).sum(axis=0)
        for i, column in enumerate(rows.T):
            x = column[np.isfinite(column)]
            if len(x) < min(FEWEST_READINGS, len(rows) / 2):
                self.late[i] = LATE_READINGS
                continue
            moves = np.abs(np.diff(x))
            # A coarse sensor is not to be taken for a precise one.
            rounding = moves[moves > 0.0].min() ** 2 / 12.0 if moves.any() else 0.0
            self.mean[i], self.last[i], self.wander[i] = x.mean(), x[-1], _wander(x)
            self.scale[i] = np.sqrt(max((x - x[0]).var(ddof=1), rounding))
            self.step_scale[i] = np.sqrt(max(np.mean(moves**2), 2.0 * rounding))
        related = np.flatnonzero((self.scale > 0.0) & (counts >= ROWS_PER_SENSOR * len(counts)))
        if len(related) > 1:
            self.relate((rows[:, related] - self.mean[related]) / self.scale[related], related)

    def relate(self, scores: Array, related: NDArray[np.intp]) -> None:
        inverse = precision(scores)
        self.inverse[np.ix_(related, related)] = inverse
        diagonal = np.diag(inverse)
        residuals = np.nan_to_num(scores) @ inverse / np.sqrt(diagonal)
        work = np.empty_like(inverse)
        for row in np.flatnonzero(np.isnan(scores).any(axis=1)):
            disagree(inverse, scores[row], work, residuals[row])
        for i, column, tightness in zip(related, residuals.T, diagonal, strict=True):
            residual = column[np.isfinite(column)]
            self.relation_wander[i] = _wander(residual)
            if tightness * (1.0 - EXPLAINED) > 1.0 and self.relation_wander[i] < STEADY:
                # A fit flatters its own rows. All get one weight, so that ties stay ties.
                self.weight[i] = 1.0 - len(related) / len(scores)


def _wander(x: Array) -> float:
    x = x - x[0]
    variance = x.var()
    if not variance > 0.0:
        return 1.0
    level, rates = 0.0, 1.0 / np.minimum(np.arange(1, len(x) + 1), SLOW_MEMORY)
    pairs = zip(x.tolist(), rates.tolist(), strict=True)
    slow = np.array([level := level + rate * (value - level) for value, rate in pairs])
    unlike = 0.5 * np.sum(np.diff(x) ** 2) / (len(x) * variance)  # 1 - r (von Neumann, 1941)
    return float(max(1.0, min(2.0 / unlike - 1.0, 1.0 + (WIDEST - 1.0) * slow.var() / variance)))
