"""Readings in, rows out. However the readings are split between calls, the rows are the same."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.wording import keyword
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.recording import Floats
from faultgraph.data.tags.pace import choose_clock
from faultgraph.data.tags.ticks import LONG_AGO, Grid, Scans, Whole

CELLS_IN_A_BLOCK = 1 << 20
LONGEST_SILENCE = 100_000
"""Steps without any reading that still become rows. More mean a wild stamp, or a long stop."""
MOST_LATE = 32
"""So many late readings in a row show that time has been set back."""
TIME, TAG, VALUE, LINE, ROW = range(5)
"""The fields of a reading, which is one column of a matrix of floats."""


@dataclass
class Rows:
    times: Floats
    values: Floats
    """A column for each tag."""
    fresh: NDArray[np.bool_]
    """Where a tag was read. Its value is NaN there if the reading was bad."""
    lines: Whole


@dataclass
class Manner:
    """What is known of a stream's readings before they come."""

    tags: Sequence[str]
    held: Sequence[bool]
    every: float | None = None
    together: bool = False
    """Whether all the tags are read at the same instants."""
    patience: float = 0.0
    """For how long a row waits for readings that come out of order."""
    most_waiting: int = 200_000
    """Readings of one tag after which the clock is chosen, although others have yet to show."""


@dataclass
class _Progress:
    next_row: int | None = None
    open_row: int = -(1 << 62)
    late: int = 0
    """How many of the last readings were late."""
    read_at: list[list[float]] = field(default_factory=list)
    """The times of each tag's last two readings."""


