"""Partitions by likelihood, for models in which the noise is not one for the whole record.

With n samples in a segment, and m and s their mean and mean square, twice its negative log
likelihood is, but for constants:

    variance        n ln s, about the mean of the whole record
    mean_variance   n ln (s - m^2)
    counts          -2 n m ln m                            (Poisson)
    pass_fail       -2 n (m ln m + (1 - m) ln (1 - m))     (Bernoulli)

Each channel has its own parameters, and all share the changes.
"""

import math
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.errors import DataError
from faultgraph.data.recording import Floats
from faultgraph.segment.design import Design
from faultgraph.segment.finding import Finding
from faultgraph.segment.noise import FEWEST_BLIPS, MOST_CORRELATION, blips, rounding_variance
from faultgraph.segment.partition import first_offer
from faultgraph.segment.result import Segmented
from faultgraph.segment.settings import SPREAD_MODELS, Settings

Indices = NDArray[np.intp]

MOST_PLACES = 10_000
"""A longer record is searched on a grid, and then again at every sample near its changes."""
LEAST_VARIANCE = 1e-10


class Costs:
    """The cost of any segment, from running sums."""

    def __init__(self, y: Floats, model: str) -> None:
        self.model, self.length = model, len(y)
        if "variance" in model:
            y = (y - y.mean(axis=0)) / np.where(y.std(axis=0) > 0, y.std(axis=0), 1.0)
        self.floor = np.maximum(rounding_variance(y), LEAST_VARIANCE)
        self.y = y
        self.sums, self.squares = (
            np.vstack([np.zeros(y.shape[1]), np.cumsum(each, axis=0)]) for each in (y, y * y)
        )

    def moments(self, start: Indices | int, end: Indices | int) -> tuple[Floats, Floats, Floats]:
        """The samples, mean and variance of each segment, as its model sees them."""
        size = np.atleast_1d(np.subtract(end, start, dtype=float))[:, None]
        mean = (self.sums[end] - self.sums[start]) / size
        if "variance" not in self.model:
            return size, mean, mean * (1 - mean * (self.model == "pass_fail"))
        mean = mean * (self.model == "mean_variance")
        square = (self.squares[end] - self.squares[start]) / size
        return size, mean, np.maximum(square - mean * mean, 0.0) + self.floor

    def __call__(self, start: Indices | int, end: Indices | int) -> Floats:
        size, mean, variance = self.moments(start, end)
        if "variance" in self.model:
            each = np.log(variance)
        else:
            shares = np.array([mean, 1 - mean] if self.model == "pass_fail" else [mean])
            each = -2 * np.sum(shares * np.log(np.maximum(shares, 1e-300)), axis=0)
        return np.asarray((size * each).sum(axis=1))

    def inflation(self, changes: list[int]) -> float:
        """How many times more chance can gain than the model says, by what these changes leave."""
        edges = np.array([0, *changes, self.length])
        _, mean, variance = (np.repeat(m, np.diff(edges), 0) for m in self.moments(*_pairs(edges)))
        scores = (self.y - mean) / np.sqrt(np.maximum(variance, 1e-300))
        power = np.maximum(np.mean(scores**2, axis=0), 1e-300)
        correlation = np.mean(scores[1:] * scores[:-1], axis=0) / power - self.length**-0.5
        correlation = np.clip(correlation, 0, MOST_CORRELATION) ** (1 + (self.model == "variance"))
        # Heavy tails for a variance, and overdispersion for a count.
        excess = np.var(scores**2, axis=0) / 2 if "variance" in self.model else power
        return float(np.max(np.maximum(excess, 1) * (1 + correlation) / (1 - correlation)))


def values_of(design: Design) -> Floats:
    return design.recording.values["y"][design.samples].reshape(len(design), -1)


def counting_model(design: Design) -> str | None:
    """The model that suits a mean of small noisy counts, whose variance follows their level."""
    y = values_of(design)
    is_small = y.shape[1] == 1 and y.min() == 0 and np.mean(y == 0) > 0.2 and not (y % 1).any()
    if not is_small or blips(y)[0] < FEWEST_BLIPS or np.mean(np.diff(y[:, 0]) ** 2) > 4 * y.mean():
        return None
    return "pass_fail" if y.max() == 1 else "counts"


