from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import Array, Block, Input, Output, Scratch, Setting, State, missing

COUNT, MEAN, SQUARES, LEAST, MOST = range(5)
CUBES, FOURTHS = range(2)


class MovingStatistics(Block):
    """The mean, spread, range and shape of the last `window` samples, or of all so far if fewer.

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
    kurtosis = Output("n", may_be_missing=True, doc="3 for Gaussian noise; impacts raise it.")
    crest_factor = Output("n", may_be_missing=True, doc="The largest magnitude over `rms`.")

    head = State("n", 5, doc="The summary of this round.")
    tails = State("rows", 5, doc="Of each sample of this round, then each tail of the last.")
    head_powers = State("n", 2, initial=np.nan, added=True, doc="Third and fourth, about the mean.")
    tail_powers = State("rows", 2, initial=np.nan, added=True)
    both = Scratch(5)
    both_powers = Scratch(2)

    example = {"x": "x", "window": 20}

    def sizes(self) -> Mapping[str, int]:
        return {"rows": len(self.x) * self.window}

    def step(self) -> None:
        for i in range(len(self.x)):
            x, head, both = self.x[i], self.head[i], self.both
            if missing(x):
                self.mean[i] = self.deviation[i] = self.variance[i] = np.nan
                self.minimum[i] = self.maximum[i] = self.rms[i] = np.nan
                self.kurtosis[i] = self.crest_factor[i] = np.nan
                continue
            first, place = i * self.window, int(head[COUNT])
            tails, powers, head_powers = self.tails, self.tail_powers, self.head_powers[i]
            row = first + place
            tails[row, COUNT], tails[row, SQUARES] = 1.0, 0.0
            tails[row, MEAN] = tails[row, LEAST] = tails[row, MOST] = x
            powers[row, CUBES] = powers[row, FOURTHS] = 0.0
            merge(head, head_powers, tails[row], powers[row])
            both[COUNT] = 0.0
            merge(both, self.both_powers, head, head_powers)
            if place + 1 < self.window:
                merge(both, self.both_powers, tails[row + 1], powers[row + 1])
            else:
                head[COUNT] = 0.0
                for later in range(row, first, -1):
                    merge(tails[later - 1], powers[later - 1], tails[later], powers[later])
            self.mean[i], self.minimum[i], self.maximum[i] = both[MEAN], both[LEAST], both[MOST]
            self.variance[i] = both[SQUARES] / max(both[COUNT] - 1.0, 1.0)
            self.deviation[i] = np.sqrt(self.variance[i])
            self.rms[i] = np.sqrt(both[MEAN] * both[MEAN] + both[SQUARES] / both[COUNT])
            squares = both[SQUARES] if both[SQUARES] > 0.0 else np.nan
            self.kurtosis[i] = both[COUNT] * (self.both_powers[FOURTHS] / squares) / squares
            peak = max(both[MOST], -both[LEAST])
            self.crest_factor[i] = peak / self.rms[i] if self.rms[i] > 0.0 else np.nan


def merge(summary: Array, powers: Array, other: Array, other_powers: Array) -> None:
    """Add the samples of another summary, by the pairwise update of central moments."""
    if summary[COUNT] == 0.0:
        for k in range(5):
            summary[k] = other[k]
        powers[CUBES], powers[FOURTHS] = other_powers[CUBES], other_powers[FOURTHS]
    elif other[COUNT] > 0.0:
        gap, share = other[MEAN] - summary[MEAN], other[COUNT] / (summary[COUNT] + other[COUNT])
        add_moved(powers, summary, -gap * share, powers[CUBES])
        add_moved(powers, other, gap * (1.0 - share), other_powers[CUBES])
        powers[CUBES] += other_powers[CUBES]
        powers[FOURTHS] += other_powers[FOURTHS]
        summary[SQUARES] += other[SQUARES] + gap * gap * share * summary[COUNT]
        summary[MEAN] += gap * share
        summary[COUNT] += other[COUNT]
        summary[LEAST] = min(summary[LEAST], other[LEAST])
        summary[MOST] = max(summary[MOST], other[MOST])


def add_moved(powers: Array, part: Array, by: float, cubes: float) -> None:
    """Add what a part's sums of powers gain about a mean that lies `by` below its own."""
    count, squares = part[COUNT], part[SQUARES]
    powers[FOURTHS] += by * (4.0 * cubes + by * (6.0 * squares + by * by * count))
    powers[CUBES] += by * (3.0 * squares + by * by * count)
