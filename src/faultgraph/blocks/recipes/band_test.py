import numpy as np

from faultgraph.blocks._flushing import flush, is_flush_due
from faultgraph.blocks.recipes.excursion import Excursion
from faultgraph.core.block import Input, Output, State, missing

FAR = 5.0
"""A level that has moved this many bands has drifted, and a fault of more is never drift."""
WIDENING = 3.0
"""A signal that has drifted gets this many times its band."""
STRONGEST_PULL = 3.0
"""In bands. A sample that is further out pulls the level no harder."""
SHORT_MEMORY = 10.0
"""The memory of the level, in samples, while it takes up a fault that has settled."""


class BandTest(Excursion):
    """An `excursion` about a level that follows slow drift, which it tells apart from a fault.

        deviation = (x - level) / band
        level    += (x - level) / memory,  while there is no excursion

    The band is `drift`, or the distance that the level has crept, up to three times that. A small
    excursion that lasts `settling` samples is taken for drift too.

    A repaired machine seldom returns to exactly where it was, so an excursion ends once x is
    nearer to health than to the fault. That allowance fades as the level takes up the rest.
    `size` is in bands. A missing sample is no evidence, and leaves the level where it is.
    """

    example = {"x": "y", "threshold": 3}

    narrowed = Input(
        "n", default=1e9, at_least=0, doc="Takes the place of `drift` where it is less."
    )
    memory = Input(default=200, at_least=1, doc="Drift of under a band in so long is followed.")
    settling = Input(default=500, at_least=0, doc="In samples.")

    level = Output("n", doc="What x is compared with on the next sample.")
    offset = Output("n", may_be_missing=True, doc="x less the level.")
    deviation = Output("n", may_be_missing=True, doc="The same in bands.")
    drifted = Output("n", doc="1 once the level has moved five bands, or a fault has settled.")

    allowance = State("n", doc="In bands.")

    def step(self) -> None:
        rate = 1.0 / self.memory
        for i in range(len(self.x)):
            band, level = self.drift[i], self.level[i]
            crept = np.inf if self.drifted[i] > 0.0 else abs(level)
            width = min(max(band, crept), WIDENING * band)
            self.offset[i] = offset = self.x[i] - level
            self.deviation[i] = offset * band / (width * min(band, self.narrowed[i]))
            self.test(i, clipped(self.deviation[i], 2.0 * FAR), max(1.0, self.allowance[i]))

            pull, settles = rate * clipped(offset, STRONGEST_PULL * width), False
            if self.active[i] > 0.0:
                settles = self.sample - self.onset[i] >= self.settling and self.size[i] < FAR
                pull *= max(self.memory / SHORT_MEMORY, 1.0) if settles else 0.0
                self.allowance[i] = 0.5 * self.size[i]
            else:
                self.allowance[i] *= 1.0 - rate
            if not missing(pull):
                self.level[i] += pull
            if settles or abs(self.level[i]) > FAR * band:
                self.drifted[i] = 1.0
        if is_flush_due(self.sample):
            flush(self.level)
            flush(self.allowance)


def clipped(value: float, limit: float) -> float:
    """NaN stays NaN."""
    return min(max(value, -limit), limit)
