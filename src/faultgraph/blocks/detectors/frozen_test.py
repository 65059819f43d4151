import numpy as np

from faultgraph.blocks._trained import runs
from faultgraph.blocks.detectors._held_out import ElementTest
from faultgraph.core.block import Input, State, missing

SHORTEST = 8.0
"""Fewer equal readings than this never count."""
LEAST_TRAVEL = 1.5
RESTLESS = 0.6
"""Noise of this many steps of its resolution keeps a sensor from ever resting."""
NOISELESS = 2e-3


class FrozenTest(ElementTest):
    """Test for a sensor that repeats its reading when it should not.

    A coarse or saturated sensor repeats itself in health. So a run of equal readings counts by
    how far the error x of a model from the inputs travels meanwhile, against the most that it did
    in a healthy run. A sensor whose noise exceeds its resolution never rests, and for it the length
    of the run counts too, against the longest healthy one:

        statistic = max(travel / most, run / (longest + 3)) / margin

    Above 1 is a fault. A missing reading holds.
    """

    example = ElementTest.example | {"y": "round(x)", "healthy_y": "eye(12)[3:6].T", "noise": 1}

    y = Input("*", doc="The readings.")
    healthy_y = Input("rows", "width", for_fit=True, doc="The readings of the healthy rows.")
    noise = Input("*", for_fit=True, doc="The deviation of each reading's noise.")

    last = State("width")
    run = State("width", doc="How many readings have equalled the one before.")
    start = State("width", doc="x when the run began.")
    most_travel = State("width")
    longest = State("width", doc="0 for a sensor that may rest.")

    def watch(self) -> None:
        for i in range(len(self.x)):
            if missing(self.y[i]) or missing(self.x[i]):
                continue
            if self.y[i] == self.last[i]:
                self.run[i] += 1.0
            else:
                self.last[i], self.run[i], self.start[i] = self.y[i], 0.0, self.x[i]
            travel = abs(self.x[i] - self.start[i]) / self.most_travel[i] / self.margin
            self.statistic[i] = min(travel, self.run[i] / SHORTEST)
            if self.longest[i]:
                length = self.run[i] / self.longest[i] / self.margin
                self.statistic[i] = max(self.statistic[i], length)

    def fit(self) -> None:
        self.last[:], self.run[:] = np.inf, 0.0
        for i, noise in enumerate(np.broadcast_to(self.noise, len(self.x))):
            is_known = np.isfinite(self.healthy_y[:, i]) & np.isfinite(self.healthy[:, i])
            steps = np.abs(np.diff(self.healthy_y[is_known, i], prepend=np.inf))
            errors, run = self.healthy[is_known, i], runs(steps == 0)
            travel = np.abs(errors - errors[np.arange(len(run)) - run.astype(int)])
            resolution = steps[steps > 0].min(initial=np.inf)
            is_restless = noise > max(RESTLESS * resolution, NOISELESS)
            self.most_travel[i] = travel[run >= SHORTEST / 2].max(initial=LEAST_TRAVEL)
            self.longest[i] = (run.max(initial=0) + 3) * is_restless
