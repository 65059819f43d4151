"""A whole run that can be read at any sample, by replaying from the nearest snapshot."""

import copy
from bisect import bisect_right
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import BlockError
from faultgraph.debug.stamps import RunClock
from faultgraph.engine.channels import Channels
from faultgraph.engine.guard import GuardedGraph
from faultgraph.engine.machine import EVENT_ROWS, NO_PROBES, Machine
from faultgraph.graph.flat import Offsets

SNAPSHOT_BYTES = 128_000_000
"""Beyond this, every other snapshot is dropped."""
SNAPSHOT_OVERHEAD = 200
"""Bytes that Python adds to each."""
CELLS_BETWEEN_SNAPSHOTS = {"compiled": 4_000_000, "interpreted": 20_000}
"""Samples times the size of the buffer: some milliseconds of work for each engine."""
RECENT = 4


class StepError(BlockError):
    """A block raised an exception at `sample`."""

    def __init__(self, message: str, sample: int) -> None:
        super().__init__(message)
        self.sample = sample


@dataclass(frozen=True)
class Era:
    """From the sample `since` on: a machine, and cells that are overwritten before that sample."""

    since: int
    machine: Machine
    offsets: Offsets
    values: Array


class Timeline:
    """The machines of all eras lay their buffers out alike."""

    def __init__(
        self, eras: Sequence[Era], values: Mapping[str, Array], samples: int, watch: RunClock
    ) -> None:
        self.watch = watch
        self.eras = list(eras)
        self.samples = samples
        first = eras[0].machine
        self.inputs = [np.ascontiguousarray(values[name], np.float64) for name in first.flat.inputs]
        self.stride = max(1, CELLS_BETWEEN_SNAPSHOTS[first.engine] // len(first.buffer))
        self.spacing = self.stride
        self.snapshots = {0: first.flat.initial}
        """The buffer after so many samples, at each multiple of `spacing` up to `reached`."""
        self.reached = 0
        self.events: list[Array] = []
        """A row for each sample with an alarm, up to `reached`."""
        self.notices: dict[str, None] = {}
        """What the fits have said up to `reached`, each thing once."""
        self._recent: dict[int, Array] = {}
        self._last: Array | None = None

    @property
    def snapshot_bytes(self) -> int:
        return len(self.snapshots) * (self.snapshots[0].nbytes + SNAPSHOT_OVERHEAD)

    def inherit(self, other: "Timeline", samples: int) -> None:
        """Take over what is known of the first samples, in which two timelines agree."""
        self.spacing, self.reached = other.spacing, min(samples, other.reached)
        self.snapshots = {n: buffer for n, buffer in other.snapshots.items() if n <= samples}
        self.events = [table[table[:, 0] < samples] for table in other.events]

    def ending_with(self, buffer: Array) -> "Timeline":
        """A copy in which the sample that a block fails on counts as done, with this buffer."""
        other = copy.copy(self)
        other._recent, other._last = {}, buffer
        return other

    def machine_at(self, sample: int) -> Machine:
        return self.eras[self._era_number(sample)].machine

    def flat_at(self, sample: int) -> GuardedGraph:
        flat = self.machine_at(sample).flat
        assert isinstance(flat, GuardedGraph)
        return flat

    def after(self, sample: int) -> Array:
        """The buffer as a sample left it. It must not be written to."""
        if sample + 1 not in self._recent:
            self._recent[sample + 1] = self._replay(sample + 1)
            if len(self._recent) > RECENT:
                del self._recent[next(iter(self._recent))]
        return self._recent[sample + 1]

    def before(self, sample: int) -> Array:
        """A copy of the buffer that a sample starts from, with the edits made in between."""
        return self._edit(self.after(sample - 1).copy(), sample)

    def play(self, start: int, stop: int, probes: Offsets) -> Iterator[tuple[int, Array]]:
        """Some cells after each sample of a range, in pieces: a first sample and its rows."""
        buffer = self.after(start - 1).copy()
        yield from self._pieces(buffer, start, stop, probes)

    def channels(self, start: int, count: int) -> Channels:
        machine = self.machine_at(start)
        noise = [source.rows(start, count) for source in machine.noise]
        return Channels(machine.flat.initial, [*(x[start:] for x in self.inputs), *noise], [])

    def _replay(self, count: int) -> Array:
        known = {**self._recent}
        nearest = min(count, self.reached) // self.spacing * self.spacing
        known[nearest] = self.snapshots[nearest]
        start = max(taken for taken in known if taken <= count)
        buffer = known[start].copy()
        for _ in self._pieces(buffer, start, count, NO_PROBES):
            pass
        return buffer

    def _pieces(
        self, buffer: Array, start: int, stop: int, probes: Offsets
    ) -> Iterator[tuple[int, Array]]:
        stride = self.stride
        while start < stop:
            later = [era.since for era in self.eras[self._era_number(start) + 1 :][:1]]
            end = min(stop, (start // stride + 1) * stride, *later)
            try:
                rows = self._take(buffer, start, end, probes)
            except BlockError as error:
                if end - start > 1:
                    stride = 1  # to give out all that comes before the failure, and find its sample
                    continue
                if self._last is None:
                    raise StepError(str(error), start) from error
                buffer[:], rows = self._last, self._last[probes][None]
            yield start, rows
            start = end

    def _take(self, buffer: Array, start: int, stop: int, probes: Offsets) -> Array:
        """Advance a buffer within one era. If that is interrupted, nothing has changed."""
        machine, count = self.machine_at(start), stop - start
        machine.buffer[:] = buffer
        self._edit(machine.buffer, start)
        channels, rows = self.channels(start, count), np.empty((count, len(probes)))
        scratch, events = np.empty((EVENT_ROWS, len(machine.reader.watched))), []
        while machine.samples < stop:
            found = machine.drive(channels, machine.samples - start, count, probes, rows, scratch)
            if found and stop > self.reached:
                events.append(scratch[:found][scratch[:found, 0] >= self.reached])
        buffer[:] = machine.buffer
        self.notices |= dict.fromkeys(map(str, machine.take_notices()))
        if stop > self.reached:
            if stop % self.spacing == 0:
                self._keep(stop, buffer.copy())
            self.events, self.reached = self.events + events if events else self.events, stop
        return rows

    def _keep(self, count: int, buffer: Array) -> None:
        self.snapshots[count] = buffer
        if self.snapshot_bytes > SNAPSHOT_BYTES and len(self.snapshots) > 2:
            self.spacing *= 2
            self.snapshots = {n: b for n, b in self.snapshots.items() if n % self.spacing == 0}

    def _edit(self, buffer: Array, sample: int) -> Array:
        for era in self.eras:
            if era.since == sample:
                buffer[era.offsets] = era.values
        return buffer

    def _era_number(self, sample: int) -> int:
        return bisect_right(self.eras, max(sample, 0), key=lambda era: era.since) - 1