def spread_method(design: Design, settings: Settings, model: str, min_size: int) -> Finding:
    y = values_of(design)
    _check_values(y, model, design)
    costs, step = Costs(y, model), math.ceil(len(y) / MOST_PLACES)
    places = np.append(np.arange(0, len(y), step), len(y))
    details: dict[str, float | str] = {"min_size": min_size, "likelihood": model}
    if settings.changes is not None:
        search = partial(_by_count, costs, count=settings.changes, min_size=min_size)
    else:
        penalty = settings.penalty
        if penalty is None:
            penalty = (len(SPREAD_MODELS[model]) * y.shape[1] + 2) * math.log(len(y))
            penalty *= costs.inflation(_penalised(costs, places, penalty, min_size))
        details["penalty"] = penalty
        search = partial(_penalised, costs, penalty=penalty, min_size=min_size)
    changes = search(places)
    if step > 1:
        near = np.add.outer(np.array(changes, dtype=np.intp), np.arange(-step, step + 1))
        changes = search(np.unique([0, *near.ravel().clip(0, len(y)), len(y)]))
        details["grid"] = step
    return Finding(changes, details, proved=step == 1)


def with_spread(result: Segmented, design: Design, model: str) -> Segmented:
    """Give a fit of the mean the parameters of another model."""
    y, fitted = design.recording.values["y"], result.fitted
    if model == "variance":
        fitted = np.where(np.isnan(fitted), np.nan, y[design.samples].mean(axis=0))
    squares = (y - fitted) ** 2
    variances = np.array([np.nanmean(squares[start:end], axis=0) for start, end in result.segments])
    labels = list(SPREAD_MODELS[model])
    columns = [variances if label == "variance" else result.parameters[:, 0] for label in labels]
    parameters, rss = np.stack(columns, axis=1), float(np.nansum(squares))
    return replace(
        result, model=model, labels=labels, parameters=parameters, fitted=fitted, rss=rss
    )


def _check_values(y: Floats, model: str, design: Design) -> None:
    rules = {
        "counts": ((y < 0) | (y % 1 > 0), "whole numbers from 0 up"),
        "pass_fail": ((y != 0) & (y != 1), "only 0 and 1"),
    }
    if model in rules and rules[model][0].any():
        row, channel = np.argwhere(rules[model][0])[0]
        raise DataError(
            f"The model '{model}' takes {rules[model][1]}, but sample {design.samples[row]} is "
            f"{y[row, channel]:g}. Use the model 'mean' or 'mean_variance'."
        )


def _pairs(edges: Indices) -> tuple[Indices, Indices]:
    return edges[:-1], edges[1:]


def _sweep(
    costs: Costs, places: Indices, offer: Floats, penalty: float | None, min_size: int
) -> tuple[Floats, Indices]:
    """For each place, the least cost of the rows before it, and where its last segment starts."""
    best, winner = np.full(len(places), np.inf), np.zeros(len(places), dtype=np.intp)
    starts, beaten_at = np.zeros(1, dtype=np.intp), np.full(len(places), np.inf)
    for end in range(1, len(places)):
        ready = starts[places[starts] <= places[end] - min_size]
        if len(ready):
            totals = offer[ready] + costs(places[ready], int(places[end]))
            best[end], winner[end] = totals.min(), ready[totals.argmin()]
            if penalty is not None:
                offer[end] = best[end] + penalty
                beaten = ready[totals > offer[end]]
                beaten_at[beaten] = np.minimum(beaten_at[beaten], places[end])
        # A beaten start is still needed until the one that beat it may end a segment.
        starts = np.append(starts[beaten_at[starts] + min_size > places[end]], end)
    return best, winner


def _penalised(costs: Costs, places: Indices, penalty: float, min_size: int) -> list[int]:
    winner = _sweep(costs, places, first_offer(len(places) - 1), penalty, min_size)[1]
    path = [int(winner[-1])]
    while path[-1] > 0:
        path.append(int(winner[path[-1]]))
    return [int(places[index]) for index in path[-2::-1]]


def _by_count(costs: Costs, places: Indices, count: int, min_size: int) -> list[int]:
    offer, winners, path = first_offer(len(places) - 1), [], [len(places) - 1]
    for _ in range(count + 1):
        offer, winner = _sweep(costs, places, offer, None, min_size)
        winners.append(winner)
    for winner in reversed(winners):
        path.append(int(winner[path[-1]]))
    return [int(places[index]) for index in path[-2:0:-1]]
