"""What the two models of a plant share: the inputs' weighted pasts, each after its dead time."""

from collections.abc import Mapping, Sequence

import numpy as np

from faultgraph.blocks._fading import WIDTH
from faultgraph.blocks._linear import inner
from faultgraph.blocks._trained import Trained
from faultgraph.blocks.estimators._structure import Equation
from faultgraph.core.block import Array, Input, Labels, Output, State

LONGEST_DELAY = 200
FINEST = 1e-3
"""No model is trusted to less than this share of its output's spread."""


class PlantFit(Trained, register=False):
    example = {
        "phi": "eye(29)[0:1] * u",
        "y": "y",
        "healthy_u": "eye(12)[0:1].T",
        "healthy_y": "eye(12)[1:2].T",
        "ready": "sample >= 20",
    }

    phi = Input("inputs", WIDTH, doc="From `fading_regressor`.")
    y = Input("n", doc="The outputs, standardised by `training_rows`.")
    healthy_u = Input("rows", "inputs", for_fit=True, doc="The training rows of the inputs.")
    healthy_y = Input("rows", "outputs", for_fit=True, doc="Those of the outputs.")
    blind = Input("rows", default=0, for_fit=True, doc="Rows that are neither fitted nor scored.")

    predicted = Output("n", initial=np.nan, may_be_missing=True, doc="Missing until `ready`.")
    error = Output("n", initial=np.nan, may_be_missing=True, doc="(y - predicted) / scale.")
    scale = Output("n", doc="The deviation of y - predicted on rows that were not fitted.")
    held_out = Output(
        "rows", "outputs", for_fit=True, may_be_missing=True, doc="`error` on those rows."
    )

    constant = State("outputs")
    weights = State("pairs", WIDTH, doc="For each output and input.")
    dead_time = State("pairs")
    waiting = State("pairs", "line", doc="Effects that wait out their dead time, in a ring.")
    newest = State(integer=True)

    def sizes(self) -> Mapping[str, int]:
        return {
            "outputs": len(self.y),
            "pairs": len(self.y) * len(self.phi),
            "line": min(len(self.healthy_u) // 10, LONGEST_DELAY) + 1,
        }

    def names(self) -> Labels:
        """Of the inputs and then the outputs."""
        inputs, outputs = self.labels_of("healthy_u"), self.labels_of("healthy_y")
        return (
            *(inputs or (f"u[{j}]" for j in range(len(self.phi)))),
            *(outputs or (f"y[{i}]" for i in range(len(self.y)))),
        )

    def targets(self) -> Array:
        return np.where(self.blind[:, None], np.nan, self.healthy_y)

    def rest(self) -> None:
        self.predicted[:] = np.nan
        self.error[:] = np.nan

    def advance(self) -> None:
        self.newest = self.newest + 1 if self.newest + 1 < self.waiting.shape[1] else 0

    def effect(self, i: int, j: int) -> float:
        """What input j adds to output i now. Call it once a sample, after `advance`."""
        pair = i * len(self.phi) + j
        self.waiting[pair, self.newest] = inner(self.weights[pair], self.phi[j])
        due = self.newest - int(self.dead_time[pair])
        return float(self.waiting[pair, due if due >= 0 else due + self.waiting.shape[1]])

    def adopt(
        self, i: int, equation: Equation, pasts: Sequence[Array], delays: Sequence[int]
    ) -> None:
        """Take over the part of output i's equation that is about the inputs."""
        line = self.waiting.shape[1]
        self.constant[i], self.newest = equation.constant, line - 1
        for j, past in enumerate(pasts):
            pair = i * len(pasts) + j
            self.weights[pair], self.dead_time[pair] = equation.weights[j], delays[j]
            self.waiting[pair] = past[-line:] @ equation.weights[j]


def deviation(errors: Array) -> float:
    """The root mean square of errors clipped at four times it. NaN if there are none."""
    squares = np.square(errors[np.isfinite(errors)])
    if not len(squares):
        return np.nan
    variance = squares.mean()
    for _ in range(8):
        variance = np.minimum(squares, 16 * variance).mean()
    return max(float(np.sqrt(variance)), FINEST)
