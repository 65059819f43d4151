"""What Python and numpy give and C does not, written in the subset, so that printers need not."""

import math

import numpy as np

from faultgraph.core.block import Array


def quotient(dividend: int, divisor: int) -> int:
    """C's `/`, by a divisor above 0. The translator knows it by name."""
    raise NotImplementedError


def remainder(dividend: int, divisor: int) -> int:
    """C's `%`, likewise."""
    raise NotImplementedError


def wrap(index: int, length: int) -> int:
    """A negative index counts from the end."""
    return index + length if index < 0 else index


def slice_end(index: int, length: int) -> int:
    return min(max(wrap(index, length), 0), length)


def whole_quotient(dividend: int, divisor: int) -> int:
    """Rounded down."""
    if divisor == 0:
        return 0
    if divisor < 0:
        dividend, divisor = -dividend, -divisor
    return quotient(dividend, divisor) - (remainder(dividend, divisor) < 0)


def whole_modulo(dividend: int, divisor: int) -> int:
    """With the sign of the divisor."""
    if divisor == 0:
        return 0
    rest = remainder(dividend, abs(divisor))
    if divisor < 0:
        return rest + divisor if rest > 0 else rest
    return rest + divisor if rest < 0 else rest


def whole_power(base: int, exponent: int) -> int:
    result = 1
    for _ in range(exponent):
        result *= base
    return result


def modulo(dividend: float, divisor: float) -> float:
    """With the sign of the divisor."""
    rest = math.fmod(dividend, divisor)
    if rest == 0.0:
        return math.copysign(0.0, divisor)
    return rest + divisor if (rest < 0.0) != (divisor < 0.0) else rest


def floor_divide(dividend: float, divisor: float) -> float:
    """The whole number that goes with `modulo`."""
    if divisor == 0.0:
        return dividend / divisor
    rest = math.fmod(dividend, divisor)
    times = (dividend - rest) / divisor
    if rest != 0.0 and (rest < 0.0) != (divisor < 0.0):
        times -= 1.0
    return math.copysign(0.0, dividend / divisor) if times == 0.0 else float(np.rint(times))


def sign(value: float) -> float:
    if value == 0:
        return 0
    return 1 if value > 0 else -1 if value < 0 else value


def isinf(value: float) -> bool:
    return abs(value) == math.inf


def minimum(first: float, second: float) -> float:
    """NaN if either is."""
    return first if first < second or math.isnan(first) else second


def maximum(first: float, second: float) -> float:
    """NaN if either is."""
    return first if first > second or math.isnan(first) else second


def clip(value: float, low: float, high: float) -> float:
    return minimum(maximum(value, low), high)


def square(value: float) -> float:
    return value * value


def logaddexp(first: float, second: float) -> float:
    """log(exp(first) + exp(second)), without overflow."""
    if first == second:
        return first + 0.6931471805599453
    return maximum(first, second) + math.log1p(math.exp(-abs(first - second)))


def dot(left: Array, right: Array) -> float:
    """Four sums side by side, which a processor can add at once."""
    first = second = third = fourth = 0.0
    fours = len(left) // 4
    for i in range(fours):
        first += left[4 * i] * right[4 * i]
        second += left[4 * i + 1] * right[4 * i + 1]
        third += left[4 * i + 2] * right[4 * i + 2]
        fourth += left[4 * i + 3] * right[4 * i + 3]
    for i in range(4 * fours, len(left)):
        first += left[i] * right[i]
    return (first + third) + (second + fourth)
