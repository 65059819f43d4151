"""What blocks share that keep their training rows, so that a wild value can be left out."""

from collections.abc import Generator, Iterator, Mapping

import numpy as np

from faultgraph.core.block import Array, Block, Due, Input, Setting, State, missing
from faultgraph.core.errors import FaultgraphWarning
from faultgraph.core.wording import counted

WILD = 10.0
"""A value is wild if it is this many times the range of the bulk away from the bulk."""
OUTSIDE_BULK = 0.03
"""The share of readings on each side that may be wild."""
ENOUGH = 0.75
"""Training goes on until this share of `training` rows had a reading."""


class TrainingRecord(Block, register=False):
    """A subclass calls `keep` until `ready`, and in its `fit` takes the rows from `tame_rows`."""

    x = Input("*")
    training = Setting(at_least=8, doc="The number of first samples that are healthy.")

    rows = State("length", "size", initial=np.nan, for_fit=True)
    seen = State()
    count = State(integer=True, doc="How many rows had a reading.")
    due = Due()

    def sizes(self) -> Mapping[str, int]:
        return {"size": len(self.x), "length": int(np.ceil(self.training))}

    def keep(self) -> bool:
        """Store a row. True if it is the last."""
        self.seen += 1.0
        readings = 0
        for i in range(len(self.x)):
            self.rows[self.count, i] = self.x[i]
            readings += 0 if missing(self.x[i]) else 1
        self.count += 1 if readings > 0 else 0
        return bool(self.seen >= self.training and self.count >= ENOUGH * self.training)

    def tame_rows(self) -> Generator[FaultgraphWarning, None, Array]:
        rows, wild = np.array(self.rows[: self.count]), 0
        for column in rows.T:
            readings = np.sort(column[np.isfinite(column)])
            if len(readings) < 1 / OUTSIDE_BULK:
                continue
            outside = int(OUTSIDE_BULK * len(readings))
            low, high = readings[outside], readings[-1 - outside]
            # The rare moves of a coarse sensor are steps of its own, unless they dwarf its value.
            reach = WILD * (high - low or max(abs(high), 1.0))
            is_wild = (column < low - reach) | (column > high + reach)
            column[is_wild], wild = np.nan, max(wild, int(is_wild.sum()))
        if wild:
            yield FaultgraphWarning(
                f"wild values were left out of the training, in {counted(wild, 'row')} or more."
            )
        if self.seen > self.training:
            yield FaultgraphWarning(
                f"too many of the first rows were empty, so training went on to sample "
                f"{self.sample}. Those rows were taken for healthy, and not watched."
            )
        return rows

    def remarks(self) -> Iterator[str]:
        if self.seen < self.training or self.count < ENOUGH * self.training:
            yield UNTRAINED


UNTRAINED = (
    "the record ended within its training, so nothing was watched. "
    "Give more data, or a smaller `training`."
)
