"""A flat graph at work: its buffer, and the engine that advances it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from faultgraph.core.block import Array, Labels
from faultgraph.core.errors import DataError, FaultgraphError, UsageError
from faultgraph.engine.alarms import Alarm, AlarmReader
from faultgraph.engine.channels import Channels
from faultgraph.engine.choice import choose_program
from faultgraph.engine.episodes import Episode, read_episodes
from faultgraph.engine.fits import Notice
from faultgraph.engine.interpreter import Interpreter
from faultgraph.engine.noise import Seed, check_seed, noise_sources
from faultgraph.graph.flat import SAMPLE, FlatGraph, Offsets, Slot
from faultgraph.graph.mistakes import describe

Progress = Callable[[int], None]
"""Told how many more samples have been taken."""

SLICE_SECONDS = 0.05
"""A compiled loop does not see Ctrl-C, so it returns to Python about this often."""
FIRST_SLICE_CELLS = 2_000_000
LARGEST_NOISE_SLICE = 2**16
EVENT_ROWS = 256

NO_PROBES: Offsets = np.zeros(0, dtype=np.intp)
NO_ROWS: Array = np.zeros((0, 0))

_readers: WeakKeyDictionary[FlatGraph, AlarmReader] = WeakKeyDictionary()


@dataclass
class Trace:
    """What a run gave."""

    first_sample: int
    samples: int
    signals: dict[str, Array]
    events: list[Array]
    """Tables with a row for each sample with an alarm, as `reader` lays them out."""
    reader: AlarmReader
    times: Any = None
    labels: dict[str, Labels] = field(default_factory=dict)
    notices: list[Notice] = field(default_factory=list)
    """What the fits of these samples had to say."""
    ends: tuple[Array, ...] = ()
    """The cells of an event before the first sample and after the last."""

    @cached_property
    def episodes(self) -> list[Episode]:
        """Also those that stood when it began."""
        stops = np.vstack([self.ends[0], *self.events, self.ends[1]]).tolist()
        return read_episodes(self.reader, stops, self.time_at)

    def time_at(self, sample: int) -> Any:
        row = sample - self.first_sample
        return self.times[row] if self.times is not None and 0 <= row < self.samples else None

    @cached_property
    def alarms(self) -> list[Alarm]:
        alarms = []
        for table in self.events:
            for event in table.tolist():
                time = None if self.times is None else self.times[int(event[0]) - self.first_sample]
                alarms += self.reader.read(event, time)
        return alarms


class Machine:
    """All that changes lives in `buffer`, so a snapshot is one copy and going back is another."""

    def __init__(
        self, flat: FlatGraph, engine: str = "auto", seed: Seed = 0, samples: int | None = None
    ) -> None:
        """`samples` is how many are expected, if known; `auto` picks the engine by it."""
        self.flat = flat
        self.buffer = flat.initial.copy()
        self.program = program = choose_program(flat, engine, samples)
        self.compiled = program is not None
        self.engine = "compiled" if self.compiled else "interpreted"
        self.reader = _readers.get(flat) or _readers.setdefault(flat, AlarmReader(flat))
        self.seed = check_seed(seed)
        self.noise = noise_sources(flat, self.seed)
        self.notices: list[Notice] = []
        """What fits have said since `take_notices`, which `run` calls for its trace."""
        self.slice = max(1, FIRST_SLICE_CELLS // len(self.buffer)) if self.compiled else 1
        """How many samples to take between two returns to Python."""

    @cached_property
    def drive(self) -> Callable[[Channels, int, int, Offsets, Array, Array], int]:
        if self.program:
            return self.program.driver(self.flat, self.buffer, self.reader.watched, self.notices)
        return Interpreter(self.flat, self.buffer, self.notices)

    @property
    def samples(self) -> int:
        """How many samples it has taken."""
        return int(self.buffer.item(SAMPLE)) + 1

    def restart(self, seed: Seed) -> None:
        """Go back to before sample 0, with other noise."""
        self.buffer[:] = self.flat.initial
        self.seed = check_seed(seed)
        for source in self.noise:
            source.reseed(self.seed)

    def take_over(self, other: "Machine") -> None:
        """Go on from where a machine of a like graph stands: one with other params, or extended."""
        theirs = other.flat.memory
        for name, slot in self.flat.memory.items():
            if name in theirs and theirs[name].size == slot.size:
                self.buffer[slot.cells] = other.buffer[theirs[name].cells]

    def take_notices(self) -> list[Notice]:
        taken = self.notices.copy()
        self.notices.clear()
        return taken

    def remarks(self) -> list[str]:
        return remarks(self.flat, self.buffer)

    def read(self, path: str) -> Any:
        """A copy of a signal's latest value."""
        value = self.buffer[self.flat.signal(path).offsets]
        return value if value.ndim else float(value)

    def channels(
        self, inputs: Sequence[Array], count: int, outputs: Sequence[Array] = ()
    ) -> Channels:
        """The channels for the next `count` samples, with their noise."""
        noise = [source.rows(self.samples, count) for source in self.noise]
        return Channels(self.flat.initial, [*inputs, *noise], list(outputs))

    def run(
        self,
        values: Mapping[str, Array],
        samples: int,
        *,
        outputs: bool = True,
        record: Sequence[str] = (),
        times: Any = None,
        until_alarm: bool = False,
        progress: Progress | None = None,
    ) -> Trace:
        """Take the first `samples` rows of the values. Record the outputs and the given paths."""
        return Stint(self, values, samples, outputs, record, times).finish(until_alarm, progress)


