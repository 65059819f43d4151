"""One graph in mid-run, and all that it has to tell. Python and the command both run through it."""

from collections import deque
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import cycle
from typing import TYPE_CHECKING, Any

import numpy as np

from faultgraph.core.errors import FaultgraphWarning
from faultgraph.data.recording import Recording, Times
from faultgraph.data.time.seconds import feed_of, with_times
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.episodes import Episode, News
from faultgraph.engine.guard import Creation, GuardedGraph, guarded
from faultgraph.engine.machine import Machine, Progress, Stint, Trace
from faultgraph.engine.noise import Seed
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.formula import Form
from faultgraph.runtime.advice import advise

if TYPE_CHECKING:
    from faultgraph.engine.checkpoint import Checkpoint

REMEMBERED_ROWS = 100_000
"""For how long the time of a sample is kept, to date an onset."""
FEW_ROWS = 1000
_loose_pieces = cycle(range(72, 24, -1))
"""How many are bound at once. It differs by stream, so that a fleet does not stall as one."""


class Calendar:
    """The time stamps of the latest samples."""

    def __init__(self) -> None:
        self._recent: deque[tuple[int, Times]] = deque(maxlen=5000)
        self._loose, self._most_loose = 0, next(_loose_pieces)

    def add(self, first: int, times: Times) -> None:
        self._recent.append((first, times))
        self._loose = self._loose + 1 if len(times) < FEW_ROWS else 0
        if self._loose == self._most_loose:
            self._bind()
        while len(self._recent) > 1 and first - self._recent[1][0] > REMEMBERED_ROWS:
            self._recent.popleft()

    def _bind(self) -> None:
        """A piece of a live stream weighs a hundred times its stamp, and holds on to its chunk."""
        pieces, self._loose = [self._recent[at] for at in range(-self._loose, 0)], 0
        first, stamps = pieces[0][0], [times.stamps for _, times in pieces]
        is_unbroken = first + sum(map(len, stamps[:-1])) == pieces[-1][0]
        if is_unbroken and all(
            hasattr(s, "rechunk") and s.dtype == stamps[0].dtype for s in stamps
        ):
            import polars as pl

            for _ in pieces:
                self._recent.pop()
            self._recent.append((first, Times(pl.concat(stamps, rechunk=True))))

    def at(self, sample: int) -> Any:
        for first, times in reversed(self._recent):
            if first <= sample:
                return times[sample - first] if sample - first < len(times) else None
        return None


@dataclass
class Batch(Trace):
    """The trace of some rows of a stream, whose alarms know their stream and their onset's time."""

    rows: Recording = field(default_factory=lambda: Recording({}, 0))
    stream: str | None = None
    calendar: Calendar | None = None
    of_the_run: Sequence[Alarm] = ()
    """Alarms that no block has raised, such as that of a silent source."""

    @cached_property
    def alarms(self) -> list[Alarm]:
        alarms, stream = super().alarms, self.stream
        if self.of_the_run:
            alarms = sorted([*self.of_the_run, *alarms], key=lambda alarm: alarm.sample)
        if self.calendar is None and stream is None:
            return alarms
        return [
            replace(each, stream=stream, onset_time=self.time_at(each.onset)) for each in alarms
        ]

    @cached_property
    def episodes(self) -> list[Episode]:
        return [replace(each, stream=self.stream) for each in super().episodes]

    def news(self, clears: bool) -> Sequence[News]:
        """The alarms and, if asked, the episodes that have ended, in the order of the samples."""
        if not clears:
            return self.alarms
        ends: list[tuple[int, News]] = [(each.end, each) for each in self.episodes if each.end]
        dated = ends + [(alarm.sample, alarm) for alarm in self.alarms]
        return [each for _, each in sorted(dated, key=lambda pair: pair[0])]

    def time_at(self, sample: int | None) -> Any:
        if sample is not None and sample >= self.first_sample:
            return super().time_at(sample)
        return None if sample is None or self.calendar is None else self.calendar.at(sample)

    @property
    def alarm_count(self) -> int:
        """Found without reading each alarm."""
        fired = self.reader.fired
        if len(fired) == 1:  # Each event is one.
            return sum(map(len, self.events)) + len(self.of_the_run)
        counts = (int(np.count_nonzero(table.take(fired, axis=1))) for table in self.events)
        return sum(counts) + len(self.of_the_run)


class Runner:
    def __init__(self, graph: Blueprint, machine: Machine, stream: str | None = None) -> None:
        self.graph, self.machine, self.stream = graph, machine, stream
        self._calendar: Calendar | None = None
        self._blamed: set[str] = set()

    @classmethod
    def open(
        cls,
        graph: Blueprint,
        forms: Mapping[str, Form] | None,
        engine: str,
        seed: Seed = 0,
        expected: int | None = None,
        saved: "Checkpoint | None" = None,
        stream: str | None = None,
    ) -> "Runner":
        """For inputs of these forms, from the initial state or from a saved one."""
        if saved is None:
            return cls(
                graph, Machine(guarded(graph.flatten(forms)), engine, seed, expected), stream
            )
        machine = saved.restore(guarded(saved.check(graph, forms)), engine, expected)
        return cls(saved.version_of(graph), machine, stream)

    def run(
        self,
        rows: Recording,
        samples: int,
        outputs: bool = True,
        record: Sequence[str] = (),
        progress: Progress | None = None,
    ) -> Batch:
        """Take the first `samples` of the rows. `record` holds the paths of inner signals."""
        return self.finish(self.begin(rows, samples, outputs, record), rows, progress)

    def begin(self, rows: Recording, samples: int, outputs: bool, record: Sequence[str]) -> Stint:
        """The first half of `run`, so that other streams can go beside this one."""
        return Stint(self.machine, feed_of(rows, self.machine.flat), samples, outputs, record)

    def finish(self, stint: Stint, rows: Recording, progress: Progress | None = None) -> Batch:
        rows = with_times(rows, self.machine.flat, stint.first)
        trace = stint.finish(progress=progress)
        trace.times = rows.times
        self.date(trace.first_sample, rows)
        return Batch(**vars(trace), rows=rows, stream=self.stream, calendar=self._calendar)

    def date(self, first: int, rows: Recording) -> None:
        """Remember the stamps of the samples from `first` on."""
        if rows.times is not None and len(rows):
            self._calendar = self._calendar or Calendar()
            self._calendar.add(first, rows.times)

    def advice(self, rows: Recording) -> list[FaultgraphWarning]:
        """What a stream's first rows show to be amiss."""
        return [FaultgraphWarning(text) for text in advise(self.graph, rows)]

    def creations(self) -> list[Creation]:
        """The signals that a block has made NaN from good inputs, each once."""
        flat, buffer = self.machine.flat, self.machine.buffer
        if not isinstance(flat, GuardedGraph) or not flat.has_created(buffer):
            return []
        found = [each for each in flat.creations(buffer) if each.signal not in self._blamed]
        self._blamed.update(each.signal for each in found)
        return found

    def remarks(self) -> list[FaultgraphWarning]:
        """What the blocks have to say at the end."""
        return [FaultgraphWarning(text) for text in self.machine.remarks()]
