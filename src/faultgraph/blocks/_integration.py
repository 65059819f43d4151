"""The base of the blocks that hold differential equations, and its integrator.

Each sample is crossed in steps whose error is controlled: by Dormand and Prince's pair of orders
5 and 4, or where a fast decay would make that unstable, by the linearly implicit Euler method
extrapolated to order 6. Source: Hairer, Nørsett and Wanner (1993), II.5; Hairer and Wanner (1996),
IV.9. No step size is remembered, so a sample's result depends on the state and inputs alone.
"""

import math
from collections.abc import Iterator
from typing import ClassVar, NamedTuple

import numpy as np

from faultgraph.core.block import Array, Block, Constant, Input, Labels, Scratch, State, missing

ABSOLUTE = 1e-13
"""The error allowed in one step, beside a share of the state. Less than this is zero."""
ROUNDING = 1e-14
"""A deviation cannot be known better than this share of the state that it deviates from."""
ESCAPED = 1e30
"""Beyond any physical quantity, and far short of overflow."""
MOST_ATTEMPTS = 5000
ROUGH_STEPS = 200
"""After `MOST_ATTEMPTS`, as where friction sticks, no step is under this part of a sample."""
STIFF = 2.5
"""A step of more time constants than this is implicit. The explicit one is unstable from 3.3."""
ORDER = 6
LEAP = 100
"""Every so many attempts, all the rest is tried at once. The implicit step's error has a hump near
ten time constants, over which a step that grows little by little would never climb."""

COUPLING = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
NODES = COUPLING.sum(axis=1)
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
STAGES = len(NODES)


def _extrapolation(counts: range) -> Array:
    """The weights that take results from 1, 2, ... substeps to that from infinitely many."""
    weights = {n: math.prod(n / (n - k) for k in counts if k != n) for n in counts}
    return np.array([weights.get(n, 0.0) for n in range(1, ORDER + 1)])


EXTRAPOLATION = _extrapolation(range(1, ORDER + 1))
EXTRAPOLATION_ERROR = EXTRAPOLATION - _extrapolation(range(2, ORDER + 1))


class Outline(NamedTuple):
    """What a block needs to know of its equations before it is laid out."""

    states: Labels
    outputs: Labels
    held: int
    constants: int


