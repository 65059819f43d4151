"""`identify`: the orders and delays of an ARX model, from a healthy record."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import DataError, check_whole
from faultgraph.core.wording import keyword
from faultgraph.data.binding import bind
from faultgraph.data.columns import Selectors
from faultgraph.runtime.advice import TOO_FAR
from faultgraph.study.identification import feedback
from faultgraph.study.identification.arx import Orders, Standardised
from faultgraph.study.identification.cleaning import Units, held, standardised, without_spikes
from faultgraph.study.identification.result import Identified
from faultgraph.study.identification.search import OrderSearch

INPUTS = {"u": "any", "y": "scalar"}
FEWEST_ROWS, ROWS_A_PARAMETER = 30, 10
MOST_ORDER, MOST_WITHOUT_PAST, MOST_DELAY = 10, 30, 100
KEPT_SHARE = 0.35
"""A gap in y costs na rows, here and in a chain. At least this share of the readings must stay."""
FOLDS = 4
POOR_FIT = 50.0
DELAY_SPREAD = 5
"""Likely delays that lie further apart than this are worth a warning."""


def identify(
    data: Any,
    *,
    columns: Selectors | None = None,
    na: int | None = None,
    nb: int | None = None,
    delay: int | None = None,
    max_delay: int | None = None,
) -> Identified:
    """Find the orders and delays of an ARX model of `y` on one or more inputs `u`.

    Args:
        data: A healthy record: a dict of arrays, a frame or a path.
        columns: The columns, as in `{"u": ["valve", "speed"], "y": "flow"}`.
        na: The number of past outputs, if it is known.
        nb: The number of values of each input, if it is known.
        delay: The age of the newest of them, if it is known.
        max_delay: The longest delay to try: by default 100, or a tenth of the record.

    Examples:
        >>> plant = fg.load("lasso_delay", faults=False).run(samples=400)
        >>> found = fg.identify({"u": plant["u"], "y": plant["y"]}, max_delay=5)
        >>> found.na, found.nb, found.delay
        (1, 1, 2)
    """
    check_whole(0, na=na, delay=delay, max_delay=max_delay)
    check_whole(1, nb=nb)
    recording = bind(data, INPUTS, columns)
    u, y = recording.values["u"], recording.values["y"]
    u = u if u.ndim > 1 else u[:, None]
    names = recording.labels.get("u") or [f"u[{j}]" for j in range(u.shape[1])]
    names = list(names) if len(names) > 1 else ["u"]
    _check_signals([*names, "y"], [*u.T, y])
    record, units = standardised(u, y)
    if not units.swings[-1]:
        raise DataError(f"y is {units.levels[-1]:g} throughout, so there is nothing to model.")
    ranges = _ranges(record, na, nb, delay, max_delay)
    choice = _choose(record, ranges)
    cleaned = without_spikes(record, record.errors(choice.orders))
    if cleaned is not record:
        choice = _choose(cleaned, ranges)
    found = _measure(choice, units, names, y)
    return replace(found, notes=list(_notes(choice, found, units, is_na_free=na is None)))


@dataclass(frozen=True)
class _Choice:
    record: Standardised
    search: OrderSearch
    orders: Orders
    is_closed_loop: bool
    is_regulator: bool = False
    """Whether nothing but the loop's own noise moved u."""


def _check_signals(names: list[str], signals: list[Array]) -> None:
    for name, signal in zip(names, signals, strict=True):
        if (known := int(np.isfinite(signal).sum())) < (FEWEST_ROWS if name == "y" else 1):
            raise DataError(
                f"{name} has {known} values, and a model needs at least {FEWEST_ROWS} rows."
            )


