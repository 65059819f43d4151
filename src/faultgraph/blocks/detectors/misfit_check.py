from collections.abc import Iterator

import numpy as np

from faultgraph.core.block import Block, Input, Output, Setting, State, missing, rarely

OWN_LAGS = 4
CLIP, RATE = 3.0, 0.01
"""An error counts for at most this many of its usual sizes, which follow at this rate."""
NEGLIGIBLE = 1e-5
"""As a share of y. Smaller errors are an estimator's last corrections on data without noise."""
CHANCE = 5.0
"""A correlation counts from this many standard errors."""
OWN_LIMIT, CROSS_LIMIT = 0.22, 0.06
"""A fitting model stays below this correlation, and this explained share, even as it jumps."""
LASTING = 0.15
"""Errors with less clipped power than this come in rare bursts, as on a jump without noise."""


class MisfitCheck(Block):
    """Warns, when a run ends, if a model's errors show that its orders or its delay are wrong.

    The errors of a model that fits cannot be foretold. So these should all be near zero:

        correlation(error(t), error(t-k))           k = 1 .. 4
        correlation(error(t), u(t-k) - u(t-k-1))    k = 1 .. lags

    The present input is left out, since a controller makes it follow the error. Errors are clipped,
    so that a spike or a jump is no misfit. It looks at the first `samples` errors, and then costs
    nothing. A missing error is skipped, and a missing input counts as unchanged.
    """

    error = Input(doc="The error of the prediction.")
    y = Input(default=0.0, doc="What was predicted, to tell which errors are negligible.")
    u = Input("inputs", doc="The plant's input or inputs.")
    lags = Setting(default=40, at_least=1, at_most=10_000, doc="How far back the input is tried.")
    samples = Input(default=3000, at_least=0, doc="How many errors it looks at.")

    count = Output(doc="How many it has looked at.")

    variance = State(doc="The usual square of the error.")
    signs = State(OWN_LAGS, doc="The latest errors, clipped at their usual size.")
    sign_squares = State()
    own_products = State(OWN_LAGS)
    score_squares = State()
    last_u = State("inputs", initial=np.nan)
    moves = State("inputs", "lags", doc="The latest changes of each input.")
    move_squares = State("inputs")
    cross_products = State("inputs", "lags")

    example = {"error": "y", "u": "u", "lags": 3}

    def step(self) -> None:
        if not rarely(self.count < self.samples):
            return
        score = self.score()
        sign = min(max(score, -1.0), 1.0)
        self.score_squares += score * score
        self.sign_squares += sign * sign
        for k in range(OWN_LAGS - 1, -1, -1):
            self.own_products[k] += sign * self.signs[k]
            self.signs[k] = self.signs[k - 1] if k else sign
        for j in range(len(self.u)):
            move = self.u[j] - self.last_u[j]
            move = 0.0 if missing(move * move) else move
            self.last_u[j] = self.u[j]
            self.move_squares[j] += move * move
            for k in range(self.lags):
                self.cross_products[j, k] += score * self.moves[j, k]
            for k in range(self.lags - 1, 0, -1):
                self.moves[j, k] = self.moves[j, k - 1]
            self.moves[j, 0] = move

    def score(self) -> float:
        """The error in units of its usual size, clipped."""
        square = self.error * self.error
        if missing(square):
            return 0.0
        self.count += 1.0
        if not abs(self.error) > NEGLIGIBLE * abs(self.y) or square == 0.0:
            return 0.0
        usual = self.variance if self.variance > 0.0 else square
        square = min(square, CLIP * CLIP * usual)
        self.variance = usual + max(RATE, 1.0 / self.count) * (square - usual)
        return float(np.sign(self.error) * np.sqrt(square / usual))

    def remarks(self) -> Iterator[str]:
        if cause := self.score_squares and (self.telling_input() or self.telling_past()):
            yield (
                f"the model does not fit: its errors follow {cause}. So its estimates and alarms "
                "may be wrong. `faultgraph identify` finds orders and a delay that fit, and the "
                "graph plant_monitor needs none."
            )

    def telling_past(self) -> str:
        found = max(self.own_products / self.sign_squares, key=abs)
        # Clipped noise has half a unit of power in each sample.
        is_telling = abs(found) > max(OWN_LIMIT, CHANCE / np.sqrt(2 * self.sign_squares))
        is_lasting = self.sign_squares > LASTING * self.count
        return f"the errors before them (correlation {found:.2f})" * bool(is_telling and is_lasting)

    def telling_input(self) -> str:
        names = self.labels_of("u") if len(self.u) > 1 else ()
        for j in np.flatnonzero(self.move_squares):
            squares = self.cross_products[j] ** 2 / (self.score_squares * self.move_squares[j])
            is_large = squares.sum() > CROSS_LIMIT + self.lags / self.count
            if is_large and squares.max() * self.score_squares > CHANCE**2:
                name = names[j] if names else "u"
                return f"the moves of {name}, most at lag {squares.argmax() + 1}"
        return ""
