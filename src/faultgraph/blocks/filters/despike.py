from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.blocks.filters._median import median
from faultgraph.core.block import Block, Input, Output, Scratch, Setting, State, missing

MEMORY = 50.0
"""Samples over which the noise is measured."""
UNCLIPPED_MOVES = 5.0
DEVIATION_PER_MOVE = 0.886
"""For white Gaussian noise, the standard deviation over the mean of |x(t) - x(t-1)|."""
DEVIATIONS_IN_WINDOW = 3.0
"""A spike also lies this many median absolute deviations from its window's median."""


class Despike(Block):
    """Hampel's filter: replaces spikes of up to `width` samples, and passes all else untouched.

    A sample is a spike if it is far from the median of itself and the `width` samples on each
    side: more than `threshold` times the noise, more than the spread of that window, and more than
    `tolerance`. The noise is the recent mean size of the signal's moves. Steps and ramps equal
    their own median, so they keep their sharp edges.

    The output is `width` samples late, and `index` tells which sample it is. A missing sample
    gives a missing output and takes no place in the window.

    Source: Hampel's identifier, as a filter in Pearson (2002).
    """

    x = Input("n")
    width = Setting(default=3, at_least=0, at_most=100, doc="The longest spike, and the delay.")
    threshold = Input("n", default=4.0, above=0, doc="In standard deviations of the noise.")
    tolerance = Input("n", default=0.0, at_least=0, doc="A deviation this small is no spike.")

    clean = Output("n", may_be_missing=True, doc="x without its spikes, `width` samples late.")
    index = Output("n", doc="The sample that `clean` stands for.")
    spike = Output("n", event=True, doc="1 where that sample was replaced by the median.")

    values = State("n", "span", doc="The window, newest first.")
    indices = State("n", "span")
    count = State("n")
    noise = State("n")
    ranked = Scratch("span")

    example = {"x": "x"}

    def sizes(self) -> Mapping[str, int]:
        return {"span": 2 * self.width + 1}

    def step(self) -> None:
        for i in range(len(self.x)):
            self.clean[i], self.spike[i] = np.nan, 0.0
            if missing(self.x[i]):
                continue
            self.measure_noise(i)
            for k in range(2 * self.width, 0, -1):
                self.values[i, k] = self.values[i, k - 1]
                self.indices[i, k] = self.indices[i, k - 1]
            self.values[i, 0], self.indices[i, 0] = self.x[i], self.sample
            self.count[i] += 1.0
            if self.count[i] > self.width:
                self.judge_centre(i, int(min(self.count[i], 2.0 * self.width + 1.0)))

    def measure_noise(self, i: int) -> None:
        if self.count[i] > 0.0:
            move = abs(self.x[i] - self.values[i, 0])
            if self.count[i] > UNCLIPPED_MOVES and self.noise[i] > 0.0:
                move = min(move, max(self.threshold[i] * self.noise[i], self.tolerance[i]))
            change = (DEVIATION_PER_MOVE * move - self.noise[i]) / min(self.count[i], MEMORY)
            self.noise[i] = flushed(self.noise[i] + change)

    def judge_centre(self, i: int, filled: int) -> None:
        centre = self.values[i, self.width]
        self.clean[i], self.index[i] = centre, self.indices[i, self.width]
        limit, far = max(self.threshold[i] * self.noise[i], self.tolerance[i]), 0
        for k in range(filled):
            self.ranked[k] = self.values[i, k]
            far += 1 if abs(self.values[i, k] - centre) > limit else 0
        if 2 * far < filled:  # the median is near too, which spares the sorting
            return
        middle = median(self.ranked, filled)
        deviation = abs(centre - middle)
        if deviation > limit:
            for k in range(filled):
                self.ranked[k] = abs(self.ranked[k] - middle)
            if deviation > DEVIATIONS_IN_WINDOW * median(self.ranked, filled):
                self.clean[i], self.spike[i] = middle, 1.0