class Stint:
    """Some rows on their way through a machine. `lanes` may take it part of the way, or all."""

    def __init__(
        self,
        machine: Machine,
        values: Mapping[str, Array],
        samples: int,
        outputs: bool = True,
        record: Sequence[str] = (),
        times: Any = None,
    ) -> None:
        self.machine, self.first, self.samples = machine, machine.samples, samples
        self.times, flat = times, machine.flat
        self.inputs = [checked_input(flat, name, values, samples) for name in flat.inputs]
        self.slots = slots = flat.outputs if outputs else {}
        self.signals = room_for(slots, samples) if slots else {}
        self.probes = {path: flat.signal(path) for path in record if path not in slots}
        self.offsets, self.probed = NO_PROBES, NO_ROWS
        if self.probes:
            self.offsets = np.concatenate([probe.offsets.ravel() for probe in self.probes.values()])
            self.probed = _room(samples, self.offsets.shape)
        self.before = machine.buffer[machine.reader.watched]
        self.events: list[Array] = []
        self.row = 0
        """The next to be taken."""
        self.error: FaultgraphError | None = None
        """What has stopped it while others ran beside it. `finish` raises that."""

    def channels(self, count: int) -> Channels:
        """For so many of the next rows."""
        inputs, outputs = self.inputs, list(self.signals.values())
        if row := self.row:
            inputs, outputs = [each[row:] for each in inputs], [each[row:] for each in outputs]
        return self.machine.channels(inputs, count, outputs)

    def advance(
        self, stop: int, until_alarm: bool = False, progress: Progress | None = None
    ) -> None:
        """Take the rows before `stop`, alone."""
        machine, events = self.machine, self.events
        while self.row < stop and not (until_alarm and events):
            scratch = np.empty((1 if until_alarm else EVENT_ROWS, len(machine.reader.watched)))
            count = min(
                machine.slice, stop - self.row, LARGEST_NOISE_SLICE if machine.noise else stop
            )
            began = perf_counter()
            channels, start, rest = self.channels(count), 0, self.probed[self.row :]
            while start < count and not (until_alarm and events):
                found = machine.drive(channels, start, count, self.offsets, rest, scratch)
                if found:
                    events.append(scratch[:found].copy())
                start = machine.samples - self.first - self.row
            self.row += start
            if start == machine.slice:
                speed_up = SLICE_SECONDS / max(perf_counter() - began, 1e-9)
                machine.slice = max(1, int(start * min(speed_up, 8.0)))
            if progress:
                progress(start)

    def finish(self, until_alarm: bool = False, progress: Progress | None = None) -> Trace:
        """Take the rows that are left."""
        if self.error:
            raise self.error
        self.advance(self.samples, until_alarm, progress)
        machine, signals, column = self.machine, dict(self.signals), 0
        labels = {name: slot.labels for name, slot in self.slots.items()}
        for path, probe in self.probes.items():
            shape, width = probe.offsets.shape, probe.offsets.size
            signals[path] = self.probed[:, column : column + width].reshape(self.samples, *shape)
            labels[path] = probe.labels
            column += width
        if self.row < self.samples:
            signals = {name: rows[: self.row] for name, rows in signals.items()}
        reader, notices = machine.reader, machine.take_notices()
        ends = self.before, machine.buffer[reader.watched]
        return Trace(
            self.first, self.row, signals, self.events, reader, self.times, labels, notices, ends
        )


def checked_input(flat: FlatGraph, name: str, values: Mapping[str, Array], samples: int) -> Array:
    """The compiled loop reads raw memory, so the layout of each input is made certain here."""
    slot, array = flat.inputs[name], np.ascontiguousarray(values[name], dtype=np.float64)
    if len(array) < samples:
        raise DataError(f"The input '{name}' has {len(array)} rows, but {samples} are needed.")
    if array.size != len(array) * slot.size:
        found = f"these data give {describe(array.shape[1:])}"
        raise DataError(f"The input '{name}' has been {describe(slot.shape)}, but {found}.")
    return array


def room_for(slots: Mapping[str, Slot], samples: int) -> dict[str, Array]:
    return {name: _room(samples, slot.shape) for name, slot in slots.items()}


def _room(samples: int, shape: tuple[int, ...]) -> Array:
    try:
        return np.empty((samples, *shape))
    except (MemoryError, ValueError):
        message = f"{samples:,} samples are too many to record. Run them in chunks, or record less."
        raise UsageError(message) from None


def remarks(flat: FlatGraph, buffer: Array) -> list[str]:
    """What the blocks have to say about their present state."""
    return [
        f"{node.path}: {remark}"
        for node in flat.remarking
        for remark in node.over(buffer, protect=True).remarks()
    ]
