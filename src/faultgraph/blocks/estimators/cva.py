from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._linear import inner
from faultgraph.blocks.estimators._subspace import (
    LEAST_VARIANCE,
    Subspace,
    hotelling_moments,
    limit,
    weighted_outer,
)
from faultgraph.core.block import Array, Output, Setting, SettingError, State


class Cva(Subspace):
    """Canonical variate analysis: split the recent past into the plant's state and a residual.

    In training, a window of rows is cut into an older part p and a newer part f. The states are
    the combinations of p that best predict f: the leading left singular vectors U of
    Σpp^(-1/2) Σpf Σff^(-1/2) (Larimore, 1990). Afterwards p is the newest rows, and

        w = Σpp^(-1/2) p
        state = |U' w|²                  the plant is in an unusual state
        residual = |w|² - state          it moves in a way that the model cannot explain
        index = (state + residual) / limit

    (Russell, Chiang and Braatz, 2000.) `index` is Hotelling's T² of the whole past, so it does
    not depend on the split, which tells the kind of fault. A sensor's contribution is the sum
    of its squared elements of w.

    The outputs are 0 until `ready`. Missing elements are reconstructed from the others. When
    the whole newest row is missing, the outputs hold.
    """

    example = {
        "x": "[[y], [u]]",
        "correlation": [[1, 0.8], [0.8, 1]],
        "mean": 0,
        "scale": 1,
        "ready": True,
        "training": 100,
    }

    future = Setting(default=1, at_least=1, doc="The rows of the window that are the future.")
    states = Setting(
        default="auto", at_least=1, doc="The model order. `auto`: what chance cannot explain."
    )
    measured = Setting(
        default=0,
        at_least=0,
        doc="Predict only this many first sensors, when the rest are plant inputs. 0: all.",
    )

    state = Output(doc="The sum of squares of the states.")
    residual = Output(doc="The sum of squares of the other canonical variates.")
    limit = Output(doc="Of their sum, at `confidence`.")
    kept = Output(doc="The number of states in use.")

    whitener = State("used", "used", doc="Σpp^(-1/2).")
    projector = State("used", "used", doc="U U'.")

    def sizes(self) -> Mapping[str, int]:
        used = len(self.x) - self.future * self.sensors()
        if used < 1:
            raise SettingError(
                "x", f"it needs a `lag_window` of more rows than the {self.future} of the future."
            )
        return {"size": len(self.x), "used": used, "sensors": self.sensors()}

    def setup(self) -> None:
        super().setup()
        used, sensors = len(self.whitener), self.sensors()
        if self.training < used + 8:
            raise SettingError(
                "training",
                f"a past of {used} values needs at least {used + 8} training windows, and better "
                f"{4 * used}, not {self.training:g}. Train for longer, or use fewer lags.",
            )
        if self.measured > sensors:
            raise SettingError("measured", f"there are only {sensors} sensors.")
        most = min(used, self.future * (self.measured or sensors))
        if self.states > most or self.states % 1 > 0:
            raise SettingError(
                "states", f"this window allows a whole number up to {most}, not {self.states:g}."
            )

    def measure(self) -> None:
        if self.standardize(len(self.x) - len(self.score)):
            whitened = self.estimate
            for i in range(len(whitened)):
                whitened[i] = inner(self.whitener[i], self.score)
            self.state = self.residual = 0.0
            for i in range(len(whitened)):
                inside = inner(self.projector[i], whitened)
                self.state += inside**2
                self.residual += (whitened[i] - inside) ** 2
                self.parts[i] = whitened[i] ** 2 / self.limit
            self.attribute()

    def learn(self) -> None:
        used = len(self.whitener)
        newer = len(self.x) - used
        past = self.correlation[newer:, newer:]
        future = self.correlation[:newer, :newer].copy()
        cross = self.correlation[newer:, :newer].copy()
        for j in range(newer):
            if 0 < self.measured <= j % len(self.contribution):
                future[j, :] = future[:, j] = cross[:, j] = 0.0
        whitener, past_rank = _inverse_root(past)
        future_whitener, future_rank = _inverse_root(future)
        coupling = whitener @ cross @ future_whitener
        squares, vectors = np.linalg.eigh(weighted_outer(coupling, np.ones(newer)))

        # The largest canonical correlation of unrelated data of this size (Wachter, 1980).
        a, b = min(past_rank / self.training, 0.5), min(future_rank / self.training, 0.5)
        chance = np.sqrt(a * (1.0 - b)) + np.sqrt(b * (1.0 - a))
        chosen = np.zeros(used)
        for i in range(used):
            if squares[i] > chance**2 if np.isnan(self.states) else used - i <= self.states:
                chosen[i] = 1.0
        self.kept = np.sum(chosen)
        mean, variance = hotelling_moments(past_rank, self.training)
        self.limit = limit(mean, variance, self.quantile)
        self.whitener = whitener
        self.projector = weighted_outer(vectors, chosen)
        self.metric = whitener @ whitener


def _inverse_root(matrix: Array) -> tuple[Array, float]:
    """The symmetric inverse square root, and the rank."""
    values, vectors = np.linalg.eigh(matrix)
    rank = 0.0
    for i in range(len(values)):
        rank += 1.0 if values[i] > LEAST_VARIANCE else 0.0
        values[i] = 1.0 / np.sqrt(max(values[i], LEAST_VARIANCE))
    return weighted_outer(vectors, values), rank
