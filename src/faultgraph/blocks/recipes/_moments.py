"""The moments of a stretch of samples, from which any regression on it can be fitted.

They are one square matrix, of which the lower triangle is used. Its variables are numbered:
1 the time, then the regressors, and last y.

    moments[0, 0]   the number of samples
    moments[i, 0]   the mean of variable i
    moments[i, j]   the sum of products of the deviations of i and j from their means

Sums about the mean lose no precision to an offset in the data.
"""

import numpy as np

from faultgraph.core.block import Array, quick_exp, quick_log

TIME = 1
FIRST_REGRESSOR = 2
ROUNDING = 1e-10
"""A sum of squares that has fallen to this share of its first value is rounding error."""
SAMPLES_PER_COEFFICIENT = 3


def clear(moments: Array) -> None:
    for i in range(len(moments)):
        for j in range(i + 1):
            moments[i, j] = 0.0


def copy(source: Array, target: Array) -> None:
    for i in range(len(source)):
        for j in range(i + 1):
            target[i, j] = source[i, j]


def add_sample(moments: Array, row: Array, share: float, deviations: Array) -> None:
    """Welford's update. `share` is 1 over the new count, and `deviations` a work array."""
    moments[0, 0] += 1.0
    kept = 1.0 - share
    for i in range(1, len(moments)):
        deviations[i] = deviation = row[i] - moments[i, 0]
        moments[i, 0] += deviation * share
        weighted = deviation * kept
        for j in range(1, i + 1):
            moments[i, j] += weighted * deviations[j]


def subtract(whole: Array, part: Array, rest: Array) -> None:
    """The moments of the samples of `whole` that are not in `part`. There must be some."""
    rest[0, 0] = whole[0, 0] - part[0, 0]
    ratio = part[0, 0] / rest[0, 0]
    for i in range(1, len(whole)):
        gap = whole[i, 0] - part[i, 0]
        rest[i, 0] = whole[i, 0] + gap * ratio
        for j in range(1, i + 1):
            between = gap * (whole[j, 0] - part[j, 0]) * ratio * whole[0, 0]
            rest[i, j] = whole[i, j] - part[i, j] - between


def eliminate(sums: Array, k: int, least: float) -> None:
    """Regress the later variables on variable k, unless its sum is at most `least`.

    That sum is replaced by its inverse, or by 0 if the variable is not used.
    """
    sums[k, k] = share = inverse(sums[k, k], least)
    for i in range(k + 1, len(sums)):
        coefficient = sums[i, k] * share
        for j in range(k + 1, i + 1):
            sums[i, j] -= coefficient * sums[j, k]


def inverse(value: float, least: float) -> float:
    return 1.0 / value if value > least else 0.0


def squares(sums: Array) -> float:
    """What is left of y's sum of squares."""
    left: float = sums[-1, -1]
    return max(0.0, left)


def price(count: float) -> float:
    """The factor by which one more coefficient must cut the residual squares to pay (the BIC)."""
    return quick_exp(quick_log(count) / count)


def fit_orders(sums: Array, left: Array) -> None:
    """Regress y on one more regressor at a time, in place. left[k] is what remains after k.

    A regressor for which there are too few samples is not used.
    """
    left[TIME] = squares(sums)
    for k in range(FIRST_REGRESSOR, len(sums) - 1):
        has_samples = sums[0, 0] >= SAMPLES_PER_COEFFICIENT * k
        eliminate(sums, k, ROUNDING * left[k - 1] if has_samples else np.inf)
        left[k] = squares(sums)


def least_cost(left: Array, factor: float, extra: float) -> tuple[float, int]:
    """The least of (residual squares + extra) * factor ** order, and that order."""
    best, order, charge = left[TIME] + extra, 0, 1.0
    for k in range(FIRST_REGRESSOR, len(left) - 1):
        charge *= factor
        cost = (left[k] + extra) * charge
        best, order = min(best, cost), k - TIME if cost < best else order
    return best, order
