"""Carries a threshold on to a false-alarm rate that is too low for the data to show.

The line runs through two measured points, one with few alarms and one with many. For a CUSUM or
a likelihood ratio, the logarithm of the time between false alarms is straight in the threshold.
For other statistics it bends: with Gaussian tails it is straight in the threshold's square, and
with heavy tails in its logarithm. The interval covers all three, and the error of the two counts.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

from faultgraph.study.estimates import NORMAL_QUANTILE, Estimate

Function = Callable[[float], float]

STRAIGHT: tuple[Function, Function] = (float, float)
SQUARE: tuple[Function, Function] = (lambda v: v * v, lambda v: math.sqrt(max(v, 0.0)))
LOGARITHM: tuple[Function, Function] = (math.log, lambda v: math.exp(min(v, 700.0)))


class Anchor(NamedTuple):
    value: float
    alarms: float


def extrapolate(
    many: Anchor, few: Anchor, samples: float, every: float, dispersion: float, is_bursty: bool
) -> tuple[Estimate, Estimate]:
    """The value for one false alarm in `every` samples, and the true spacing at that value."""
    shapes = [STRAIGHT]
    if min(many.value, few.value) > 0.0:
        # A param that falls as alarms get rarer is like a probability, to which they are tied.
        shapes = [STRAIGHT, SQUARE, LOGARITHM] if few.value > many.value else [LOGARITHM]
        if is_bursty:  # slow swings give the statistic heavy tails
            shapes.reverse()
    span = math.log(many.alarms / few.alarms)
    reach = math.log(few.alarms * every / samples)
    # The few alarms are among the many, so the errors of the two counts are correlated.
    variance = 1 / many.alarms + (1 + reach / span) ** 2 * (1 / few.alarms - 1 / many.alarms)
    half = NORMAL_QUANTILE * math.sqrt(dispersion * variance)
    lines = [(to, back, (to(few.value) - to(many.value)) / span) for to, back in shapes]
    values = [
        back(to(few.value) + slope * (reach + error))
        for to, back, slope in lines
        for error in (0.0, -half, half)
    ]
    reached = [(to(values[0]) - to(few.value)) / slope for to, _, slope in lines]
    measured = samples / few.alarms
    low = measured * math.exp(min(reached) - half)
    high = measured * math.exp(min(max(reached) + half, 100.0))
    return Estimate(values[0], min(values), max(values)), Estimate(every, low, high)
