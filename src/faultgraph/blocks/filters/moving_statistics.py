from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import Array, Block, Input, Output, Scratch, Setting, State, missing

COUNT, MEAN, SQUARES, LEAST, MOST = range(5)


class MovingStatistics(Block):
    """The mean, spread and range of the last `window` samples, or of all until there are so many.

    The cost does not grow with the window, and nothing is ever subtracted from a running sum, so
    a huge value leaves no trace once it is out of the window. Samples are taken in rounds of
    `window`; each answer merges a summary of this round with one of the last round's tail.
    A missing sample is skipped, and gives NaN.
    """

    x = Input("n")
    window = Setting(default=50, at_least=1, doc="In samples.")

    mean = Output("n")
    deviation = Output("n", doc="The square root of `variance`.")
    variance = Output("n", doc="With the divisor count - 1. For one sample it is 0.")
    minimum = Output("n")
    maximum = Output("n")
    rms = Output("n", doc="The root of the mean square.")

    head = State("n", 5, doc="The summary of this round.")
    tails = State("rows", 5, doc="Of each sample of this round, then each tail of the last.")
    both = Scratch(5)

    example = {"x": "x", "window": 20}

    def sizes(self) -> Mapping[str, int]:
        return {"rows": len(self.x) * self.window}

    def step(self) -> None:
        for i in range(len(self.x)):
            x, head, both = self.x[i], self.head[i], self.both
            if missing(x):
                self.mean[i] = self.deviation[i] = self.variance[i] = np.nan
                self.minimum[i] = self.maximum[i] = self.rms[i] = np.nan
                continue
            first, place = i * self.window, int(head[COUNT])
            own = self.tails[first + place]
            own[COUNT], own[SQUARES] = 1.0, 0.0
            own[MEAN] = own[LEAST] = own[MOST] = x
            merge(head, own)
            both[COUNT] = 0.0
            merge(both, head)
            if place + 1 < self.window:
                merge(both, self.tails[first + place + 1])
            else:
                head[COUNT] = 0.0
                for row in range(first + place, first, -1):
                    merge(self.tails[row - 1], self.tails[row])
            self.mean[i], self.minimum[i], self.maximum[i] = both[MEAN], both[LEAST], both[MOST]
            self.variance[i] = both[SQUARES] / max(both[COUNT] - 1.0, 1.0)
            self.deviation[i] = np.sqrt(self.variance[i])
            self.rms[i] = np.sqrt(both[MEAN] * both[MEAN] + both[SQUARES] / both[COUNT])


def merge(summary: Array, other: Array) -> None:
    """Add the samples of another summary, by the pairwise update of mean and squares."""
    if summary[COUNT] == 0.0:
        for k in range(5):
            summary[k] = other[k]
    elif other[COUNT] > 0.0:
        gap, share = other[MEAN] - summary[MEAN], other[COUNT] / (summary[COUNT] + other[COUNT])
        summary[SQUARES] += other[SQUARES] + gap * gap * share * summary[COUNT]
        summary[MEAN] += gap * share
        summary[COUNT] += other[COUNT]
        summary[LEAST] = min(summary[LEAST], other[LEAST])
        summary[MOST] = max(summary[MOST], other[MOST])
