"""The samples of one stream of tags."""

from collections.abc import Iterator, Mapping
from itertools import chain
from typing import Any

import numpy as np

from faultgraph.core.durations import format_duration
from faultgraph.core.wording import keyword
from faultgraph.data.columns import Choice, Columns
from faultgraph.data.findings import Findings
from faultgraph.data.options import ReadOptions
from faultgraph.data.places import Places
from faultgraph.data.recording import Floats, Recording, Times
from faultgraph.data.sampler import Mending, Sampler
from faultgraph.data.stowing import stow, unstow
from faultgraph.data.tags.axis import Axis
from faultgraph.data.tags.common_clock import CommonClock, Manner, Rows
from faultgraph.data.tags.spool import TAG, VALUE

ROWS_TO_JUDGE = 50


class TagSampler(Sampler):
    """Its pieces are readings: a time in seconds, a place among the stream's tags, and a value."""

    takes_rows = False

    def __init__(
        self,
        choice: Choice,
        manner: Manner,
        axis: Axis | None,
        columns: Columns,
        options: ReadOptions,
        findings: Findings,
        memory: Mapping[str, Any] | None,
    ) -> None:
        self.choice, self.manner, self.axis, self.columns = choice, manner, axis, columns
        self._clock = CommonClock(manner, findings, (memory or {}).get("clock"))
        empty = self._recording(np.empty((0, len(manner.tags))), np.empty(0))
        mending = Mending(periods=columns.periods(options, manner.tags))
        super().__init__(empty, options, findings, memory, mending)
        self._seen = np.zeros(2, np.int64)
        self._surplus = [unstow(rows, empty) for rows in (memory or {}).get("surplus", [])]

    def preview(self, piece: Recording) -> None:
        """The clock is chosen from a fixed number of readings, however many are at hand."""

    def take(self, piece: Recording, lines: Places) -> Iterator[Recording]:
        if not len(piece):
            return
        tags, values = piece.values[TAG], piece.values[VALUE]
        # Before the clock, which may pass over readings, and with them over whole turns.
        for at, tag in enumerate(self.manner.tags):
            if period := self.mending.periods.get(tag):
                values = values.copy()
                values[tags == at] = self._mender.unwrap(tag, values[tags == at], period)
        blocks = self._clock.push(np.asarray(piece.times), tags, values, lines)
        yield from self._wanted(chain.from_iterable(map(self._samples, blocks)))

    def finish(self, keep: bool = False) -> Iterator[Recording]:
        last = chain.from_iterable(map(self._samples, self._clock.finish(keep)))
        return self._wanted(chain(last, super().finish(keep)))

    def _wanted(self, samples: Iterator[Recording]) -> Iterator[Recording]:
        earlier, self._surplus = self._surplus, []
        for rows in chain(earlier, samples):
            count = len(rows) if self.room is None else min(len(rows), self.room)
            self.room = None if self.room is None else self.room - count
            if count < len(rows):
                self._surplus.append(rows[count:])
            if count:
                yield rows[:count]

    def memory(self) -> dict[str, Any]:
        return super().memory() | {
            "clock": self._clock.memory(),
            "surplus": [*map(stow, self._surplus)],
        }

    def _samples(self, rows: Rows) -> Iterator[Recording]:
        self._doubt_the_step(rows)
        self._mender.watch(self.mending.watched(self.manner.tags), rows.values, rows.lines)
        for at, (tag, is_held) in enumerate(zip(self.manner.tags, self.manner.held, strict=True)):
            if is_held:
                values, fresh = rows.values[:, at], rows.fresh[:, at]
                rows.values[:, at] = self._mender.hold(tag, values, fresh, rows.times)
        yield from self._on_time(self._recording(rows.values, rows.times), rows.lines)

    def _doubt_the_step(self, rows: Rows) -> None:
        """A model that needs its last measurements learns nothing if most rows have none."""
        measured = ~np.array(self.manner.held)
        if self._seen[0] >= ROWS_TO_JUDGE or not measured.any() or self._clock.ticks is None:
            return
        self._seen += np.array([len(rows.times), rows.fresh[:, measured].any(axis=1).sum()])
        count, read = self._seen.tolist()
        if count >= ROWS_TO_JUDGE and 0 < read < 0.6 * count:
            step = format_duration(self._clock.ticks.step * round(count / read)).replace(" ", "")
            self.findings.add(
                f"only {read / count:.0%} of the first rows have a measurement",
                advice=f"For a slower clock, give {keyword('every', step)}. "
                f"If tags are logged only when they change, hold them with {keyword('hold')}.",
            )

    def _recording(self, values: Floats, times: Floats) -> Recording:
        numbers = dict(zip(self.manner.tags, values.T, strict=True))
        recording = self.columns.gathered(self.choice, numbers, len(values))
        if self.axis is not None:
            step = self._clock.ticks.step if self._clock.ticks else self.manner.every or np.inf
            recording.times = Times(self.axis.stamps(times, min(step, 1e9)))
            recording.time_name = self.axis.name
        return recording
