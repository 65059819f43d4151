"""The work of a calibration: counts a chain's alarms where nothing is wrong."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.errors import UsageError
from faultgraph.data.columns import Selectors
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of
from faultgraph.engine.ensemble import Heat, Traces, finished
from faultgraph.study.benches import Bench, alarm_taps, feed, most_cells, simulated_truth
from faultgraph.study.estimates import Ratio
from faultgraph.study.scenario import SWITCH
from faultgraph.study.scoring import PIECES, Raised, Windows, count_in_pieces
from faultgraph.study.together import in_groups, runs_together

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
            ratio.add_all(*count_in_pieces(samples, exposed, PIECES if self.is_lone_run else 1))
        return ratio

    def alarms(self, runs: Iterable[int]) -> Iterator[Found]:
        cells = most_cells([self.source, self.chain])
        for together in in_groups(runs, runs_together(min(self.samples, CHUNK), cells)):
            yield from self._side_by_side(together)

    def _side_by_side(self, runs: list[int]) -> Iterator[Found]:
        source, ensemble = self.source, None
        exposed, alarmed = np.ones((len(runs), self.samples), bool), []
        plants = source.start([(self.seed, r) for r in runs]) if isinstance(source, Bench) else None
        for first in range(0, self.samples, CHUNK):
            count = min(CHUNK, self.samples - first)
            if plants:
                [traces] = finished([Heat(plants, {}, count)], self.expected)
                exposed[:, first : first + count] = self._exposed(traces)
            if self.chain:
                if isinstance(source, Recording):
                    data = source[first : first + count]
                else:
                    name, inputs = self.chain.graph.name, self.chain.graph.inputs
                    data = feed(name, inputs, source.graph, traces, self.columns)
                ensemble = ensemble or self.chain.start([(self.seed, r, 1) for r in runs], data)
                heat = Heat(ensemble, feed_of(data, ensemble.flat), count, outputs=False)
                [traces] = finished([heat], self.expected)
            owners, rows = np.divmod(
                Raised(traces, alarm_taps(traces.flat, self.alarm)).rows, count
            )
            alarmed.append((owners, first + rows))
        owners, samples = np.concatenate(alarmed, axis=1)
        for run, is_exposed in enumerate(exposed):
            own = samples[owners == run]
            yield own[is_exposed[own]], is_exposed

    def _exposed(self, traces: Traces) -> NDArray[np.bool_] | bool:
        truth = simulated_truth(traces, Windows())
        if len(truth.changes):
            sample = traces.first_sample + truth.changes[0] % traces.samples
            raise UsageError(
                f"{traces.flat.name} must be healthy to calibrate on, but its truth has a change "
                f"at sample {sample}. Give it a param `{SWITCH}: true`, and give each schedule "
                f"and fault `when: {SWITCH}`."
            )
        return True if truth.ignore is None else ~truth.ignore.reshape(traces.runs, -1)