class CommonClock:
    """Puts the readings of several tags on one clock, which it chooses from the first of them."""

    def __init__(
        self, manner: Manner, findings: Findings, memory: Mapping[str, Any] | None = None
    ) -> None:
        self.manner, self.findings = manner, findings
        self.ticks: Grid | Scans | None = None
        self._pending = np.empty((5, 0))
        self._progress = self._at_the_start()
        self._is_resumed = False
        if memory and [memory["tags"], memory["every"]] != [len(manner.tags), manner.every]:
            findings.add("the state was saved with another clock, so the clock is chosen anew")
        elif memory:
            if ticks := deepcopy(memory["ticks"]):
                self.ticks = Grid(**ticks) if "origin" in ticks else Scans(**ticks)
            self._pending = np.array(memory["pending"], dtype=float)
            self._progress = _Progress(**deepcopy(memory["progress"]))
            self._is_resumed = True

    def _at_the_start(self) -> _Progress:
        return _Progress(read_at=[[LONG_AGO, LONG_AGO] for _ in self.manner.tags])

    def memory(self) -> dict[str, Any]:
        return {
            "tags": len(self.manner.tags),
            "every": self.manner.every,
            "ticks": self.ticks and asdict(self.ticks),
            "pending": np.where(np.isnan(self._pending), None, self._pending).tolist(),  # type: ignore[call-overload]
            "progress": asdict(self._progress),
        }

    def push(self, times: Floats, tags: Any, values: Floats, lines: Any) -> Iterator[Rows]:
        """The rows that these readings complete. `tags` are places in the manner's list."""
        if not len(times):
            return
        readings = np.array([times, tags, values, lines, lines], dtype=float)
        if self.ticks is None:
            self._pending = np.hstack([self._pending, readings])
            counts = np.bincount(self._pending[TAG].astype(np.int64))
            yield from self._choose(must=counts.max() >= self.manner.most_waiting)
            return
        latest = max(last for _, last in self._progress.read_at)
        if self._is_resumed and times[0] < latest - self.manner.patience - 2 * self.ticks.step:
            yield from self._set_back(readings[:, 0])
        self._is_resumed = False
        yield from self._place(readings)

    def finish(self, keep: bool = False) -> Iterator[Rows]:
        """The last rows. With `keep`, the very last stays open if a reading is due in it."""
        if self.ticks is None and self._pending.size:
            yield from self._choose(must=True)
        if self.ticks is None or not self._pending.size:
            return
        last = int(self._pending[ROW].max())
        latest = max(time for _, time in self._progress.read_at)
        if not self.ticks.has_reached(last, latest):
            last -= 1
        elif keep:
            last = min([last, *(row - 1 for row in self._due_rows() if row >= last - 1)])
        yield from self._close(last + 1)

    def _due_rows(self) -> list[int]:
        """The row in which each tag is next expected, going by its last two readings."""
        ticks, (before, last) = deepcopy(self.ticks), np.array(self._progress.read_at).T
        tags = np.flatnonzero(before > LONG_AGO)
        if isinstance(ticks, Grid) and len(tags):
            return list(ticks.place((2 * last - before)[tags], tags, 0)[0].tolist())
        if isinstance(ticks, Scans):
            is_behind = np.array(ticks.opens) & (last < ticks.latest - 2 * ticks.window)
            return [ticks.row] * bool(is_behind[tags].any())
        return []

    def _choose(self, must: bool) -> Iterator[Rows]:
        times, tags, manner = self._pending[TIME], self._pending[TAG].astype(np.int64), self.manner
        held = np.array(manner.held, dtype=bool)
        self.ticks = choose_clock(times, tags, held, manner.every, manner.together, must)
        if self.ticks is not None:
            readings, self._pending, self._is_resumed = self._pending, np.empty((5, 0)), False
            yield from self._place(readings)

    def _place(self, readings: Floats) -> Iterator[Rows]:
        while readings.size:
            assert self.ticks is not None
            before = deepcopy(self.ticks)
            rows, opened, late = self._rows_of(readings)
            run = self._runs(late)
            if run.max() < MOST_LATE:
                self._progress.late = int(run[-1])
                yield from self._admit(readings, rows, opened, late)
                return
            cut, self.ticks = int(np.argmax(run >= MOST_LATE)), before
            yield from self._place(readings[:, :cut])
            yield from self._set_back(readings[:, cut])
            readings = readings[:, cut:]

    def _rows_of(self, readings: Floats) -> tuple[Whole, Whole, NDArray[np.bool_]]:
        assert self.ticks is not None
        tags = readings[TAG].astype(np.int64)
        rows, opened = self.ticks.place(readings[TIME], tags, self.manner.patience)
        opened = np.maximum(opened, self._progress.open_row)
        return rows, opened, rows < opened

    def _runs(self, late: NDArray[np.bool_]) -> Whole:
        """For each reading, how many in a row have been late."""
        if not late.any():
            return np.zeros(1, np.int64)
        places = np.arange(len(late))
        return places - np.maximum.accumulate(np.where(late, -1 - self._progress.late, places))

    def _set_back(self, reading: Floats) -> Iterator[Rows]:
        assert self.ticks is not None
        yield from self.finish()
        self.ticks.restart(reading[TIME], int(reading[TAG]))
        self._pending, self._progress = np.empty((5, 0)), self._at_the_start()

    def _admit(
        self, readings: Floats, rows: Whole, opened: Whole, late: NDArray[np.bool_]
    ) -> Iterator[Rows]:
        assert self.ticks is not None
        progress, once = self._progress, np.array(self.ticks.once)
        progress.open_row = int(opened[-1])
        first = progress.open_row if progress.next_row is None else progress.next_row
        readings[ROW] = rows
        if late.any() or (progress.next_row is not None and rows.min() < first):
            # A late setting still stands from now on. A late measurement would be misplaced.
            readings[ROW] = np.maximum(rows, opened)
            if progress.next_row is not None:
                late = late | (rows < first)
                readings[ROW] = np.maximum(readings[ROW], first)
            lost = late & once[readings[TAG].astype(np.int64)]
            self._tell_lost(readings[:, lost], "comes after its row is complete")
            readings = readings[:, ~lost]
        self._note_times(readings)
        self._pending = np.hstack([self._pending, readings]) if self._pending.size else readings
        end = progress.open_row if progress.next_row is None else max(first, progress.open_row)
        # A live row need not wait for the next scan, once it has all its tags.
        while once.all() and len(set(self._pending[TAG, self._pending[ROW] == end])) == len(once):
            end += 1
        yield from self._close(end)

    def _note_times(self, readings: Floats) -> None:
        read_at, tags = np.array(self._progress.read_at), readings[TAG].astype(np.int64)
        last, before = np.full((2, len(read_at)), -1)
        places = np.arange(len(tags))
        last[tags] = places
        others = places[places != last[tags]]
        before[tags[others]] = others
        for found in (before, last):
            seen = found >= 0
            read_at[seen] = np.column_stack([read_at[seen, 1], readings[TIME, found[seen]]])
        self._progress.read_at = read_at.tolist()

    def _close(self, end: int) -> Iterator[Rows]:
        """Give out the rows before this one, up to the last that has a reading."""
        is_closed = self._pending[ROW] < end
        readings, self._pending = self._pending[:, is_closed], self._pending[:, ~is_closed]
        if not readings.size:
            return
        if np.any(np.diff(readings[ROW]) < 0):
            readings = readings[:, np.argsort(readings[ROW], kind="stable")]
        rows, progress = readings[ROW].astype(np.int64), self._progress
        start = int(rows[0]) if progress.next_row is None else progress.next_row
        longest = LONGEST_SILENCE * (100 if self.manner.every else 1)
        skips = np.flatnonzero(np.diff(rows, prepend=start - 1) > longest).tolist()
        size = max(1, CELLS_IN_A_BLOCK // len(self.manner.tags))
        for begin, stop in zip([0, *skips], [*skips, len(rows)], strict=True):
            if begin < stop:
                last = int(rows[stop - 1]) + 1
                for first in range(int(rows[begin]) if begin in skips else start, last, size):
                    progress.next_row = min(first + size, last)
                    low, high = np.searchsorted(rows, [first, progress.next_row])
                    line = int(readings[LINE, low])
                    yield self._block(readings[:, low:high], first, progress.next_row, line)

    def _block(self, readings: Floats, first: int, end: int, line: int) -> Rows:
        assert self.ticks is not None
        rows, tags = readings[ROW].astype(np.int64) - first, readings[TAG].astype(np.int64)
        shape = (end - first, len(self.manner.tags))
        cells, fresh = rows * shape[1] + tags, np.zeros(shape, dtype=bool)
        values, lines = np.full(shape, np.nan), np.full(shape[0], line)
        fresh.ravel()[cells], values.ravel()[cells] = True, readings[VALUE]
        lines[rows[::-1]] = readings[LINE, ::-1]
        if np.count_nonzero(fresh) < len(cells):
            once = np.array(self.ticks.once)[tags]
            values.ravel()[cells[once][::-1]] = readings[VALUE, once][::-1]
            differs = (values.ravel()[cells] != readings[VALUE]) & ~np.isnan(readings[VALUE])
            self._tell_lost(readings[:, once & differs], "is its tag's second in one row")
        return Rows(self.ticks.times_of(np.arange(first, end)), values, fresh, lines)

    def _tell_lost(self, readings: Floats, reason: str) -> None:
        if readings.size:
            self.findings.add(
                f"a reading {reason}, and is left out",
                np.unique(readings[LINE]),
                f"The first is of {excerpt(self.manner.tags[int(readings[TAG, 0])])}. If a tag is "
                f"faster than the clock, give a shorter step with {keyword('every')}. If it is of "
                f"several assets, name their column with {keyword('by')}.",
            )
