"""A logarithm and an exponential without libm, so that a loop of them runs in vector lanes.

The first is a minimax series and the second a Padé approximant. Both are right to 13 digits, and
give the same bits on any machine.
"""

import math

import numpy as np

LOG_TWO, ROOT_TWO = 0.6931471805599453, 1.4142135623730951


def exponent_of(value: float) -> float:
    """C's `logb`, of a normal number above 0. The translator knows it by name."""
    return math.frexp(value)[1] - 1.0


def two_to(exponent: float) -> float:
    """C's `exp2`, of a whole number between -1022 and 1023. Likewise."""
    return math.pow(2.0, exponent)


def quick_log(value: float) -> float:
    """The logarithm, of a value that is first brought between 1e-300 and 1e300. NaN stays NaN."""
    value = min(max(float(value), 1e-300), 1e300)
    exponent = exponent_of(value * ROOT_TWO)
    near_one = value * two_to(-exponent)
    s = (near_one - 1.0) / (near_one + 1.0)  # log(near_one) = 2 atanh(s)
    z = s * s
    high = (0.22176184 + 0.1958421 * z) * (z * z) + (0.39999995621 + 0.2857210927 * z)
    return exponent * LOG_TWO + s * ((2.0 + 0.666666666758 * z) + high * (z * z))


def quick_exp(value: float) -> float:
    """The exponential. It is 0 below -700, and grows no more above 700. NaN stays NaN."""
    held = min(max(float(value), -700.0), 700.0)
    exponent = float(np.rint(held * (1.0 / LOG_TWO)))
    r = held - exponent * LOG_TWO
    z = r * r
    even, odd = 30240.0 + z * (3360.0 + 30.0 * z), r * (15120.0 + z * (420.0 + z))
    power = (even + odd) / (even - odd) * two_to(exponent)
    return 0.0 if value < -700.0 else power
