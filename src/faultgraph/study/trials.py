"""The work of an evaluation: runs every chain on the same data, and tallies the scores."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any

from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of
from faultgraph.engine.machine import Machine, Trace
from faultgraph.study.benches import Columns, Runner, alarm_taps, feed, simulated_truth
from faultgraph.study.scenario import CHANGE, change_names
from faultgraph.study.scoring import Raised, Tally, Truth, Windows

BATCH_SAMPLES = 100_000
BATCH_CASES = 8


@dataclass(eq=False)
class Case:
    """One row of the table."""

    name: str
    swept: dict[str, Any]
    chain: Runner | None
    """None if the scenario holds its own monitor."""
    is_oracle: bool = False
    data: Recording | None = None
    """The chain's inputs, if they come from a recording."""


@dataclass
class Group:
    """The cases that share their data: those of one scenario, or of one recording and its truth."""

    source: Runner | Truth
    cases: list[Case] = field(default_factory=list)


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
    columns: Columns
    alarm: str | None

    def __post_init__(self) -> None:
        self._first_runs = range(0, self.runs, max(1, BATCH_SAMPLES // self.samples))

    @property
    def cases(self) -> list[Case]:
        return [case for group in self.groups for case in group.cases]

    @property
    def batches(self) -> range:
        return range(len(self._first_runs) * len(self._first_cases))

    @property
    def _first_cases(self) -> range:
        return range(0, len(self.cases), BATCH_CASES)

    def __call__(self, batch: int) -> dict[int, Tally]:
        row, column = divmod(batch, len(self._first_cases))
        first_run, first_case = self._first_runs[row], self._first_cases[column]
        cases = self.cases[first_case : first_case + BATCH_CASES]
        part, tallies = self.only(cases), [Tally() for _ in cases]
        for run in range(first_run, min(first_run + self._first_runs.step, self.runs)):
            for tally, (case, machine, trace, truth) in zip(tallies, part.play(run), strict=True):
                taps = [] if case.is_oracle else alarm_taps(machine, self.alarm)
                tally.remarks.update([truth.remark] if truth.remark else [])
                if taps:
                    tally.score_alarms(Raised(trace, taps), truth, self.runs == 1)
                theta = trace.signals.get("theta")
                if theta is not None and truth.theta is not None and theta.size == truth.theta.size:
                    tally.score_theta(theta, truth)
        return dict(enumerate(tallies, first_case))

    def only(self, cases: list[Case]) -> "Trials":
        groups = [Group(g.source, [c for c in g.cases if c in cases]) for g in self.groups]
        return replace(self, groups=[group for group in groups if group.cases])

    def play(self, run: int) -> Iterator[tuple[Case, Machine, Trace, Truth]]:
        """One run of each case."""
        for group in self.groups:
            if isinstance(group.source, Truth):
                for case in group.cases:
                    assert case.data is not None
                    yield self.follow(case, case.data, group.source, run)
                continue
            machine = group.source.start((self.seed, run))
            trace = machine.run({}, self.samples)
            truth = simulated_truth(trace, self.windows, change_names(group.source.graph))
            truth.remark = next(iter(machine.remarks()), "")
            for case in group.cases:
                if case.chain is None:
                    yield case, machine, trace, truth
                    continue
                inputs = {k: v for k, v in case.chain.graph.inputs.items() if k != CHANGE}
                data = feed(case.name, inputs, group.source.graph, trace, self.columns)
                if case.is_oracle:
                    pulses = truth.pulses()
                    data.values[CHANGE] = pulses if truth.width else pulses[:, 0]
                yield self.follow(case, data, truth, run)

    def follow(
        self, case: Case, data: Recording, truth: Truth, run: int
    ) -> tuple[Case, Machine, Trace, Truth]:
        assert case.chain is not None
        # A longer seed, so that a chain's own noise is not that of a like-named block of the plant.
        machine = case.chain.start((self.seed, run, 1), data)
        values = feed_of(data, machine.flat)
        trace = machine.run(values, truth.samples, outputs=truth.theta is not None)
        return case, machine, trace, truth