class Integrating(Block, register=False):
    """The loader derives a class for each set of equations, and writes the methods left open here.

    `bundle` is the state, followed by any deviations from it, which all take the same steps.
    """

    outline: ClassVar[Outline]
    escape: ClassVar[str]
    """The remark on a state that could not be followed, with places for its name and the time."""

    dt = Input(default="dt", above=0, doc="The seconds since the last sample.")
    time = Input(default="time", doc="What `time` stands for in the equations.")

    constants = Constant("constants", doc="The initial state, then the equations' constants.")
    held = State("held", initial=np.nan, doc="The last values of the equations' inputs.")
    lost = State(3, doc="How many samples could not be crossed, the first of them, and its state.")
    rough = State(3, doc="The same of those that were crossed without error control.")
    was_rough = State()

    bundle = Scratch("cells")
    trial = Scratch("cells")
    doubt = Scratch("cells", doc="The estimated error of `trial`.")
    stages = Scratch(STAGES, "cells")
    slopes = Scratch("n", "n")
    inverse = Scratch("n", "n")

    def gather(self) -> None:
        """Copy each input that is not missing to `held`."""
        raise NotImplementedError

    def derive(self, t: float, x: Array, out: Array) -> None:
        raise NotImplementedError

    def derive_slopes(self, t: float, x: Array, out: Array) -> None:
        """The Jacobian of `derive`, into a matrix of zeros."""
        raise NotImplementedError

    def rates(self, t: float, bundle: Array, out: Array) -> None:
        """The derivative of a whole bundle."""
        self.derive(t, bundle, out)

    def integration_sizes(self, deviations: int) -> dict[str, int]:
        outline, n = self.outline, len(self.outline.states)
        sizes = {"held": outline.held, "constants": outline.constants}
        return sizes | {"n": n, "cells": n * (1 + deviations)}

    def integrate(self, start: float, tolerance: float) -> int:
        """Move the bundle on by `dt`. Returns -1, or the state that could not be followed."""
        span, done, h, worst = self.dt, 0.0, self.dt, -1
        allowed, attempts = ROUGH_STEPS if self.was_rough else MOST_ATTEMPTS, 0
        while done < span:
            is_last, is_forced = h >= span - done, attempts >= allowed and h <= span / ROUGH_STEPS
            h = span - done if is_last else h
            if attempts > 0 and h * self.decay(start + done) > STIFF:
                self.implicit_step(start + done, h)
            else:
                self.explicit_step(start + done, h)
            misfit, state = self.misfit(tolerance)
            if missing(misfit) and (is_forced or not self.is_worth_retrying()):
                return self.culprit()
            if misfit <= 1.0 or is_forced:
                worst = worst if misfit <= 1.0 else state
                for i in range(len(self.bundle)):
                    self.bundle[i] = self.trial[i]
                done = span if is_last else done + h
            if done < span:
                attempts += 1
                h *= 0.2 if missing(misfit) else min(5.0, max(0.2, 0.9 * (misfit + 1e-9) ** -0.2))
                if attempts >= allowed:
                    h = max(h, span / ROUGH_STEPS)
                elif attempts % LEAP == 0:
                    h = span
        self.was_rough = worst >= 0
        if worst >= 0:
            self.note(self.rough, worst)
        return -1

    def explicit_step(self, t: float, h: float) -> None:
        k = self.stages
        for stage in range(STAGES):
            for i in range(len(self.bundle)):
                total = 0.0
                for j in range(stage):
                    total += COUPLING[stage, j] * k[j, i]
                self.trial[i] = self.bundle[i] + h * total
            self.rates(t + NODES[stage] * h, self.trial, k[stage])
        for i in range(len(self.bundle)):
            total = 0.0
            for j in range(STAGES):
                total += ERROR[j] * k[j, i]
            self.doubt[i] = h * total

    def decay(self, t: float) -> float:
        """The sum of the rates at which the modes decay. It leaves the Jacobian in `slopes`."""
        self.slopes[:] = 0.0
        self.derive_slopes(t, self.bundle, self.slopes)
        total = 0.0
        for i in range(len(self.slopes)):
            total -= self.slopes[i, i]
        return total

    def implicit_step(self, t: float, h: float) -> None:
        n, point = len(self.slopes), self.stages[ORDER]
        for i in range(len(point)):
            self.trial[i], self.doubt[i] = self.bundle[i], 0.0
        for count in range(ORDER):
            small, rate = h / (count + 1), self.stages[count]
            _invert_shifted(self.slopes, small, self.inverse)
            for i in range(len(point)):
                point[i] = self.bundle[i]
            for substep in range(count + 1):
                self.rates(t + (substep + 1) * small, point, rate)
                for row in range(len(point) // n):
                    for i in range(n):
                        for j in range(n):
                            point[row * n + i] += small * self.inverse[i, j] * rate[row * n + j]
            for i in range(len(point)):
                self.trial[i] += EXTRAPOLATION[count] * (point[i] - self.bundle[i])
                self.doubt[i] += EXTRAPOLATION_ERROR[count] * (point[i] - self.bundle[i])

    def misfit(self, tolerance: float) -> tuple[float, int]:
        """The trial's error over what is allowed, and the state in which that is greatest."""
        n, worst, state, size = len(self.slopes), 0.0, 0, 0.0
        for i in range(n):
            scale = max(abs(self.bundle[i]), abs(self.trial[i]))
            spread = doubt = 0.0
            for row in range(1, len(self.bundle) // n):
                spread += abs(self.bundle[row * n + i]) + abs(self.trial[row * n + i])
                doubt += abs(self.doubt[row * n + i])
            share = abs(self.doubt[i]) / (tolerance * scale + ABSOLUTE)
            share += doubt / (tolerance * spread + ROUNDING * scale + ABSOLUTE)
            size += abs(self.trial[i]) + share * 0.0  # a NaN in either gets through
            if share > worst:
                worst, state = share, i
        return worst if size < ESCAPED else np.nan, state

    def is_worth_retrying(self) -> bool:
        """Whether a shorter step could be finite. A state that has run dry is put on zero."""
        is_defined, has_moved = True, False
        for i in range(len(self.slopes)):
            is_defined &= not missing(self.stages[0, i])
            if 0.0 < abs(self.bundle[i]) < ABSOLUTE:
                self.bundle[i], has_moved = 0.0, True
        return is_defined or has_moved

    def culprit(self) -> int:
        """The state whose derivative was the first to be undefined, or else the largest."""
        n, largest = len(self.slopes), 0
        for stage in range(STAGES):
            for i in range(len(self.bundle)):
                if not abs(self.stages[stage, i]) < ESCAPED:
                    return i % n
        for i in range(n):
            largest = i if abs(self.trial[i]) > abs(self.trial[largest]) else largest
        return largest

    def note(self, record: Array, state: int) -> None:
        if record[0] == 0.0:
            record[1], record[2] = self.sample, state
        record[0] += 1.0

    def recorded(self, record: Array) -> tuple[str, str]:
        """The state that a record names, and when."""
        count, first, state = map(int, record)
        when = f"at sample {first}" + (f" and {count - 1:,} more" if count > 1 else "")
        return f"'{self.outline.states[state]}'", when

    def remarks(self) -> Iterator[str]:
        if self.lost[0]:
            yield self.escape.format(*self.recorded(self.lost))
        if self.rough[0]:
            state, when = self.recorded(self.rough)
            yield (
                f"the state {state} was followed without error control {when}. If its derivative "
                "switches, as with sign(v), smooth that with tanh(v / small). Else sample faster."
            )


def hold(held: Array, start: int, values: Array) -> None:
    for i in range(len(values)):
        held[start + i] = held[start + i] if missing(values[i]) else values[i]


def finite(slope: float) -> float:
    return np.float64(0.0) if missing(slope) else slope


def _invert_shifted(matrix: Array, h: float, inverse: Array) -> None:
    """(I - h matrix)⁻¹. It needs no row exchanges: a poor pivot only leads to a shorter step."""
    n = len(matrix)
    for i in range(n):
        for j in range(n):
            inverse[i, j] = (1.0 if i == j else 0.0) - h * matrix[i, j]
    for k in range(n):
        pivot, inverse[k, k] = inverse[k, k], 1.0
        for j in range(n):
            inverse[k, j] /= pivot
        for i in range(n):
            if i != k:
                factor, inverse[i, k] = inverse[i, k], 0.0
                for j in range(n):
                    inverse[i, j] -= factor * inverse[k, j]
