from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.blocks._integration import Integrating
from faultgraph.core.block import Labels, Output, State, any_missing

TOLERANCE = 1e-11
"""Of one step. It keeps a pendulum that nearly goes over the top within 1e-5 for minutes."""


class States(Integrating, register=False):
    """The `states` of one graph, integrated together from each sample to the next.

    What they read is held at its value of the earlier sample, or at its last if that is missing.
    They stand still until all of it has had a value. After an escape they are missing.
    """

    escape = (
        "the state {} escaped {}: it grew without bound, or its derivative was undefined. "
        "The states are missing from there on."
    )

    state = Output("n", doc="All the states, end to end.")

    started = State()

    def sizes(self) -> Mapping[str, int]:
        return self.integration_sizes(0)

    def labels(self) -> Mapping[str, Labels]:
        return {"state": self.outline.states}

    def setup(self) -> None:
        self.state = self.constants[: len(self.state)]

    def step(self) -> None:
        if self.started:
            self.gather()
            if not (any_missing(self.held) or any_missing(self.state)):
                self.move()
        self.started = 1.0

    def move(self) -> None:
        for i in range(len(self.state)):
            self.bundle[i] = self.state[i]
        culprit = self.integrate(self.time - self.dt, TOLERANCE)
        if culprit >= 0:
            self.note(self.lost, culprit)
        for i in range(len(self.state)):
            self.state[i] = flushed(self.bundle[i]) if culprit < 0 else np.nan
