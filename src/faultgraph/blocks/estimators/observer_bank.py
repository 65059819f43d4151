from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._factored import add_joint, condition, decompose, map_column, start_joint
from faultgraph.blocks._flushing import flush
from faultgraph.blocks._linear import inner
from faultgraph.blocks.estimators._structured import LinearPlant, StructuredBank
from faultgraph.core.block import Constant, Labels, Output, Scratch, SettingError, State, missing

UNKNOWN = 1e16
"""The variance of what is unknown, over that of the noise. The UD form bears it without loss."""


class ObserverBank(StructuredBank):
    """Observers of a linear plant, each blind to some faults, so that their pattern names one.

        x(t+1) = a x(t) + b u(t) + w        y(t) = c x(t) + d u(t) + v

        residual = y - c x̂ - d u           for each observer's own estimate x̂

    An observer is blind to a sensor by doing without it, and to an actuator by taking its input
    as unknown. `generalised` observer i is blind to fault i alone, so a single fault moves all the
    statistics but its own. `dedicated` observer i is blind to all the others, so each fault moves
    its own, even if several come together. Threshold `statistic`, and name the pattern with
    `isolate`. A plant that cannot be observed, or faults that look alike, are refused on load.

    The gains are Kalman's, with a boundless variance for the first state and for unknown inputs.
    So there is no transient at the start, and more `process_noise` makes the observers faster and
    more tolerant of a wrong model. A missing y is done without, and a missing u is unknown.

    Source: Clark (1978); Frank (1990); unknown inputs: Kitanidis (1987).
    """

    score = Output(
        "count",
        "m",
        may_be_missing=True,
        doc="Each observer's residual, whitened. It is NaN for a sensor that it does without.",
    )
    next_theta = Output("count", "n", doc="Each observer's prediction of the next state.")

    system = Constant("both", "n", doc="c over a.")
    driving = Constant("signals", "both", doc="A row for each input, then each disturbance.")
    boundless = Constant("signals", doc="The variance of each of those when it is unknown.")
    is_unknown = Constant("count", "signals")
    is_used = Constant("count", "m")
    degrees = Constant("count", doc="How many elements of a residual are not lost to unknowns.")
    noise = Constant("m", "m")
    process_factor = Constant("n", "n")
    factors = State("count", "n", "n")
    predicted = Scratch("both")
    deviation = Scratch("both")
    joint = Scratch("both", "both")

    def sizes(self) -> Mapping[str, int]:
        signals = len(self.u) + len(self.disturbances) // len(self.a)
        return {**super().sizes(), "both": len(self.y) + len(self.a), "signals": signals}

    def labels(self) -> Mapping[str, Labels]:
        return {**super().labels(), "score": self.labels_of("y")}

    def setup(self) -> None:
        plant, n, blind = self.plant(), len(self.a), self.blindness()
        self.process_factor, self.noise = self.noises()
        scale = UNKNOWN * np.trace(self.noise + plant.c @ self.process_factor @ plant.c.T)
        decompose(self.process_factor, n)
        self.system = np.vstack([plant.c, plant.a])
        self.driving = np.hstack([plant.inputs, plant.disturbances]).T
        for k, direction in enumerate(self.driving):
            effect = np.sum(plant.markov(direction[:, None], n + 1) ** 2)
            self.boundless[k] = scale / effect if effect else 0.0
        self.factors = np.diag(scale / np.sum(plant.free(n) ** 2, axis=0))
        self.is_used = 1.0 - (blind if self.faults == "sensors" else np.zeros(1))
        self.is_unknown[:, len(self.u) :] = 1.0
        if self.faults == "actuators":
            self.is_unknown[:, : len(self.u)] = blind
        for k in range(len(blind)):
            self.degrees[k] = len(self.y) - plant.rank(self.unknowns(plant, k))
            self.check_stable(plant, k)

    def check_stable(self, plant: LinearPlant, observer: int) -> None:
        hidden = plant.hidden(plant.c[self.is_used[observer] > 0])
        if hidden.size and abs(np.linalg.eigvals(hidden.T @ plant.a @ hidden)).max() > 1 + 1e-6:
            raise SettingError(
                "scheme",
                f"the observer for {self.names()[observer]} would diverge: an unstable motion "
                "cannot be observed from its sensors. `parity_relations` needs no such estimate.",
            )

    def step(self) -> None:
        m = len(self.y)
        for k in range(len(self.statistic)):
            self.predict(k)
            self.spread(k)
            self.next_theta[k] = self.predicted[m:]
            condition(
                self.joint, self.predicted[:m], self.score[k], self.next_theta[k], self.factors[k]
            )
            flush(self.next_theta[k])
            total, is_seen = 0.0, False
            for i in range(m):
                if not missing(self.score[k, i]):
                    total, is_seen = total + self.score[k, i] ** 2, True
            self.statistic[k] = total / self.degrees[k] if is_seen else np.nan

    def predict(self, k: int) -> None:
        """Fill `predicted` with the residual, then with the next state as yet uncorrected."""
        for i in range(len(self.predicted)):
            self.predicted[i] = inner(self.system[i], self.next_theta[k])
            for j in range(len(self.u)):
                self.predicted[i] += 0.0 if missing(self.u[j]) else self.driving[j, i] * self.u[j]
        for i in range(len(self.y)):
            self.predicted[i] = self.y[i] - self.predicted[i] if self.is_used[k, i] else np.nan

    def spread(self, k: int) -> None:
        """The joint covariance of this sample's measurements and the next state."""
        n, m, residual = len(self.a), len(self.y), self.predicted[: len(self.y)]
        start_joint(self.joint, self.noise, residual)
        for i in range(n):
            for j in range(i + 1):
                self.joint[m + i, m + j] = self.process_factor[i, j]
        for j in range(n):
            map_column(self.system, self.factors[k], j, self.deviation)
            add_joint(self.joint, self.deviation, self.factors[k, j, j], residual)
        for j in range(len(self.driving)):
            if self.is_unknown[k, j] or missing(self.u[j]):
                self.deviation[:] = self.driving[j]
                add_joint(self.joint, self.deviation, self.boundless[j], residual)
