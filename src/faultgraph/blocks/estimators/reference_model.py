from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flush, flush_rows, is_flush_due
from faultgraph.core.block import (
    Block,
    Input,
    Output,
    Scratch,
    State,
    any_missing,
    holds,
    missing,
    seldom,
)

RATES, RATIO = 4, 0.4
"""The averages have the rates 0.4, 0.16, ..., which between them mimic any lag up to about 40."""
FORGETTING = 0.9995
KEPT_AT_RESTART = 0.01
"""The weight of what it has learnt, after a restart: a shape to start from, and no more."""
NOISE_RATE, FIRST_GUESS, UNLEARNT = 0.01, 10.0, 100.0
"""The noise is known after 10 errors. One with a leverage over 100 tells nothing of it."""
OUTLIER = 6.0
"""In deviations. Nothing is learnt from a larger error."""
HABIT_RATE, STEADY = 0.02, 4.0
"""An input is steady if, of late, its distance from its mean is twice its move in a sample."""
ROUNDING = 1e-10


class ReferenceModel(Block):
    """A rich model with a long memory, which tells a small model's bias from a change.

    A small ARX model of a plant with sensor noise, more lags or a bent curve is biased, and the
    bias depends on the input. So its errors leap when the input moves, as if the plant had jumped.
    This model has room for all of those, and is not surprised:

        y = [1, phi, averages of past y, u and u^2]'theta + noise

    The averages have four rates, and take the median of three samples, which keeps a spike out.
    It is least squares over about 2000 samples, held as triangular factors U'DU, so that units,
    offsets and regressors that repeat each other do no harm. On a missing sample `error` is NaN.

    Source: the update is Gentleman's (1973), Givens rotations without square roots.
    """

    phi = Input("n", doc="The small model's regressor.")
    y = Input(doc="Its measurement.")
    u = Input("inputs", doc="The inputs, past their dead time: `delayed` of `arx_regressor`.")
    restart = Input(default=0.0, doc="True when the plant has changed. It forgets nearly all.")

    error = Output(doc="That of the prediction, over sqrt(1 + leverage).")
    scale = Output(doc="The standard deviation of the errors before this one.")
    steadiness = Output(
        doc="1 if some input holds still or moves slowly, which lets a bias build up unseen. "
        "It is 1/8 for white noise."
    )

    factor = State("m", "columns", doc="U, which has a unit diagonal, and the target.")
    weights = State("m", doc="D.")
    powers = State("m", doc="The weighted sum of each regressor's squares.")
    variance = State()
    count = State()
    origin = State("signals", initial=np.nan, doc="The first value of each input, and of y.")
    latest = State("signals", 2, doc="Their last two values, less that.")
    median = State("signals")
    averages = State("averaged", RATES, doc="Of the inputs, y, and the inputs' squares.")
    distance = State("inputs", doc="The mean square of an input less its slowest average.")
    movement = State("inputs", doc="The mean square of its moves.")
    rests = Scratch("stages", "columns", doc="[row y], less what the first i regressors explain.")
    inflation = Scratch("stages", doc="1 + the leverage of the first i.")
    pivots = Scratch("m", doc="The last rest of each regressor.")
    gains = Scratch("m")

    example = {"phi": "x", "y": "y", "u": "u"}

    def sizes(self) -> Mapping[str, int]:
        averaged = 2 * len(self.u) + 1
        m = 1 + len(self.phi) + RATES * averaged
        sizes = {"signals": len(self.u) + 1, "averaged": averaged, "m": m}
        return sizes | {"stages": m + 1, "columns": m + 1}

    def setup(self) -> None:
        np.fill_diagonal(self.factor, 1.0)

    def step(self) -> None:
        if holds(self.restart):
            self.forget(KEPT_AT_RESTART)
        self.error, self.scale = np.nan, np.sqrt(self.variance)
        if not any_missing(self.phi) and not missing(self.y):
            self.fill_row()
            if self.follow_noise(self.predict()):
                self.learn()
                self.forget(FORGETTING)
        self.steadiness = 0.0
        for j in range(len(self.u)):
            self.follow_habits(j)
            self.follow(j, self.u[j])
            self.average(len(self.u) + 1 + j, self.median[j] * self.median[j])
        self.follow(len(self.u), self.y)
        if is_flush_due(self.sample):
            self.end_decay()

    @seldom
    def end_decay(self) -> None:
        flush_rows(self.factor)
        flush_rows(self.averages)
        flush(self.weights)
        flush(self.powers)
        flush(self.distance)
        flush(self.movement)

    def fill_row(self) -> None:
        n, row = len(self.phi), self.rests[0]
        row[0], row[len(self.weights)] = 1.0, self.y
        for i in range(n):
            row[1 + i] = self.phi[i]
        for j in range(len(self.averages)):
            for r in range(RATES):
                row[1 + n + j * RATES + r] = self.averages[j, r]

    def predict(self) -> float:
        """Work out the error, and return the leverage. That of an unseen direction is huge."""
        m, rests, pivots, inflation = len(self.weights), self.rests, self.pivots, 1.0
        for i in range(m):
            pivots[i] = rest = rests[i, i]
            for j in range(_first_column(i), m + 1):
                rests[i + 1, j] = rests[i, j] - rest * self.factor[i, j]
        for i in range(m):
            size = self.powers[i] + rests[0, i] * rests[0, i]
            self.gains[i] = pivots[i] / max(self.weights[i], ROUNDING * ROUNDING * size + 1e-300)
        for i in range(m):
            self.inflation[i] = inflation
            inflation += self.gains[i] * pivots[i]
        self.inflation[m] = inflation
        self.error = rests[m, m] / np.sqrt(inflation)
        return inflation - 1.0

    def learn(self) -> None:
        m, rests, pivots = len(self.weights), self.rests, self.pivots
        for i in range(m):
            self.powers[i] += rests[0, i] * rests[0, i]
            self.weights[i] += pivots[i] * pivots[i] / self.inflation[i]
            self.gains[i] /= self.inflation[i + 1]
        for i in range(m):
            gain = self.gains[i]
            for j in range(_first_column(i), m + 1):
                self.factor[i, j] += gain * rests[i + 1, j]

    def follow_noise(self, leverage: float) -> bool:
        """Track the variance with squares clipped at 9. Returns whether the sample is ordinary."""
        square, usual = self.error * self.error, self.variance
        if missing(square + leverage):
            return False
        is_known = self.count > FIRST_GUESS and usual > 0.0
        if leverage < UNLEARNT and square > 0.0:
            self.count += 1.0
            clipped = min(square, 9.0 * usual) if is_known else square
            self.variance += max(NOISE_RATE, 1.0 / self.count) * (clipped - usual)
        return not is_known or square <= OUTLIER * OUTLIER * usual

    def forget(self, weight: float) -> None:
        for i in range(len(self.weights)):
            self.weights[i] *= weight
            self.powers[i] *= weight

    def follow_habits(self, j: int) -> None:
        value = self.u[j] - self.origin[j]
        if not missing(value * value):
            distance, move = value - self.averages[j, RATES - 1], value - self.latest[j, 0]
            self.distance[j] += HABIT_RATE * (distance * distance - self.distance[j])
            self.movement[j] += HABIT_RATE * (move * move - self.movement[j])
        ratio = self.distance[j] / (STEADY * self.movement[j]) if self.movement[j] > 0.0 else 1.0
        self.steadiness = max(self.steadiness, min(ratio, 1.0))

    def follow(self, j: int, value: float) -> None:
        """Average the median of a signal's last three values. A missing one holds it."""
        if not missing(value * value):
            if missing(self.origin[j]):
                self.origin[j] = value
            new, last, older = value - self.origin[j], self.latest[j, 0], self.latest[j, 1]
            self.median[j] = max(min(last, older), min(max(last, older), new))
            self.latest[j, 0], self.latest[j, 1] = new, last
        self.average(j, self.median[j])

    def average(self, j: int, value: float) -> None:
        rate = 1.0
        for r in range(RATES):
            rate *= RATIO
            self.averages[j, r] += rate * (value - self.averages[j, r])


def _first_column(row: int) -> int:
    """Left of the diagonal all is zero, but rows that start at a multiple of 4 run faster."""
    return row // 4 * 4
