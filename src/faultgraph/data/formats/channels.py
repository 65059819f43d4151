"""The channels of an instrument's file, as one table for each clock that they keep."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.errors import DataError, suggest
from faultgraph.core.wording import keyword
from faultgraph.data.columns import listed
from faultgraph.data.findings import Findings
from faultgraph.data.formats.slices import from_slices, series_of
from faultgraph.data.frames import free_name
from faultgraph.data.reader import Reader


@dataclass
class Trend:
    """One channel: its values, scaled, with time along the first axis."""

    name: str
    values: NDArray[Any]
    times: NDArray[Any] | None
    """Seconds, or dates."""
    unit: str = ""
    path: str = ""
    """A longer name, which is used if two channels have the same."""


def from_columns(
    columns: Sequence[tuple[str, NDArray[Any]]], description: str, findings: Findings
) -> Reader:
    """Vectors of one length."""
    return from_slices(
        lambda start, count: [(name, series_of(part[start:][:count])) for name, part in columns],
        len(columns[0][1]) if columns else 0,
        description,
        findings,
    )


def from_trends(
    trends: Sequence[Trend], description: str, findings: Findings, wanted: str | None = None
) -> list[Reader]:
    """With `wanted`, only the channel of that name and those on its clock."""
    trends = [trend for trend in trends if len(trend.values)]
    if odd := [
        t.name for t in trends if t.values.dtype.kind not in "biufMUSO" or t.values.ndim > 2
    ]:
        findings.add(f"left out for being no real numbers: {listed(odd)}")
    clocks: list[list[Trend]] = []
    for trend in (trend for trend in trends if trend.name not in odd):
        same = next((group for group in clocks if _share_a_clock(group[0], trend)), None)
        if same is None:
            clocks.append(same := [])
        same.append(trend)
    if not clocks:
        raise DataError(f"{findings.source} holds no channel with any readings.")
    clocks = _chosen(clocks, wanted, findings)
    counts = Counter(trend.name for group in clocks for trend in group)
    return [_reader(group, counts, description, findings) for group in clocks]


def _share_a_clock(one: Trend, other: Trend) -> bool:
    if one.times is None or other.times is None:
        return one.times is other.times and len(one.values) == len(other.values)
    return one.times is other.times or np.array_equal(one.times, other.times)


def _chosen(clocks: list[list[Trend]], wanted: str | None, findings: Findings) -> list[list[Trend]]:
    if wanted is not None:
        found = [group for group in clocks if any(wanted in (t.name, t.path) for t in group)]
        if not found:
            hint = suggest(wanted, [trend.name for group in clocks for trend in group])
            raise DataError(f"{findings.source} has no channel {wanted!r}. {hint}")
        return found[:1]
    # Without time, nothing says how channels of different lengths line up.
    timed = [group for group in clocks if group[0].times is not None]
    kept = timed or [max(clocks, key=lambda group: len(group) * len(group[0].values))]
    if left := [t.name for group in clocks if all(group is not k for k in kept) for t in group]:
        advice = f"{keyword('sheet', left[0])} takes the channels that go with that one."
        findings.add(f"left out for having no time: {listed(left)}", (), advice)
    return kept


def _reader(
    group: list[Trend], counts: Counter[str], description: str, findings: Findings
) -> Reader:
    columns: list[tuple[str, NDArray[Any]]] = []
    others: list[tuple[str, str, str]] = []
    for trend in group:
        name = trend.path if counts[trend.name] > 1 and trend.path else trend.name
        own = trend.name.rpartition(".")[2].rpartition("/")[2]
        parts = enumerate(trend.values.T) if trend.values.ndim == 2 else [(None, trend.values)]
        for at, part in parts:
            index = "" if at is None else f"[{at}]"
            columns.append((name + index, part))
            others.append((trend.unit, trend.path and trend.path + index, own + index))
    if (times := group[0].times) is not None:
        columns.insert(0, (free_name("time", dict(columns)), times))
        others.insert(0, ("s" * (times.dtype.kind in "iuf"), "", ""))
    reader = from_columns(columns, description, findings)
    reader.units, *reader.aliases = map(list, zip(*others, strict=True))
    reader.time = None if times is None else 0
    return reader
