"""The work of a calibration: counts a chain's alarms where nothing is wrong."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.errors import UsageError
from faultgraph.data.columns import Selectors
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of
from faultgraph.engine.machine import Machine, Stint, Trace
from faultgraph.study.benches import Bench, alarm_taps, feed, simulated_truth
from faultgraph.study.estimates import Ratio
from faultgraph.study.scenario import SWITCH
from faultgraph.study.scoring import PIECES, Raised, Windows, count_in_pieces
from faultgraph.study.together import finished, in_groups, runs_together

CHUNK = 2**15
Found = tuple[NDArray[np.intp], NDArray[np.bool_]]
"""The samples of a run's false alarms, and whether each sample could have had one."""


@dataclass
class HealthyRuns:
    """Called with the numbers of some runs, it gives their alarms over their healthy samples."""

    source: Bench | Recording
    chain: Bench | None
    """None if the scenario holds its own monitor."""
    samples: int
    seed: int
    columns: Selectors
    alarm: str | None
    is_lone_run: bool
    expected: int = 0
    """About how many samples the whole calibration will take."""

    def __call__(self, runs: Iterable[int]) -> Ratio:
        ratio = Ratio()
        for samples, exposed in self.alarms(runs):
            count_in_pieces(ratio, samples, exposed, PIECES if self.is_lone_run else 1)
        return ratio

    def alarms(self, runs: Iterable[int]) -> Iterator[Found]:
        for together in in_groups(runs, runs_together(min(self.samples, CHUNK))):
            yield from self._side_by_side(together)

    def _side_by_side(self, runs: list[int]) -> Iterator[Found]:
        source, exposed = self.source, np.ones((len(runs), self.samples), bool)
        events: list[list[NDArray[np.intp]]] = [[] for _ in runs]
        machines = plants = []
        if isinstance(source, Bench):
            machines = plants = [
                source.start((self.seed, run), None, at) for at, run in enumerate(runs)
            ]
        for first in range(0, self.samples, CHUNK):
            count = min(CHUNK, self.samples - first)
            traces = finished([Stint(plant, {}, count) for plant in plants], self.expected)
            for at, trace in enumerate(traces):
                exposed[at, first : first + count] = self._checked(plants[at], trace)
            if self.chain:
                if isinstance(source, Recording):
                    data = [source[first : first + count]] * len(runs)
                else:
                    name, inputs = self.chain.graph.name, self.chain.graph.inputs
                    data = [feed(name, inputs, source.graph, each, self.columns) for each in traces]
                if not first:
                    seeds = enumerate((self.seed, run, 1) for run in runs)
                    machines = [self.chain.start(seed, data[at], at) for at, seed in seeds]
                stints = [
                    Stint(machine, feed_of(rows, machine.flat), count, outputs=False)
                    for machine, rows in zip(machines, data, strict=True)
                ]
                traces = finished(stints, self.expected)
            for found, machine, trace in zip(events, machines, traces, strict=True):
                found.append(Raised(trace, alarm_taps(machine, self.alarm)).samples)
        for samples, is_exposed in zip(map(np.concatenate, events), exposed, strict=True):
            yield samples[is_exposed[samples]], is_exposed

    def _checked(self, plant: Machine, trace: Trace) -> np.ndarray | bool:
        truth = simulated_truth(trace, Windows())
        if truth.changes:
            raise UsageError(
                f"{plant.flat.name} must be healthy to calibrate on, but its truth has a change at "
                f"sample {truth.changes[0]}. Give it a param `{SWITCH}: true`, and give each "
                f"schedule and fault `when: {SWITCH}`."
            )
        return True if truth.ignore is None else ~truth.ignore