def _ranges(
    record: Standardised, na: int | None, nb: int | None, delay: int | None, max_delay: int | None
) -> tuple[range, range, range]:
    """The values of na, nb and the delay that the record has rows enough for."""
    readings, inputs = len(record.whole_rows(0, 0)), record.u.shape[1]
    longest = min(MOST_DELAY, len(record.y) // 10) if max_delay is None else max_delay
    most_na = min(MOST_ORDER, readings // (2 * ROWS_A_PARAMETER))
    while most_na and len(record.whole_rows(most_na, 0)) < KEPT_SHARE * readings:
        most_na -= 1
    most_nb = MOST_ORDER if most_na else MOST_WITHOUT_PAST
    most_nb = max(1, min(most_nb, readings // (2 * ROWS_A_PARAMETER * inputs)))
    orders, lags, delays = (
        range(least, most + 1) if given is None else range(given, given + 1)
        for given, least, most in ((na, 0, most_na), (nb, 1, most_nb), (delay, 0, longest))
    )
    size, first = orders[-1] + inputs * lags[-1] + 1, delays[-1] + lags[-1] - 1
    rows = len(record.whole_rows(orders[-1], first)) if first < len(record.y) else 0
    if rows < 4 * size:
        raise DataError(
            f"A model with na = {orders[-1]}, nb = {lags[-1]} and a delay of {delays[-1]} needs "
            f"{4 * size} rows without gaps, and there are {rows}. Give more data, or ask for less."
        )
    return orders, lags, delays


def _choose(record: Standardised, ranges: tuple[range, range, range]) -> _Choice:
    """A delay of 0 is allowed only where no controller shows."""
    search = OrderSearch.over(record, *ranges)
    delays = search.delays
    causal = replace(search, delays=delays[1:]) if len(delays) > 1 else search
    orders = causal.best()
    errors = record.errors(orders)
    is_closed_loop = feedback.inputs_follow(record, errors)
    direct = orders if causal is search else search.best()
    if causal is search or 0 not in direct.delays:
        return _Choice(record, causal, orders, is_closed_loop)
    if not is_closed_loop and feedback.is_controller(record, direct, errors):
        return _Choice(record, causal, orders, is_closed_loop=True, is_regulator=True)
    if is_closed_loop:
        return _Choice(record, causal, orders, is_closed_loop)
    return _Choice(record, search, direct, is_closed_loop)


def _measure(choice: _Choice, units: Units, names: list[str], y: Array) -> Identified:
    record, orders = choice.record, choice.orders
    na, nb, delays = orders
    simulated, predicted = _held_out(record, orders)
    rows = record.rows_for(orders)
    theta = record.fit(orders, rows)
    swings, level, swing = units.swings[:-1], units.levels[-1], units.swings[-1]
    a = theta[:na]
    b = theta[na:-1].reshape(-1, nb) * swing / np.where(swings > 0, swings, np.inf)[:, None]
    constant = swing * theta[-1] + level * (1 - a.sum()) - b.sum(axis=1) @ units.levels[:-1]
    noise = float(swing * np.sqrt(np.nanmean((record.y - predicted) ** 2)))
    has_offset = (abs(units.levels) > 0.5 * units.swings).any()
    intercept = bool(has_offset or abs(constant) > 4 * noise / np.sqrt(len(rows)) + 1e-9 * swing)
    labels = [f"y[t-{1 + i}]" for i in range(na)]
    for name, delay in zip(names, delays, strict=True):
        labels += [f"{name}[t-{lag}]" if lag else f"{name}[t]" for lag in range(delay, delay + nb)]
    values = dict(zip([*labels, "intercept"], [*a, *b.ravel(), constant], strict=True))
    # A mode that outlasts the record has not been seen to settle.
    settles = max(abs(np.roots([1, *-a])), default=0) < 1 - 1 / len(y) and not choice.is_regulator
    is_far = ((abs(units.levels) > TOO_FAR / 100 * units.swings) & (units.swings > 0)).any()
    return Identified(
        na=na,
        nb=nb,
        delay=delays[0] if len(set(delays)) == 1 else list(delays),
        intercept=intercept,
        fit=_fit(record.y, simulated),
        prediction_fit=_fit(record.y, predicted),
        noise=noise,
        inputs=names,
        gains=[float(gain / (1 - a.sum())) if settles else None for gain in b.sum(axis=1)],
        theta={key: float(x) for key, x in values.items() if intercept or key != "intercept"},
        is_closed_loop=choice.is_closed_loop,
        samples=len(y),
        notes=[],
        measured=np.where(np.isnan(record.y), np.nan, y),
        simulated=level + swing * simulated,
        levels=[float(f"{x:.12g}") for x in units.levels] * bool(is_far),
    )


def _held_out(record: Standardised, orders: Orders) -> tuple[Array, Array]:
    """Each quarter of the record simulated, and predicted, by a fit to the other three."""
    rows = record.rows_for(orders)
    simulated, predicted = np.full((2, len(record.y)), np.nan)
    filled = replace(record, y=held(record.y))
    edges = [*(piece[0] for piece in np.array_split(rows, FOLDS)), len(record.y)]
    for start, stop in pairwise(edges):
        is_inside = (start <= rows) & (rows < stop)
        theta = record.fit(orders, rows[~is_inside])
        predicted[rows[is_inside]] = record.predict(orders, theta, rows[is_inside])
        with np.errstate(all="ignore"):  # an unstable model runs away
            run = filled.simulate(orders, theta, start, stop)
        simulated[start:stop] = np.clip(np.nan_to_num(run, nan=1e6), -1e6, 1e6)
    return simulated, predicted


def _fit(y: Array, model: Array) -> float:
    """100 (1 - |y - model| / |y - mean|), and 0 for a model that is worse than the mean."""
    is_known = ~np.isnan(y + model)
    error, spread = np.linalg.norm((y - model)[is_known]), y[is_known].std()
    return float(100 * max(0, 1 - error / (spread * np.sqrt(is_known.sum())))) if spread else 0.0


def _notes(choice: _Choice, found: Identified, units: Units, is_na_free: bool) -> Iterator[str]:
    search, delays = choice.search, choice.orders.delays
    if choice.is_regulator:
        yield (
            "u only answers y, as a controller does at a fixed set point, so the record does not "
            "show the plant. The model can still predict y. To learn the plant, move the set point."
        )
    for j, name in enumerate(found.inputs):
        likely = search.likely_delays(delays, j)
        if not units.swings[j]:
            yield f"{name} never moved, so its effect on y is unknown."
        elif likely[-1] - likely[0] > DELAY_SPREAD and not choice.is_regulator:
            yield (
                f"The delay of {name} is uncertain: values from {likely[0]} to {likely[-1]} fit "
                "about as well. Its effect is weak, or it moves too seldom or too smoothly."
            )
        elif len(search.delays) > 1 and delays[j] == search.delays[-1]:
            yield f"The delay of {name} is the longest tried. Raise {keyword('max_delay')}."
    if is_na_free and search.na[-1] < 2 and np.isnan(choice.record.y).mean() > 0.1:
        yield (
            f"y has so many gaps that na cannot be above {search.na[-1]}. If its sensor is slow, "
            "keep only the rows that have a reading, or use plant_monitor."
        )
    if choice.is_regulator:
        return
    if None in found.gains:
        yield "The model does not settle, as a level does not. Judge it by its one-sample fit."
    elif found.fit < POOR_FIT:
        yield (
            f"The inputs explain little of y (fit {found.fit:.0f}%). The noise may be large, an "
            f"input lacking, the delay over {search.delays[-1]}, or the plant bent or changing."
        )
