"""The evidence for one kind of fault in a window of errors, summed over its possible onsets.

Evidence is a log likelihood against health. Arrays have a row for each output, oldest first.
`weights` is 0 where a reading is missing, and the errors are already multiplied by it.
"""

import numpy as np

from faultgraph.core.block import Array

PRICE_OF_MISFIT = 10.0
"""What a fault's signature pays for each output whose errors it leaves too large."""
PRICE_OF_ANYTHING = 8.0
"""What errors with no signature pay for each output, as they are free in size and smoothness."""


def fit_of(squares: float, count: float, price: float) -> float:
    """The log likelihood of errors with variance 1, or at a price with any larger one."""
    if squares <= count:
        return -squares / 2
    return float(max(-squares / 2, -count / 2 * (np.log(squares / count) + 1) - price))


def extend(
    signature: Array, response: Array, first_path: int, onset: int, end: int, size: float
) -> None:
    """Add to a signature what an impulse at `onset` does, so that it starts a row earlier."""
    for i in range(len(signature)):
        for t in range(onset, end):
            signature[i, t] += size * response[first_path + i, t - onset]


def add_up(
    sums: Array, errors: Array, weights: Array, shape: Array, step: Array, onset: int, end: int
) -> None:
    """For each output, the products of the errors z with the two signatures s and b."""
    for i in range(len(sums)):
        zz = zs = ss = zb = bb = sb = count = trust = 0.0
        for t in range(onset, end):
            w, z = weights[i, t], errors[i, t]
            s, b = shape[i, t] * w, step[i, t] * w
            zz, zs, ss = zz + z * z, zs + z * s, ss + s * s
            zb, bb, sb = zb + z * b, bb + b * b, sb + s * b
            count, trust = count + (w > 0.0), trust + w * w
        sums[i, 0], sums[i, 1], sums[i, 2], sums[i, 3] = zz, zs, ss, zb
        sums[i, 4], sums[i, 5], sums[i, 6], sums[i, 7] = bb, sb, count, trust


def explain(sums: Array, spread: float, offset: float, scaled: int) -> tuple[float, float]:
    """The evidence for errors = size × s + shift × b, and that size.

    The two have normal priors with the deviations `spread` and `offset`. `scaled` is the output
    whose own readings are scaled by the size, noise and all, or else -1.
    """
    zs = ss = zb = bb = sb = count = 0.0
    for i in range(len(sums)):
        zs, ss, zb = zs + sums[i, 1], ss + sums[i, 2], zb + sums[i, 3]
        bb, sb, count = bb + sums[i, 4], sb + sums[i, 5], count + sums[i, 6]
    jacobian = sums[scaled, 7] if scaled >= 0 else 0.0
    a, d = ss + jacobian + 1 / spread**2, bb + 1 / offset**2
    determinant = max(a * d - sb * sb, 1e-12 * a * d)
    size = ((zs - jacobian) * d - zb * sb) / determinant
    shift = (zb * a - (zs - jacobian) * sb) / determinant
    evidence = left = 0.0
    for i in range(len(sums)):
        taken = size * (2 * sums[i, 1] - size * sums[i, 2] - 2 * shift * sums[i, 5])
        squares = max(sums[i, 0] - taken - shift * (2 * sums[i, 3] - shift * sums[i, 4]), 0.0)
        evidence += sums[i, 0] / 2 + fit_of(squares, sums[i, 6], PRICE_OF_MISFIT)
        left += squares
    variance = max(left / max(count, 1.0), 1.0)
    sharpness = (1 + spread**2 * ss / variance) * (1 + offset**2 * bb / variance)
    sharpness -= (spread * offset * sb / variance) ** 2
    evidence -= ((size / spread) ** 2 + (shift / offset) ** 2 + np.log(max(sharpness, 1.0))) / 2
    return evidence + jacobian * np.log(max(abs(1 - size), 1e-3)), size


def gather(sums: Array, errors: Array, weights: Array, onset: int, end: int) -> None:
    """Add the row at `onset` to each output's squares, products of neighbours, and count."""
    for i in range(len(sums)):
        sums[i, 0] += errors[i, onset] ** 2
        sums[i, 1] += errors[i, onset] * errors[i, onset + 1] if onset + 1 < end else 0.0
        sums[i, 2] += weights[i, onset] > 0.0


def as_noise(sums: Array, own: int) -> float:
    """The evidence for white noise in one sensor.

    Columns 3 and 4 of the sums hold the variance, and the covariance of neighbours, that unit
    noise in it gives each error. The errors are taken for first-order autoregressions.
    """
    power = max(sums[own, 0] / max(sums[own, 2], 1.0) - 1, 0.0) / max(sums[own, 3], 1e-12)
    evidence = 0.0
    for i in range(len(sums)):
        variance = 1 + power * sums[i, 3]
        correlation = power * sums[i, 4] / variance
        variance *= 1 - correlation**2
        squares = _whitened(sums[i], correlation) / variance
        evidence += fit_of(squares, sums[i, 2], PRICE_OF_MISFIT)
        evidence += (sums[i, 0] - sums[i, 2] * np.log(variance)) / 2
    return evidence


def as_anything(sums: Array) -> float:
    """The evidence for errors that are simply larger or smoother, in any outputs."""
    evidence = 0.0
    for i in range(len(sums)):
        correlation = min(max(sums[i, 1] / (sums[i, 0] + 1e-9), 0.0), 0.98)
        fit = fit_of(_whitened(sums[i], correlation), max(sums[i, 2], 1.0), 0.0)
        evidence += max(sums[i, 0] / 2 + fit - PRICE_OF_ANYTHING, 0.0)
    return evidence


def _whitened(sums: Array, correlation: float) -> float:
    return float(sums[0] * (1 + correlation**2) - 2 * correlation * sums[1])
