"""The work of a calibration: counts a chain's alarms where nothing is wrong."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from faultgraph.core.errors import UsageError
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of
from faultgraph.engine.machine import Machine, Trace
from faultgraph.study.benches import Columns, Runner, alarm_taps, feed, simulated_truth
from faultgraph.study.estimates import Ratio
from faultgraph.study.scenario import SWITCH
from faultgraph.study.scoring import PIECES, Raised, Windows, count_in_pieces

CHUNK = 2**15


@dataclass
class HealthyRuns:
    """Called with the numbers of some runs, it gives their alarms over their healthy samples."""

    source: Runner | Recording
    chain: Runner | None
    """None if the scenario holds its own monitor."""
    samples: int
    seed: int
    columns: Columns
    alarm: str | None
    is_lone_run: bool

    def __call__(self, runs: Iterable[int]) -> Ratio:
        ratio = Ratio()
        for run in runs:
            self._count(run, ratio)
        return ratio

    def _count(self, run: int, ratio: Ratio) -> None:
        exposed, events = np.ones(self.samples, bool), []
        plant = self.source.start((self.seed, run)) if isinstance(self.source, Runner) else None
        machine = plant
        for first in range(0, self.samples, CHUNK):
            count = min(CHUNK, self.samples - first)
            if plant:
                trace = plant.run({}, count)
                exposed[first : first + count] = self._checked(plant, trace)
            if self.chain:
                if isinstance(self.source, Recording):
                    data = self.source[first : first + count]
                else:
                    graph = self.chain.graph
                    data = feed(graph.name, graph.inputs, self.source.graph, trace, self.columns)
                if not first:
                    machine = self.chain.start((self.seed, run, 1), data)
                assert machine is not None
                trace = machine.run(feed_of(data, machine.flat), count, outputs=False)
            assert machine is not None
            events.append(Raised(trace, alarm_taps(machine, self.alarm)).samples)
        samples = np.concatenate(events)
        pieces = PIECES if self.is_lone_run else 1
        count_in_pieces(ratio, samples[exposed[samples]], exposed, pieces)

    def _checked(self, plant: Machine, trace: Trace) -> np.ndarray | bool:
        truth = simulated_truth(trace, Windows())
        if truth.changes:
            raise UsageError(
                f"{plant.flat.name} must be healthy to calibrate on, but its truth has a change at "
                f"sample {truth.changes[0]}. Give it a param `{SWITCH}: true`, and give each "
                f"schedule and fault `when: {SWITCH}`."
            )
        return True if truth.ignore is None else ~truth.ignore
