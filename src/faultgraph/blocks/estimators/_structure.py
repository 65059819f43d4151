"""Chooses the structure of a plant's model by how well it predicts rows that it did not fit."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from faultgraph.blocks._fading import LAGS, LINEAR, SPANS, WIDTH
from faultgraph.core.block import Array

FOLDS = 8
"""Each is one stretch of rows, because neighbours in time would give each other away."""
PRICE = 4.0
"""A weight must cut the held-out error by this over the number of rows. That is four times
what prediction alone would ask: a lean model holds up better where the plant has not been."""
PRICE_OF_BEND = 0.1
"""Squares go wrong fastest outside the training range, so they must cut the error by this."""
SPANS_IN_TRAINING = 16
"""A slower mean would fit the plant's drift instead of its response."""
RIDGES = (1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1)
NEIGHBOUR_LAGS = 3
FEWEST_READINGS = 8


@dataclass(frozen=True)
class Structure:
    lags: int = 4
    spans: int = 4
    own_lags: int = 4
    own_spans: int = 4
    is_bent: bool = False
    ridge: float = 1e-4
    neighbours: frozenset[int] = frozenset()


@dataclass
class Equation:
    """One output as a constant and a weighted sum of each channel's past."""

    constant: float
    weights: Array
    """A row for each channel."""
    predicted: Array
    """Each from a fit that left out its stretch of rows."""


def known_past(values: Array, delays: Sequence[int]) -> Array:
    """The values, less the first ones, whose causes lie before the record."""
    first = min(LAGS, len(values) // 8) + max(delays)
    return np.where(np.arange(len(values)) < first, np.nan, values)


def most_spans(rows: int) -> int:
    return sum(span <= rows / SPANS_IN_TRAINING for span in SPANS)


def fit_equation(
    target: Array, inputs: Sequence[Array], outputs: Mapping[int, Array], own: int | None
) -> Equation:
    """Ridge regression on the pasts of the inputs, and of the outputs under their channels.

    `own` is the channel of the target's own past. Rows with a missing target are not fitted.
    """
    pasts = dict(enumerate(inputs)) | dict(outputs)
    weights = np.zeros((max(pasts) + 1, WIDTH))
    if np.isfinite(target).sum() < FEWEST_READINGS:
        return Equation(0.0, weights, np.full(len(target), np.nan))
    search = _Search(target, pasts, len(inputs), own)
    structure = search.best()
    used = search.used(structure)
    _, by_fold, whole = search.solve(structure)
    weights[search.channel[used[1:]], search.element[used[1:]]] = whole[1:]
    pairs = zip(search.folds, by_fold, strict=True)
    predicted = np.concatenate([search.design[rows, used] @ fold for rows, fold in pairs])
    return Equation(whole[0], weights, predicted)


class _Search:
    def __init__(
        self, target: Array, pasts: Mapping[int, Array], inputs: int, own: int | None
    ) -> None:
        rows = len(target)
        self.inputs, self.own = inputs, own
        self.others = [channel for channel in pasts if channel >= inputs and channel != own]
        self.most_spans = most_spans(rows)
        offered = {
            channel: NEIGHBOUR_LAGS if channel in self.others else past.shape[1]
            for channel, past in pasts.items()
        }
        self.channel = np.concatenate([[-1], *([c] * count for c, count in offered.items())])
        self.element = np.concatenate([[0], *map(np.arange, offered.values())])
        self.design = np.hstack(
            [np.ones((rows, 1)), *(pasts[c][:, :count] for c, count in offered.items())]
        )
        fitted = np.isfinite(target)
        self.count = max(int(fitted.sum()), 1)
        edges = np.linspace(0, rows, FOLDS + 1).astype(int)
        self.folds = [slice(*pair) for pair in pairwise(edges)]
        table = np.column_stack([self.design, np.nan_to_num(target)]) * fitted[:, None]
        self.products = np.stack([table[fold].T @ table[fold] for fold in self.folds])
        self.costs: dict[Structure, float] = {}

    def best(self) -> Structure:
        """Improve one choice at a time, twice over."""
        spans = sorted({*range(0, self.most_spans, 2), self.most_spans})
        choices: dict[str, Sequence[Any]] = {"ridge": RIDGES, "spans": spans}
        choices |= {"lags": (1, 2, 4, 8, LAGS), "is_bent": (False, True)}
        if self.own is not None:
            choices |= {"own_spans": spans, "own_lags": choices["lags"]}
        best = Structure(spans=min(4, self.most_spans), own_spans=min(4, self.most_spans))
        for _ in range(2):
            for name, values in choices.items():
                best = min((replace(best, **{name: value}) for value in values), key=self.cost)
            for _ in self.others:
                changes = [replace(best, neighbours=best.neighbours ^ {c}) for c in self.others]
                best, last = min([best, *changes], key=self.cost), best
                if best is last:
                    break
        return best

    def used(self, structure: Structure) -> Any:
        """The columns of the design that a structure has."""
        element = self.element

        def within(lags: int, spans: int) -> Any:
            return (element < lags) | ((element >= LAGS) & (element < LAGS + spans))

        of_input = within(structure.lags, structure.spans) | (element >= LINEAR) & structure.is_bent
        of_own = within(structure.own_lags, structure.own_spans) & (self.channel == self.own)
        of_neighbour = np.isin(self.channel, list(structure.neighbours))
        return np.flatnonzero(of_input & (self.channel < self.inputs) | of_own | of_neighbour)

    def cost(self, structure: Structure) -> float:
        if structure not in self.costs:
            squares, _, weights = self.solve(structure)
            price = PRICE * len(weights) / self.count + PRICE_OF_BEND * structure.is_bent
            self.costs[structure] = np.log(max(squares / self.count, 1e-10)) + price
        return self.costs[structure]

    def solve(self, structure: Structure) -> tuple[float, Array, Array]:
        """The held-out sum of squares, the weights without each fold, and those from all rows."""
        used = self.used(structure)
        gram, moments = self.products[:, used[:, None], used], self.products[:, used, -1]
        ridge = np.diag(np.where(used == 0, 1e-12, structure.ridge * self.count))
        left_out = np.eye(FOLDS + 1, FOLDS)
        grams = np.tensordot(1 - left_out, gram, 1) + ridge
        solved = np.linalg.solve(grams, ((1 - left_out) @ moments)[..., None])[..., 0]
        by_fold = solved[:-1]
        squares = self.products[:, -1, -1].sum() - 2 * (by_fold * moments).sum()
        return squares + np.einsum("fi,fij,fj", by_fold, gram, by_fold), by_fold, solved[-1]
