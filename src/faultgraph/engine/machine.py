"""A flat graph at work: its buffer, and the engine that advances it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from time import perf_counter
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from faultgraph.core.block import Array, Block, Labels
from faultgraph.core.errors import DataError, UsageError
from faultgraph.engine.alarms import Alarm, AlarmReader
from faultgraph.engine.channels import Channels
from faultgraph.engine.choice import choose_program
from faultgraph.engine.episodes import Episode, read_episodes
from faultgraph.engine.fits import Notice
from faultgraph.engine.interpreter import Interpreter
from faultgraph.engine.noise import Seed, check_seed, noise_sources
from faultgraph.graph.flat import SAMPLE, FlatGraph, Offsets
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
        program = choose_program(flat, engine, samples)
        self.compiled = program is not None
        self.engine = "compiled" if self.compiled else "interpreted"
        if flat not in _readers:
            _readers[flat] = AlarmReader(flat)
        self.reader = _readers[flat]
        self.seed = check_seed(seed)
        self.noise = noise_sources(flat, self.seed)
        self.notices: list[Notice] = []
        """What fits have said since `take_notices`, which `run` calls for its trace."""
        self.drive: Callable[[Channels, int, int, Offsets, Array, Array], int] = (
            program.driver(flat, self.buffer, self.reader.watched, self.notices)
            if program
            else Interpreter(flat, self.buffer, self.notices)
        )
        self._slice = max(1, FIRST_SLICE_CELLS // len(self.buffer)) if self.compiled else 1

    @property
    def samples(self) -> int:
        """How many samples it has taken."""
        return int(self.buffer[SAMPLE]) + 1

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
        """What the blocks have to say about their present state."""
        return [
            f"{node.path}: {remark}"
            for node in self.flat.nodes
            if node.block.remarks is not Block.remarks
            for remark in node.over(self.buffer, protect=True).remarks()
        ]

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
        flat, first = self.flat, self.samples
        inputs = [self._checked(name, values, samples) for name in flat.inputs]
        slots = flat.outputs if outputs else {}
        probes = {path: flat.signal(path) for path in record if path not in slots}
        offsets = (
            np.concatenate([p.offsets.ravel() for p in probes.values()]) if probes else NO_PROBES
        )
        try:
            signals = {name: np.empty((samples, *slot.shape)) for name, slot in slots.items()}
            probed = np.empty((samples, len(offsets)))
        except (MemoryError, ValueError):
            message = (
                f"{samples:,} samples are too many to record. Run them in chunks, or record less."
            )
            raise UsageError(message) from None
        before = self.buffer[self.reader.watched]
        events = self._advance(
            inputs, list(signals.values()), offsets, probed, until_alarm, progress
        )
        taken = self.samples - first
        labels = {name: slot.labels for name, slot in slots.items()}
        column = 0
        for path, probe in probes.items():
            shape, width = probe.offsets.shape, probe.offsets.size
            signals[path], labels[path] = (
                probed[:, column : column + width].reshape(samples, *shape),
                probe.labels,
            )
            column += width
        if taken < samples:
            signals = {name: rows[:taken] for name, rows in signals.items()}
        ends, notices = (before, self.buffer[self.reader.watched]), self.take_notices()
        return Trace(first, taken, signals, events, self.reader, times, labels, notices, ends)

    def _checked(self, name: str, values: Mapping[str, Array], samples: int) -> Array:
        """The compiled loop reads raw memory, so the layout of each input is made certain here."""
        slot, array = self.flat.inputs[name], np.ascontiguousarray(values[name], dtype=np.float64)
        if len(array) < samples:
            raise DataError(f"The input '{name}' has {len(array)} rows, but {samples} are needed.")
        if array.size != len(array) * slot.size:
            found = f"these data give {describe(array.shape[1:])}"
            raise DataError(f"The input '{name}' has been {describe(slot.shape)}, but {found}.")
        return array

    def _advance(
        self,
        inputs: list[Array],
        outputs: list[Array],
        probes: Offsets,
        probed: Array,
        until_alarm: bool,
        progress: Progress | None,
    ) -> list[Array]:
        watched, first, row = self.reader.watched, self.samples, 0
        scratch = np.empty((1 if until_alarm else EVENT_ROWS, len(watched)))
        events: list[Array] = []
        while row < len(probed) and not (until_alarm and events):
            count = min(
                self._slice, len(probed) - row, LARGEST_NOISE_SLICE if self.noise else self._slice
            )
            began = perf_counter()
            channels = self.channels(
                [each[row:] for each in inputs], count, [each[row:] for each in outputs]
            )
            start, rest = 0, probed[row:]
            while start < count and not (until_alarm and events):
                found = self.drive(channels, start, count, probes, rest, scratch)
                if found:
                    events.append(scratch[:found].copy())
                start = self.samples - first - row
            row += start
            if start == self._slice:
                speed_up = SLICE_SECONDS / max(perf_counter() - began, 1e-9)
                self._slice = max(1, int(start * min(speed_up, 8.0)))
            if progress:
                progress(start)
        return events
