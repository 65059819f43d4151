from collections.abc import Iterator, Mapping

import numpy as np

from faultgraph.blocks.estimators._batch import (
    add_multiple,
    cholesky,
    descend,
    invert,
    solve,
    standardise,
)
from faultgraph.core.block import (
    Array,
    Block,
    Input,
    Labels,
    Output,
    Scratch,
    Setting,
    SettingError,
    State,
    any_missing,
    holds,
    missing,
)

ROUNDING = 1e-12
"""Residuals below this share of y are rounding, so the noise is taken to be at least that."""
LEAST_FREEDOM = 30
"""With fewer spare rows, one of them may hold most of the noise by chance."""


class HistoryFit(Block):
    """Fits y = phi'theta + offset once, to the first m samples, and from then on gives residuals.

    The adaptive LASSO shrinks least squares, b, and sets the parameters that matter little to zero:

        theta = argmin |y - X theta|² / 2 + sum of h[j] |theta[j]|

        universal   h = penalty sigma |x| |b sd(x) / sigma|^-exponent   penalty: sqrt(2 ln n)
        printed     h = penalty |b|^-exponent / 2                       penalty: m^0.45
        tables      h = penalty |x| |b|^-exponent                       penalty: m^0.45

    Here x is a column of X, centred if there is an intercept, which is never penalised. `tables`
    always centres. `refit` is least squares on the columns that the LASSO keeps.

    `error` is NaN until the history is complete. A sample with a missing value does not count
    towards it. A regressor that is constant or depends on others is left out, and that is reported.
    `restart` takes a new history. Unlike `reset`, it keeps the old fit's outputs until then, and
    the warnings about it.

    Source: Ciuperca (2015). Only `printed` is in its text; `tables` is what redraws its tables,
    and `universal`, which is free of units, is an addition, as is `score`.
    """

    phi = Input("n", doc="The regressor.")
    y = Input(doc="The measurement.")
    history = Setting(
        default="auto", at_least=2, doc="m. `auto` is twice the regressors, and at least 100."
    )
    method = Setting(choices=("refit", "lasso", "least_squares"), default="refit")
    intercept = Setting(default=True, doc="Fit an offset. The monitor's theory needs one.")
    rule = Setting(choices=("universal", "printed", "tables"), default="universal")
    penalty = Setting(default="auto", at_least=0, doc="The factor in the rule.")
    exponent = Setting(default=0.2, at_least=0, doc="0 gives the plain LASSO.")
    restart = Input(default=0, doc="If true, a new history begins with this sample.")
    max_sweeps = Input(default=10_000, at_least=1, at_most=1e9, doc="Of coordinate descent.")

    theta = Output("n", doc="The estimate: zero until the history is complete, then fixed.")
    error = Output(may_be_missing=True, doc="y - phi'theta - offset.")
    gain = Output("n", doc="Zero, as no sample updates the estimate.")
    covariance = Output("n", "n", doc="The inverse of X'X over the selected regressors.")
    variance = Output(doc="Of the noise: the history's squared residuals over their freedom.")
    next_theta = Output("n", doc="The same as theta.")
    next_covariance = Output("n", "n", doc="The same as covariance.")
    offset = Output(doc="The intercept.")
    score = Output(
        "scores",
        may_be_missing=True,
        doc="The error times each centred regressor, then the error itself, each with the mean "
        "and the scale of the history removed.",
    )
    selected = Output("n", doc="1 for each regressor that the fit uses.")
    length = Output(doc="How many samples of history it has.")

    columns = State("n", "m", doc="The history of each regressor.")
    targets = State("m", doc="The history of y.")
    centre = State("n")
    score_mean = State("scores")
    score_weight = State("scores")
    dropped = State("n", doc="1 for a regressor that would make the fit singular.")
    is_unconverged = State()
    is_later = State(initial=1.0, doc="Whether this history began after a reset or a restart.")

    scaled = Scratch("n", "m", doc="X', with rows of unit length.")
    lengths = Scratch("n", doc="Those of the rows before.")
    gram = Scratch("n", "n", doc="X'X.")
    right = Scratch("n", doc="X'y.")
    lower = Scratch("n", "n", doc="The Cholesky factor of `gram`.")
    solution = Scratch("n")
    limits = Scratch("n", doc="h.")
    pull = Scratch("n")
    shifted = Scratch("m", doc="y, from its first value if it is centred.")
    residuals = Scratch("m")

    example = {"phi": "x", "y": "y", "history": 40}

    def sizes(self) -> Mapping[str, int]:
        n = len(self.phi)
        m = max(100, 2 * n) if missing(self.history) else self.history
        if m != int(m):
            raise SettingError("history", f"expected a whole number of samples, not {m:g}.")
        if m <= n + self.intercept:
            raise SettingError(
                "history",
                f"{m:g} samples cannot fit {n + self.intercept} parameters and leave a residual. "
                f"Give at least {n + self.intercept + 1}, or fewer regressors.",
            )
        return {"m": int(m), "scores": n + 1}

    def labels(self) -> Mapping[str, Labels]:
        names = self.labels_of("phi") or tuple(f"phi[{j}]" for j in range(len(self.phi)))
        return {"score": (*names, "intercept")}

    def remarks(self) -> Iterator[str]:
        if self.length < len(self.targets) and not self.is_later:
            yield (
                f"the history needs {len(self.targets)} complete samples and has {self.length:g}, "
                "so the record is too short to monitor. Give more data, or a shorter `history`."
            )
        if self.dropped.any():
            names = [self.labels()["score"][j] for j in np.flatnonzero(self.dropped)]
            yield (
                f"the design is singular, so it left out {len(names)} of the regressors as "
                f"constant or combinations of others in the history: {', '.join(names[:8])}."
            )
        if self.has_wild_row():
            yield (
                "one row of the history holds most of its noise, so only a very large change "
                "would be found. Leave out that row, or mark it as missing."
            )
        if self.is_unconverged:
            yield (
                "the LASSO had not converged when it stopped, as happens with nearly collinear "
                "regressors. Fit an intercept, or raise `max_sweeps`."
            )

    def has_wild_row(self) -> bool:
        if self.length < len(self.targets) or self.length < self.selected.sum() + LEAST_FREEDOM:
            return False
        squares = (self.targets - self.theta @ self.columns - self.offset) ** 2
        is_noise = squares.max() > ROUNDING**2 * np.median(self.targets**2)
        return bool(is_noise and squares.max() > 0.5 * squares.sum())

    def step(self) -> None:
        n, m = len(self.phi), len(self.targets)
        error = np.nan
        if self.sample == 0:
            self.is_later = 0.0
        elif holds(self.restart):
            self.length, self.is_later = 0.0, 1.0
        if not (missing(self.y) or any_missing(self.phi)):
            if self.length == m:
                error = self.y - np.dot(self.phi, self.theta) - self.offset
            else:
                for j in range(n):
                    self.columns[j, int(self.length)] = self.phi[j]
                self.targets[int(self.length)] = self.y
                self.length += 1.0
                if self.length == m:
                    self.fit()
        self.error = error
        for j in range(n + 1):
            factor = self.phi[j] - self.centre[j] if j < n else 1.0
            self.score[j] = (factor * error - self.score_mean[j]) * self.score_weight[j]

    def fit(self) -> None:
        """It keeps to scalar loops, so that an exported monitor can take a new history too."""
        n, kept = len(self.phi), self.selected
        self.find_moments(self.intercept)
        kept[:] = 1.0
        self.regress()
        for j in range(n):
            # A column of ones is the user's own way of asking for an intercept.
            is_ones = self.intercept and self.lengths[j] == 0.0 and self.centre[j] == 1.0
            if kept[j] == 0.0 and not is_ones:
                self.dropped[j] = 1.0
        self.adopt()
        if self.method != "least_squares":
            self.select()
        invert(self.lower, kept, self.lengths, self.gram, self.covariance)
        self.next_theta = self.theta
        self.next_covariance = self.covariance
        self.measure_scores()

    def select(self) -> None:
        is_centred_apart = self.rule == "tables" and not self.intercept
        if is_centred_apart:
            self.find_moments(True)
        self.shrink()
        if self.method == "lasso":
            self.adopt()
        if is_centred_apart:
            self.limits = self.centre  # the scores stay centred
            self.find_moments(False)
            self.centre = self.limits
        self.regress()
        if self.method == "refit":
            self.adopt()

    def find_moments(self, centred: bool) -> None:
        scaled, y = self.scaled, self.shifted
        standardise(self.columns, centred, self.centre, self.lengths, scaled)
        for t in range(len(y)):
            y[t] = self.targets[t] - (self.targets[0] if centred else 0.0)
        for i in range(len(scaled)):
            self.right[i] = np.dot(scaled[i], y)
            for j in range(i + 1):
                self.gram[i, j] = self.gram[j, i] = np.dot(scaled[i], scaled[j])

    def regress(self) -> None:
        """Least squares on the selected regressors."""
        cholesky(self.gram, self.selected, self.lower)
        solve(self.lower, self.selected, self.right, self.solution)

    def shrink(self) -> None:
        """The adaptive LASSO, weighted by the fit so far. It updates `selected`."""
        n, m, sigma = len(self.phi), len(self.targets), np.sqrt(self.variance)
        penalty = self.penalty
        if missing(penalty):
            penalty = np.sqrt(2.0 * np.log(max(n, 2))) if self.rule == "universal" else m**0.45
        for j in range(n):
            size, factor = abs(self.theta[j]), 1.0
            if self.rule == "universal":
                size, factor = size * self.lengths[j] / (np.sqrt(m) * sigma), sigma
            elif self.rule == "printed":
                factor = 0.5 / self.lengths[j]
            self.limits[j] = penalty * factor * size**-self.exponent if size > 0.0 else np.inf
        tolerance = 1e-8 * sigma + 1e-14 * np.sqrt(np.dot(self.right, self.right))
        self.pull = self.right
        if not descend(
            self.gram, self.pull, self.limits, tolerance, self.max_sweeps, self.solution
        ):
            self.is_unconverged = 1.0
        for j in range(n):
            self.selected[j] = self.solution[j] != 0.0

    def adopt(self) -> None:
        """Take the solution, which is for columns of unit length, and measure what it leaves."""
        residuals = self.residuals
        residuals[:] = self.targets
        for j in range(len(self.theta)):
            self.theta[j] = self.solution[j] / self.lengths[j] if self.selected[j] else 0.0
            if self.selected[j]:
                add_multiple(residuals, -self.theta[j], self.columns[j])
        self.offset = total(residuals) / len(residuals) if self.intercept else 0.0
        for t in range(len(residuals)):
            residuals[t] -= self.offset
        freedom = len(residuals) - total(self.selected) - (1.0 if self.intercept else 0.0)
        least = ROUNDING**2 * np.dot(self.targets, self.targets) + 1e-200
        self.variance = max(np.dot(residuals, residuals), least) / freedom

    def measure_scores(self) -> None:
        n, m, residuals = len(self.phi), len(self.targets), self.residuals
        squares = np.dot(residuals, residuals)
        self.score_mean[n] = total(residuals) / m
        self.score_weight[n] = 1.0 / np.sqrt(self.variance)
        for j in range(n):
            column = self.scaled[j]
            for t in range(m):
                column[t] = self.columns[j, t] - self.centre[j]
            self.score_mean[j] = np.dot(column, residuals) / m
            # The first holds for even noise and is steadier; the second for noise that follows x.
            spread = np.dot(column, column) / m
            for t in range(m):
                column[t] *= residuals[t]
            if squares > 0.0:
                spread = max(spread, np.dot(column, column) / squares)
            self.score_weight[j] = self.score_weight[n] / np.sqrt(spread) if spread > 0.0 else 0.0


def total(values: Array) -> float:
    result = 0.0
    for i in range(len(values)):
        result += values[i]
    return result
