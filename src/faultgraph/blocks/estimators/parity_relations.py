from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.estimators._structured import NEGLIGIBLE, LinearPlant, StructuredBank
from faultgraph.core.block import Array, Constant, Output, Setting, SettingError, State

REDUNDANT = 1e-12
"""A combination of the outputs is a relation if less than this share of the state is left in it."""


class ParityRelations(StructuredBank):
    """Checks that a few samples of y and u obey a linear plant, whatever its state may be.

        Y = O x + T U + noise               the last `window` samples, stacked
        residual = W (Y - T U)              where W O = 0, and W is blind to some faults

    It has the keys and schemes of `observer_bank`, but no memory beyond its window: a fault shows
    at once and is forgotten as soon, and an unstable plant is no trouble. The price is that noise
    is averaged over the window only. Each residual is white across its elements, but not in time.

    The outputs are NaN until the window is full, and while a missing value that they use is in it.

    Source: Chow and Willsky (1984); Gertler (1998).
    """

    window = Setting(
        integer=True, optional=True, at_least=1, at_most=200, doc="By default, the states plus one."
    )

    score = Output(
        "count",
        "relations",
        may_be_missing=True,
        doc="The whitened relations of each residual. A shorter row is filled with zeros.",
    )

    weights = Constant("count", "relations", "span", "signals")
    degrees = Constant("count")
    history = State("span", "signals", initial=np.nan, doc="A row of y and u for each sample.")

    def span(self) -> int:
        return self.window or len(self.a) + 1

    def sizes(self) -> Mapping[str, int]:
        own = {"span": self.span(), "signals": len(self.y) + len(self.u)}
        return {**super().sizes(), **own, "relations": max(map(len, self.design()))}

    def setup(self) -> None:
        for k, weights in enumerate(self.design()):
            self.weights[k, : len(weights)], self.degrees[k] = weights, len(weights)

    def design(self) -> list[Array]:
        """For each residual: by relation, sample and signal, the weight."""
        plant, span, m, designs = self.plant(), self.span(), len(self.y), []
        process, measurement = self.noises()
        shocks = plant.markov(np.eye(len(plant.inputs))[:, m:], span)
        noise = (
            np.kron(np.eye(span), measurement) + shocks @ np.kron(np.eye(span), process) @ shocks.T
        )
        whitening = np.asarray(np.linalg.inv(np.linalg.cholesky(noise)), np.float64)
        for k, is_blind in enumerate(self.blindness() > 0):
            relations = self.relations(plant, k, whitening)
            of_y = relations.reshape(len(relations), span, m)
            of_u = -(relations @ plant.markov(plant.inputs, span)).reshape(
                len(relations), span, len(self.u)
            )
            if self.faults != "any":
                (of_y if self.faults == "sensors" else of_u)[:, :, is_blind] = 0.0
            designs.append(np.concatenate([of_y, of_u], axis=2))
        return designs

    def relations(self, plant: LinearPlant, k: int, whitening: Array) -> Array:
        from scipy.linalg import null_space

        span, faults = self.span(), self.directions(plant)
        unknown = whitening @ np.c_[plant.free(span), plant.markov(self.unknowns(plant, k), span)]
        lengths = np.linalg.norm(unknown, axis=0)
        relations = null_space((unknown / np.where(lengths > 0, lengths, 1.0)).T, REDUNDANT).T
        for j in np.flatnonzero(self.blindness()[k] == 0):
            effect = whitening @ plant.markov(faults[:, [j]], span)
            is_felt = np.linalg.norm(relations @ effect) > NEGLIGIBLE * np.linalg.norm(effect)
            if not (len(relations) if self.faults == "any" else is_felt):
                raise SettingError(
                    "window",
                    f"{span} samples are too few for the residual of {self.names()[k]}. "
                    f"Try {max(span, len(self.a)) + 1}.",
                )
        return np.asarray(relations @ whitening)

    def step(self) -> None:
        m, last = len(self.y), len(self.history) - 1
        for t in range(last):
            self.history[t] = self.history[t + 1]
        self.history[last, :m] = self.y
        self.history[last, m:] = self.u
        for k in range(len(self.statistic)):
            squares = 0.0
            for r in range(len(self.score[k])):
                total = 0.0
                for t in range(last + 1):
                    for i in range(m + len(self.u)):
                        weight = self.weights[k, r, t, i]
                        total += weight * self.history[t, i] if weight else 0.0
                self.score[k, r] = total
                squares += total * total
            self.statistic[k] = squares / self.degrees[k]
