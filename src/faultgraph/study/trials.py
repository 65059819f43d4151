"""The work of an evaluation: runs every chain on the same data, and tallies the scores."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from faultgraph.data.columns import Selectors
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of
from faultgraph.engine.ensemble import Heat, Traces, finished
from faultgraph.study.benches import Bench, alarm_taps, feed, most_cells, simulated_truth
from faultgraph.study.scenario import CHANGE, change_names
from faultgraph.study.scoring import Raised, Sums, Truth, Windows
from faultgraph.study.together import in_groups, runs_in_a_batch, runs_together

BATCH_CASES = 8


@dataclass(eq=False)
class Case:
    """One row of the table."""

    name: str
    swept: dict[str, Any]
    chain: Bench | None
    """None if the scenario holds its own monitor."""
    is_oracle: bool = False
    data: Recording | None = None
    """The chain's inputs, if they come from a recording."""


@dataclass
class Group:
    """The cases that share their data: those of one scenario, or of one recording and its truth."""

    source: Bench | Truth
    cases: list[Case] = field(default_factory=list)


Play = tuple[Case, Traces, Truth]


@dataclass
class Trials:
    """Called with the number of a batch, it gives some cases' tallies, by their positions.

    Run r has the seed (seed, r). How runs are batched depends neither on the workers nor on the
    other cases, so neither does the rounding of any sum.
    """

    groups: list[Group]
    runs: int
    samples: int
    seed: int
    windows: Windows
    columns: Selectors
    alarm: str | None

    def __post_init__(self) -> None:
        self._first_runs = range(0, self.runs, runs_in_a_batch(self.samples))

    @property
    def cases(self) -> list[Case]:
        return [case for group in self.groups for case in group.cases]

    @property
    def batches(self) -> range:
        return range(len(self._first_runs) * len(self._first_cases))

    @property
    def _first_cases(self) -> range:
        return range(0, len(self.cases), BATCH_CASES)

    @property
    def together(self) -> int:
        """How many runs go side by side."""
        benches = [*(group.source for group in self.groups), *(case.chain for case in self.cases)]
        return runs_together(self.samples, most_cells(benches))

    def __call__(self, batch: int) -> dict[int, Sums]:
        row, column = divmod(batch, len(self._first_cases))
        first_run, first_case = self._first_runs[row], self._first_cases[column]
        cases = self.cases[first_case : first_case + BATCH_CASES]
        part, tallies = self.only(cases), {case: Sums() for case in cases}
        runs = range(first_run, min(first_run + self._first_runs.step, self.runs))
        for together in in_groups(runs, part.together):
            for case, traces, truth in part.play(*together):
                tally = tallies[case]
                tally.remarks.update(truth.remarks)
                if not case.is_oracle and (taps := alarm_taps(traces.flat, self.alarm)):
                    tally.score_alarms(Raised(traces, taps), truth, self.runs == 1)
                if truth.can_judge(traces.signals.get("theta")):
                    tally.score_theta(traces.signals["theta"], truth)
        return dict(enumerate(tallies.values(), first_case))

    def only(self, cases: list[Case]) -> "Trials":
        groups = [Group(g.source, [c for c in g.cases if c in cases]) for g in self.groups]
        return replace(self, groups=[group for group in groups if group.cases])

    def play(self, *runs: int) -> Iterator[Play]:
        """These runs of each case. They go side by side, or else the cases of a sweep do."""
        expected, cases_together = self.runs * self.samples, max(1, self.together // len(runs))
        # A longer seed, so that a chain's own noise is not that of a like-named block of the plant.
        seeds = [(self.seed, run, 1) for run in runs]
        for group in self.groups:
            truth, plant = group.source, None
            if isinstance(truth, Bench):
                plants = truth.start([(self.seed, run) for run in runs])
                [plant] = finished([Heat(plants, {}, self.samples)], expected)
                truth = simulated_truth(plant, self.windows, change_names(truth.graph))
                truth.remarks = [remarks[0] for remarks in plants.remarks() if remarks]
                yield from ((c, plant, truth) for c in group.cases if c.chain is None)
            chains = [(case, case.chain) for case in group.cases if case.chain]
            for some in in_groups(chains, cases_together):
                heats = []
                for case, chain in some:
                    data = case.data or self._inputs(case, group, plant, truth)
                    ensemble = chain.start(seeds, data)
                    values = feed_of(data, ensemble.flat)
                    heats.append(Heat(ensemble, values, self.samples, truth.theta is not None))
                for (case, _), traces in zip(some, finished(heats, expected), strict=True):
                    yield case, traces, truth

    def _inputs(self, case: Case, group: Group, plant: Traces | None, truth: Truth) -> Recording:
        assert case.chain is not None and plant is not None and isinstance(group.source, Bench)
        inputs = {k: v for k, v in case.chain.graph.inputs.items() if k != CHANGE}
        data = feed(case.name, inputs, group.source.graph, plant, self.columns)
        if case.is_oracle:
            data.values[CHANGE] = truth.pulses()
        return data
