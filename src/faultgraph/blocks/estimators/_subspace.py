"""What `pca` and `cva` share: a model that is fitted once, and then measures each row."""

from statistics import NormalDist

import numpy as np

from faultgraph.blocks._linear import factorize, inner, solve
from faultgraph.core.block import (
    Array,
    Block,
    Constant,
    Due,
    Input,
    Labels,
    Output,
    Scratch,
    Setting,
    State,
    holds,
    missing,
)

LEAST_VARIANCE = 1e-10
"""Given to a direction that never varied, so that leaving it counts as far but not as infinite."""


class Subspace(Block, register=False):
    """A subclass sets `metric` in `learn`. In `measure` it fills `parts` and calls `attribute`."""

    x = Input("*", doc="A row of sensors, or a `lag_window` of them.")
    correlation = Input("size", "size", doc="Of x, from `training_moments`.")
    mean = Input("size", doc="Of x, from `training_moments`.")
    scale = Input("size", doc="Of x, from `training_moments`. An element with scale 0 is ignored.")
    ready = Input(doc="The model is fitted on the first sample where this holds.")
    training = Setting(at_least=8, doc="The number of samples behind the moments.")
    confidence = Setting(
        default=0.999, at_least=0.5, below=1, doc="The share of healthy rows within a limit."
    )

    index = Output(doc="The distance from health, as a multiple of its limit.")
    contribution = Output("sensors", doc="Each sensor's part of `index`. They add up to it.")

    quantile = Constant(doc="Of the normal distribution, at `confidence`.")
    fitted = State()
    metric = State("used", "used", doc="`index` is a multiple of score' metric score.")
    score = Scratch("used")
    gaps = Scratch("used")
    system = Scratch("used", "used")
    estimate = Scratch("used")
    parts = Scratch("used", doc="Of `index`, one for each element of `score`.")
    due = Due()

    def sensors(self) -> int:
        return (self.shape_of("x") or (1,))[-1]

    def labels(self) -> dict[str, Labels]:
        return {"contribution": self.labels_of("x")}

    def setup(self) -> None:
        self.quantile = NormalDist().inv_cdf(self.confidence)

    def step(self) -> None:
        if self.fitted > 0.0:
            self.measure()
        elif holds(self.ready):
            self.due = True

    def fit(self) -> None:
        self.learn()
        self.fitted = 1.0
        self.measure()

    def learn(self) -> None:
        raise NotImplementedError

    def measure(self) -> None:
        raise NotImplementedError

    def standardize(self, first: int) -> bool:
        """Fill `score`, by the moments from `first` on. False if the newest row is all missing."""
        gaps = readings = 0
        for i in range(len(self.score)):
            self.score[i] = 0.0
            if missing(self.x[i]):
                if self.scale[first + i] > 0.0:
                    self.gaps[gaps] = i
                    gaps += 1
                continue
            readings += 1 if i < len(self.contribution) else 0
            if self.scale[first + i] > 0.0:
                self.score[i] = (self.x[i] - self.mean[first + i]) / self.scale[first + i]
        if readings > 0 and gaps > 0:
            self.reconstruct(gaps)
        return readings > 0

    def reconstruct(self, gaps: int) -> None:
        """Give the missing elements the values that make `index` least."""
        for row in range(gaps):
            i = int(self.gaps[row])
            self.estimate[row] = -inner(self.metric[i], self.score)
            for column in range(row + 1):
                self.system[row, column] = self.metric[i, int(self.gaps[column])]
        factorize(self.system, gaps)
        solve(self.system, self.estimate, gaps)
        for row in range(gaps):
            self.score[int(self.gaps[row])] = self.estimate[row]

    def attribute(self) -> None:
        """Set `index` and `contribution` from `parts`."""
        self.index = 0.0
        for sensor in range(len(self.contribution)):
            self.contribution[sensor] = 0.0
            for i in range(sensor, len(self.parts), len(self.contribution)):
                self.contribution[sensor] += self.parts[i]
            self.index += self.contribution[sensor]


def weighted_outer(vectors: Array, weights: Array) -> Array:
    """V diag(weights) V'."""
    return (vectors * weights) @ vectors.T


def limit(mean: float, variance: float, quantile: float) -> float:
    """A quantile of the scaled chi-square with these moments (Box; Wilson and Hilferty)."""
    spread = variance / (9.0 * mean * mean)
    return float(mean * (1.0 - spread + quantile * np.sqrt(spread)) ** 3)


def hotelling_moments(size: float, training: float) -> tuple[float, float]:
    """The mean and variance of a new row's T², which has a scaled F distribution."""
    size = max(size, 1.0)
    spare = max(training - size, 5.0)
    mean = size * (training * training - 1.0) / (training * (spare - 2.0))
    return mean, 2.0 * mean * mean * (training - 2.0) / (size * (spare - 4.0))
