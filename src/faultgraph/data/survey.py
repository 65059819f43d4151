"""What a table holds: a few figures for each column or tag, gathered in flat memory."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import polars as pl

from faultgraph.data.columns import Choice
from faultgraph.data.reader import Chunk
from faultgraph.data.recording import Floats
from faultgraph.data.rows import RowTable
from faultgraph.data.table import Table
from faultgraph.data.tags.spool import TAG, VALUE
from faultgraph.data.tags.table import TagTable
from faultgraph.data.time.seconds import STAMPS_FOR_STEP, seconds, step_of

BARS = "▁▂▃▄▅▆▇█"
WIDTH = 24
MOST_BINS = 16 * WIDTH
MOST_WORDS = 4


@dataclass
class Profile:
    """One column or tag."""

    name: str
    kind: str
    """`number`, `flag`, `text`, `time` or `empty`."""
    unit: str | None
    step: float | None
    """The usual seconds between its readings."""
    rate: float | None
    """In hertz."""
    count: int
    """Of the readings that are not missing."""
    missing: float
    """A share, from 0 to 1."""
    min: float | None
    max: float | None
    sparkline: str
    words: list[str]
    """The first that a column of text has."""


@dataclass
class Survey:
    description: str
    rows: int
    """Of a table of tags: its readings."""
    has_tags: bool
    time: str | None
    """The name of the time column."""
    start: Any
    end: Any
    columns: list[Profile]


class _Tally:
    def __init__(self) -> None:
        self.rows, self.low, self.high = 0, np.nan, np.nan
        self.times, self.words = np.empty(0), list[str]()
        self._bins, self._bin_size = np.zeros((2, MOST_BINS)), 1

    def add(self, values: Floats, times: Floats | None) -> None:
        known = np.flatnonzero(~np.isnan(values))
        while self.rows + len(values) > MOST_BINS * self._bin_size:
            pairs = self._bins.reshape(2, -1, 2).sum(axis=2)
            self._bins, self._bin_size = np.hstack([pairs, 0 * pairs]), 2 * self._bin_size
        bins = (self.rows + known) // self._bin_size
        self._bins[0] += np.bincount(bins, minlength=MOST_BINS)
        self._bins[1] += np.bincount(bins, values[known].clip(-1e290, 1e290), MOST_BINS)
        self.rows += len(values)
        self.low = np.fmin.reduce(values, initial=self.low)
        self.high = np.fmax.reduce(values, initial=self.high)
        if times is not None and len(self.times) < STAMPS_FOR_STEP:
            self.times = np.append(self.times, times[known[:STAMPS_FOR_STEP]])

    def profile(self, name: str, kind: str, unit: str | None) -> Profile:
        count = int(self._bins[0].sum())
        times = np.unique(self.times[~np.isnan(self.times)])
        step = step_of(times[:, None]) if len(times) > 1 else None
        is_drawn = count and kind in ("number", "flag")
        low, high = (float(self.low), float(self.high)) if is_drawn else (None, None)
        missing = 1 - count / self.rows if self.rows else 0.0
        line, words = self._sparkline() if is_drawn else "", self.words[:MOST_WORDS]
        return Profile(
            name, kind, unit, step, step and 1 / step, count, missing, low, high, line, words
        )

    def _sparkline(self) -> str:
        """The mean of each stretch, between the lowest and the highest of those means."""
        used = -(-self.rows // self._bin_size)
        starts = np.unique(np.arange(WIDTH) * used // WIDTH)
        counts, sums = np.add.reduceat(self._bins[:, :used], starts, axis=1)
        means = sums / np.where(counts, counts, np.nan)
        low, span = np.nanmin(means), np.nanmax(means) - np.nanmin(means)
        levels = (
            (means - low) / span * (len(BARS) - 1) if self.high > self.low and span else 0 * means
        )
        return "".join(" " if np.isnan(level) else BARS[round(level)] for level in levels)


def survey(table: Table) -> Survey:
    """Read a table through. What is odd about it goes to its findings."""
    if isinstance(table, TagTable):
        return _of_tags(table)
    assert isinstance(table, RowTable)
    kinds = {name: kind for name, kind in table.kinds.items() if name not in table.time_columns}
    numeric = [name for name, kind in kinds.items() if kind in ("number", "flag")]
    others = [name for name in kinds if name not in numeric]
    choice: Choice = {name: name for name in numeric}
    table.check(choice)
    table.numbers.expects_blanks = True  # They are counted here.
    sampler, tallies = table.sampler(choice, table.findings), {name: _Tally() for name in kinds}
    rows, ends = 0, list[Any]()
    for chunk in filter(len, table.chunks(numeric, others)):
        for piece in sampler.take(*table.piece(chunk, choice)):
            stamps = None if piece.times is None else piece.times.stamps
            for name in numeric:
                tallies[name].add(piece.values[name], _seconds(stamps, table, tallies[name]))
        for name, cells in chunk.cells.items():
            tally = tallies[name]
            tally.add(np.where(cells.is_null(), np.nan, 0), _seconds(chunk.stamps, table, tally))
            if len(tally.words) < MOST_WORDS and not cells.dtype.is_nested():
                words = cells.drop_nulls().unique(maintain_order=True).head(MOST_WORDS)
                tally.words = list(dict.fromkeys([*tally.words, *map(str, words)]))
        rows, ends = rows + len(chunk), _ends(ends, chunk)
    units = table.units | {name: unit for name, unit in table.numbers.units.items() if unit}
    columns = [tallies[name].profile(name, kind, units.get(name)) for name, kind in kinds.items()]
    start, end = ends or (None, None)
    return Survey(table.description, rows, False, table.time_name, start, end, columns)


def _seconds(stamps: pl.Series | None, table: RowTable, tally: _Tally) -> Floats | None:
    if stamps is None or len(tally.times) >= STAMPS_FOR_STEP:
        return None
    parts = seconds(stamps, table.time_name)
    return None if parts is None else parts.sum(axis=1)


def _ends(ends: list[Any], chunk: Chunk) -> list[Any]:
    stamps = None if chunk.stamps is None else chunk.stamps.drop_nulls()
    return ends if stamps is None or stamps.is_empty() else [(ends or stamps)[0], stamps[-1]]


def _of_tags(table: TagTable) -> Survey:
    names = list(table.columns.names)
    table.columns.worded, table.words = set(table.texts), {}
    tallies = [_Tally() for _ in names]
    rows, ends = 0, list[Any]()
    for chunk in filter(len, table.chunks(table.check({"tags": tuple(names)}))):
        rows, ends = rows + len(chunk), _ends(ends, chunk)
        order = np.argsort(chunk.numbers[TAG], kind="stable")
        cuts = np.searchsorted(chunk.numbers[TAG][order], np.arange(1, len(names)))
        times = np.asarray(chunk.stamps)
        for name, tally, own in zip(names, tallies, np.split(order, cuts), strict=True):
            values = chunk.numbers[VALUE][own]
            tally.add(values, times[own] if table.axis else None)
            if name in table.texts and len(tally.words) < MOST_WORDS:
                words = (table.words.get(code) for code in dict.fromkeys(values.tolist()))
                tally.words = list(dict.fromkeys([*tally.words, *filter(None, words)]))
    columns = [
        tally.profile(name, "text" if name in table.texts else "number", table.units.get(name))
        for name, tally in zip(names, tallies, strict=True)
    ]
    step = min((column.step for column in columns if column.step), default=1.0)
    start, end = table.axis.stamps(np.array(ends), step) if table.axis and ends else (None, None)
    return Survey(
        table.description, rows, True, table.axis.name if table.axis else None, start, end, columns
    )
