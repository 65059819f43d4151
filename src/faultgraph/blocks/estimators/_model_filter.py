"""What the two nonlinear Kalman filters share. They differ in how a deviation is carried."""

from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._factored import column_entry
from faultgraph.blocks._integration import Integrating
from faultgraph.blocks.estimators._kalman import Kalman
from faultgraph.core.block import (
    Array,
    Composite,
    Labels,
    Scratch,
    Setting,
    State,
    any_missing,
    missing,
)

TOLERANCE = 1e-8
"""Of one step. It is looser than a plant's, since the measurements keep errors from adding up."""
SAME_STEP = 1e-9
"""Steps that differ by less than this share are one step, with rounding in its stamps."""


class ModelFilter(Integrating, Kalman, register=False):
    escape = (
        "the model's state {} escaped {}, so the estimate was held instead of predicted. "
        "Narrow `initial_covariance`, or guard the model, as in sqrt(max(x, 0))."
    )

    model = Composite(doc="A graph with `states`: a file, a shipped name, or its sections.")
    estimate = Composite(optional=True, doc="A list of its params, to estimate beside its states.")
    params = Composite(optional=True, doc="Values for its params, as in {area: 2.1}.")
    initial_theta = Setting("n", optional=True, doc="By default, the model's initial values.")
    initial_covariance = Setting("*", default=1.0, doc="Its covariance, in the same forms.")

    assumed_dt = State(initial=np.nan, doc="The step for which `next_theta` was predicted.")
    seen = Scratch("readings", doc="The model's outputs for the bundle.")

    example = {
        "model": {
            "sampling_time": 0.01,
            "inputs": ["force"],
            "params": {"damping": 0.5},
            "states": {"speed": {"initial": 0, "derivative": "force - damping * tanh(speed)"}},
            "outputs": {"measured": "speed"},
        },
        "u": "u",
        "y": "y",
        "estimate": ["damping"],
        "process_noise": [0.1, 1e-4],
    }

    def rows(self) -> int:
        """How many deviations stand for the uncertainty."""
        raise NotImplementedError

    def scatter(self, mean: Array, factor: Array) -> None:
        """Fill the bundle with a mean and deviations from it."""
        raise NotImplementedError

    def readings(self, t: float, bundle: Array, out: Array) -> None:
        """The model's outputs for the state of a bundle, followed by their deviations."""
        raise NotImplementedError

    def collect(self, bundle: Array, start: int, mean: Array) -> None:
        """Take a bundle's mean, set `weights`, and fill `deviations` from the column `start`."""
        raise NotImplementedError

    def sizes(self) -> Mapping[str, int]:
        sizes, m = self.integration_sizes(self.rows()), len(self.outline.outputs)
        own = {"m": m, "both": m + sizes["n"], "readings": m * (1 + self.rows())}
        return sizes | own | {"rows": self.rows()}

    def labels(self) -> Mapping[str, Labels]:
        of_states = ("theta", "next_theta", "covariance", "next_covariance")
        outputs = self.labels_of("y") or self.outline.outputs
        labels = dict.fromkeys(("error", "score", "variance", "gain"), outputs)
        return labels | dict.fromkeys(of_states, self.outline.states)

    def setup(self) -> None:
        super().setup()
        is_given = self.is_given("initial_theta")
        start = self.initial_theta if is_given else self.constants[: len(self.theta)]
        self.theta = self.next_theta = start

    def step(self) -> None:
        if abs(self.dt - self.assumed_dt) > SAME_STEP * self.dt:
            self.predict(self.time - self.dt)
        self.gather()
        self.take_prior()
        self.innovate()
        self.correct()
        self.predict(self.time)

    def innovate(self) -> None:
        m = len(self.y)
        self.scatter(self.next_theta, self.next_factor)
        self.readings(self.time, self.bundle, self.seen)
        self.collect(self.bundle, m, self.theta)
        self.collect(self.seen, 0, self.error)
        for i in range(m):
            error = self.y[i] - self.error[i]
            for c in range(len(self.weights)):
                error += 0.0 * self.deviations[c, i]  # an undefined slope is no use either
            self.error[i] = np.nan if missing(error) else error

    def predict(self, start: float) -> None:
        self.assumed_dt = self.dt
        self.scatter(self.theta, self.factor)
        culprit = -1 if any_missing(self.held) else self.integrate(start, TOLERANCE)
        if culprit >= 0:
            self.note(self.lost, culprit)
            self.scatter(self.theta, self.factor)
        self.collect(self.bundle, len(self.y), self.next_theta)
        self.spread_ahead()

    def place_columns(self, mean: Array, factor: Array, first: int, scale: float) -> None:
        """Put a mean in the bundle, and from row `first` the columns of a square root of P."""
        n = len(mean)
        for c in range(n):
            self.bundle[c] = mean[c]
            length = scale * np.sqrt(factor[c, c])
            for i in range(n):
                self.bundle[(first + c) * n + i] = length * column_entry(factor, i, c)
