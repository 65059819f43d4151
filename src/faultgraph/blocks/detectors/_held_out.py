"""What the tests share whose limits come from errors on healthy rows that were not fitted."""

from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._trained import Trained
from faultgraph.core.block import Array, Input, Output, Setting

DEVIATIONS = 2.5
"""The least limit, in deviations of a statistic: a short record's peak can be low by luck."""
ENOUGH_READINGS = 250
"""With fewer, the limits grow by the square root of the shortfall."""


class HeldOutTest(Trained, register=False):
    example = {"x": "x", "healthy": "eye(12)[0:3].T", "ready": "sample >= 20"}

    x = Input("*", doc="A model's errors, in their usual deviations.")
    healthy = Input("rows", "width", for_fit=True, doc="Its errors on rows that it did not fit.")
    margin = Input(default=2.5, above=0, doc="The limit, over the most that was healthy.")

    def sizes(self) -> Mapping[str, int]:
        return {"width": len(self.x)}

    def readings(self) -> list[Array]:
        """Each element's healthy errors without the missing ones. None at all count as one 0."""
        known = (errors[np.isfinite(errors)] for errors in self.healthy.T)
        return [errors if len(errors) else np.zeros(1) for errors in known]


class ElementTest(HeldOutTest, register=False):
    statistic = Output("width")

    def rest(self) -> None:
        self.statistic[:] = 0.0


class FadingTest(HeldOutTest, register=False):
    spans = Setting(
        "count", default=[8.0, 64.0], at_least=1, doc="Of the fading means, in readings."
    )


def caution(readings: int) -> float:
    return float(np.sqrt(max(ENOUGH_READINGS / readings, 1.0)))


def limit_of(means: Array, white: float) -> Array:
    """For statistics about 0, which would have the deviation `white` if the errors were white."""
    deviation = np.maximum(np.sqrt(np.square(means).mean(axis=0)), white)
    return np.asarray(np.maximum(np.abs(means).max(axis=0), DEVIATIONS * deviation))
