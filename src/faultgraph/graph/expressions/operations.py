"""The arithmetic of the expression language that Python's operators do not give.

Logic has three values: NaN means unknown, so `NaN and false` is false and `not NaN` is NaN.
"""

from math import isnan

import numpy as np

NAN = np.float64("nan")
TRUE = np.float64(1.0)
FALSE = np.float64(0.0)


def compare(outcome: bool, left: float, right: float) -> float:
    if isnan(left) or isnan(right):
        return NAN
    return TRUE if outcome else FALSE


def negate(value: float) -> float:
    return compare(value == 0.0, value, value)


def both(left: float, right: float) -> float:
    if left == 0.0 or right == 0.0:
        return FALSE
    return compare(True, left, right)


def either(left: float, right: float) -> float:
    if abs(left) > 0.0 or abs(right) > 0.0:
        return TRUE
    return compare(False, left, right)


def smaller(left: float, right: float) -> float:
    return left if left < right or isnan(left) else right


def larger(left: float, right: float) -> float:
    return left if left > right or isnan(left) else right
