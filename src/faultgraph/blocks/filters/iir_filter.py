from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.filters._designed import Designed, cascade
from faultgraph.core.block import Constant, Setting, SettingError, State, missing

DESIGNS = {
    "butterworth": "butter",
    "chebyshev1": "cheby1",
    "chebyshev2": "cheby2",
    "elliptic": "ellip",
    "bessel": "bessel",
}


class IirFilter(Designed):
    """A recursive filter, run as a cascade of second-order sections so that it stays accurate.

    Give a `cutoff` for `scipy.signal.iirfilter` to design it, or `sections` of your own.
    A missing sample is skipped, and gives NaN.
    """

    order = Setting(
        default=2, at_least=1, at_most=40, doc="Of the design. A band has twice as many poles."
    )
    design = Setting(choices=tuple(DESIGNS), default="butterworth", doc="The family of filters.")
    ripple = Setting(default=1.0, above=0, doc="In the pass band, in dB: chebyshev1, elliptic.")
    attenuation = Setting(default=40.0, above=0, doc="Of the stop band: chebyshev2, elliptic.")
    sections = Setting("*", optional=True, doc="Rows [b0, b1, b2, a0, a1, a2], as `sosfilt` takes.")

    stages = Constant("count", 6)
    steady = Constant("count", 2, doc="The state after a long input of 1.")
    memory = State("n", "cells")

    example = {"x": "x", "cutoff": 0.1, "order": 4}

    def sizes(self) -> Mapping[str, int]:
        if self.is_given("sections") and self.shape_of("sections")[-1:] != (6,):
            raise SettingError("sections", "expected rows of six numbers.")
        poles = self.order * (2 if self.band.startswith("band") else 1)
        count = len(self.sections) // 6 or (poles + 1) // 2
        return {"count": count, "cells": 2 * count}

    def setup(self) -> None:
        from scipy import signal

        edges, stages = self.edges("sections"), self.sections.reshape(-1, 6)
        if edges is not None:
            shape = self.ripple, self.attenuation, self.band
            stages = signal.iirfilter(
                self.order, edges, *shape, ftype=DESIGNS[self.design], output="sos"
            )
        if not stages[:, 3].all():
            raise SettingError("sections", "a0, the fourth number of a row, must not be zero.")
        self.stages = stages / stages[:, 3:4]
        if self.start == "steady":
            if not self.stages[:, 3:].sum(axis=1).all():
                raise SettingError("start", "a filter that integrates has no steady state.")
            self.steady = signal.sosfilt_zi(self.stages)

    def step(self) -> None:
        for i in range(len(self.x)):
            x, memory = self.x[i], self.memory[i]
            if missing(x):
                self.value[i] = np.nan
                continue
            if self.start == "steady" and not self.started[i]:
                self.started[i] = 1.0
                for k in range(len(memory)):
                    memory[k] = self.steady[k // 2, k % 2] * x
            self.value[i] = cascade(self.stages, memory, x)
