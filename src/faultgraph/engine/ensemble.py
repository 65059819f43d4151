"""Many runs of one flat graph at once, with no Python for each but the drawing of its noise.

Their rows lie end to end, in inputs and outputs alike: row `run * samples + sample`.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from faultgraph.core.block import Array
from faultgraph.engine.alarms import AlarmReader
from faultgraph.engine.channels import address_of
from faultgraph.engine.lanes.choice import choose_lanes
from faultgraph.engine.lanes.driving import Lanes
from faultgraph.engine.lanes.running import longest_slice, side_by_side
from faultgraph.engine.machine import Machine, Stint, checked_input, remarks, room_for
from faultgraph.engine.vectors.width import lane_count
from faultgraph.graph.flat import SAMPLE, FlatGraph, Offsets


@dataclass
class Traces:
    """What the runs gave."""

    flat: FlatGraph
    runs: int
    first_sample: int
    samples: int
    """Of each run."""
    signals: dict[str, Array]
    reader: AlarmReader
    events: Array
    """A row for each sample with an alarm, as `reader` lays it out."""
    rows: Offsets
    """Where each of the events lies."""


class Ensemble:
    """Its runs differ only in their data and their seeds. Each has a row of `buffers`."""

    def __init__(self, flat: FlatGraph, engine: str) -> None:
        self.flat, self.like = flat, Machine(flat, engine)
        self._machines = [self.like]
        self.restart([])

    def restart(self, seeds: Sequence[tuple[int, ...]]) -> None:
        """Begin a run for each seed."""
        self.seeds, self.buffers = seeds, np.tile(self.flat.initial, (len(seeds), 1))

    def machine(self, run: int) -> Machine:
        """One that stands where that run does."""
        while len(self._machines) <= run:
            self._machines.append(Machine(self.flat, self.like.engine))
        machine = self._machines[run]
        machine.restart(self.seeds[run])
        machine.buffer[:] = self.buffers[run]
        return machine

    def remarks(self) -> list[list[str]]:
        return [remarks(self.flat, buffer) for buffer in self.buffers]


class Heat:
    """So many more samples of each run of an ensemble.

    The loop takes them straight if it can. Where it may stop, or runs are long or too few to fill
    the lanes, each run is a stint of a machine of its own.
    """

    def __init__(
        self, ensemble: Ensemble, values: Mapping[str, Array], samples: int, outputs: bool = True
    ) -> None:
        flat, program, runs = ensemble.flat, ensemble.like.program, len(ensemble.seeds)
        self.ensemble, self.runs, self.samples = ensemble, runs, samples
        self.first = int(ensemble.buffers[0, SAMPLE]) + 1
        rows, slots = runs * samples, flat.outputs if outputs else {}
        self.inputs = {name: checked_input(flat, name, values, rows) for name in flat.inputs}
        self.signals = room_for(slots, rows)
        is_plain = program and not program.can_stop and samples <= longest_slice(ensemble.like)
        self.stints = [] if is_plain and runs >= lane_count() else [*map(self._stint, range(runs))]

    def _stint(self, run: int) -> Stint:
        own = slice(run * self.samples, (run + 1) * self.samples)
        inputs = {name: rows[own] for name, rows in self.inputs.items()}
        stint = Stint(self.ensemble.machine(run), inputs, self.samples, outputs=False)
        stint.signals = {name: rows[own] for name, rows in self.signals.items()}
        return stint

    def finish(self, expected: int) -> Traces:
        events, owners = self._by_stints() if self.stints else self._straight(expected)
        rows = owners * self.samples + events[:, 0].astype(np.intp) - self.first
        flat, reader = self.ensemble.flat, self.ensemble.like.reader
        return Traces(flat, self.runs, self.first, self.samples, self.signals, reader, events, rows)

    def _by_stints(self) -> tuple[Array, Offsets]:
        tables, owners = [np.zeros((0, len(self.ensemble.like.reader.watched)))], []
        for run, stint in enumerate(self.stints):
            events = stint.finish().events
            self.ensemble.buffers[run] = stint.machine.buffer
            tables += events
            owners += [run] * sum(map(len, events))
        return np.concatenate(tables), np.array(owners, np.intp)

    def _straight(self, expected: int) -> tuple[Array, Offsets]:
        ensemble, like, samples = self.ensemble, self.ensemble.like, self.samples
        assert like.program is not None
        noise = [source.rows_for(ensemble.seeds, self.first, samples) for source in like.noise]
        arrays = [*self.inputs.values(), *noise, *self.signals.values()]
        starts = np.array([address_of(array) for array in arrays], np.intp)
        strides = np.array([samples * array[0].nbytes for array in arrays], np.intp)
        code = choose_lanes(like, self.runs * samples, expected)
        lanes = Lanes(code, lane_count(), like) if code else Lanes(like.program, 1, like)
        addresses = starts + np.arange(self.runs)[:, None] * strides
        return lanes.take(ensemble.buffers, addresses, samples)


def finished(heats: Sequence[Heat], expected: int) -> list[Traces]:
    """Their stints share lanes. `expected` is how many samples the whole job has."""
    side_by_side((stint for heat in heats for stint in heat.stints), expected)
    return [heat.finish(expected) for heat in heats]
