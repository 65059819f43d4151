"""The work of an evaluation: runs every chain on the same data, and tallies the scores."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from faultgraph.data.columns import Selectors
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of
from faultgraph.engine.machine import Machine, Stint, Trace
from faultgraph.study.benches import Bench, alarm_taps, feed, simulated_truth
from faultgraph.study.scenario import CHANGE, change_names
from faultgraph.study.scoring import Raised, Sums, Truth, Windows
from faultgraph.study.together import finished, in_groups, runs_in_a_batch, runs_together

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
    is_direct: bool = False
    """Whether a scenario's outputs have proved to be its inputs as they stand."""


@dataclass
class Group:
    """The cases that share their data: those of one scenario, or of one recording and its truth."""

    source: Bench | Truth
    cases: list[Case] = field(default_factory=list)


Play = tuple[Case, Machine, Trace, Truth]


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

    def __call__(self, batch: int) -> dict[int, Sums]:
        row, column = divmod(batch, len(self._first_cases))
        first_run, first_case = self._first_runs[row], self._first_cases[column]
        cases = self.cases[first_case : first_case + BATCH_CASES]
        part, tallies = self.only(cases), {case: Sums() for case in cases}
        runs = range(first_run, min(first_run + self._first_runs.step, self.runs))
        for together in in_groups(runs, runs_together(self.samples)):
            for case, machine, trace, truth in part.play(*together):
                tally = tallies[case]
                taps = [] if case.is_oracle else alarm_taps(machine, self.alarm)
                if truth.remark:
                    tally.remarks[truth.remark] += 1
                if taps:
                    tally.score_alarms(Raised(trace, taps), truth, self.runs == 1)
                theta = trace.signals.get("theta")
                if theta is not None and truth.theta is not None and theta.size == truth.theta.size:
                    tally.score_theta(theta, truth)
        return dict(enumerate(tallies.values(), first_case))

    def only(self, cases: list[Case]) -> "Trials":
        groups = [Group(g.source, [c for c in g.cases if c in cases]) for g in self.groups]
        return replace(self, groups=[group for group in groups if group.cases])

    def play(self, *runs: int) -> Iterator[Play]:
        """These runs of each case. They go side by side, or else the cases of a sweep do."""
        for group in self.groups:
            source = group.source
            if isinstance(source, Truth):
                truths, traces = [source], []
            else:
                plants = [source.start((self.seed, run), place=at) for at, run in enumerate(runs)]
                traces = self._finished([Stint(plant, {}, self.samples) for plant in plants])
                names = change_names(source.graph)
                truths = [simulated_truth(trace, self.windows, names) for trace in traces]
                for plant, trace, truth in zip(plants, traces, truths, strict=True):
                    truth.remark = next(iter(plant.remarks()), "")
                    yield from ((c, plant, trace, truth) for c in group.cases if c.chain is None)
            turns = [(case, at) for case in group.cases if case.chain for at in range(len(runs))]
            for some in in_groups(turns, runs_together(self.samples)):
                stints = []
                for case, at in some:
                    data = case.data or self._inputs(case, group, traces[at], truths[at])
                    stints.append(self._stint(case, at, runs[at], data, truths[at]))
                for (case, at), stint, trace in zip(
                    some, stints, self._finished(stints), strict=True
                ):
                    yield case, stint.machine, trace, truths[at]

    def _finished(self, stints: list[Stint]) -> list[Trace]:
        return finished(stints, self.runs * self.samples)

    def _inputs(self, case: Case, group: Group, trace: Trace, truth: Truth) -> Recording:
        assert case.chain is not None and isinstance(group.source, Bench)
        inputs = {k: v for k, v in case.chain.graph.inputs.items() if k != CHANGE}
        if case.is_direct:
            data = Recording({name: trace.signals[name] for name in inputs}, trace.samples)
        else:
            data = feed(case.name, inputs, group.source.graph, trace, self.columns)
            are_same = (data.values[name] is trace.signals.get(name) for name in inputs)
            case.is_direct = data.times is None and not data.labels and all(are_same)
        if case.is_oracle:
            pulses = truth.pulses()
            data.values[CHANGE] = pulses if truth.width else pulses[:, 0]
        return data

    def _stint(self, case: Case, place: int, run: int, data: Recording, truth: Truth) -> Stint:
        assert case.chain is not None
        # A longer seed, so that a chain's own noise is not that of a like-named block of the plant.
        machine = case.chain.start((self.seed, run, 1), data, place)
        return Stint(machine, feed_of(data, machine.flat), truth.samples, truth.theta is not None)
