"""Sources that read nothing: a table in memory, and the bare sample numbers of a scenario."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import repeat

from faultgraph.data.binding import recording_for
from faultgraph.data.findings import Findings
from faultgraph.data.options import ReadOptions
from faultgraph.data.reading import table_of
from faultgraph.data.recording import Recording
from faultgraph.data.sampler import Sampler
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.plan import Plan
from faultgraph.runtime.sink import Origin
from faultgraph.runtime.source import Bookmark, Intake, Job, no_lines
from faultgraph.runtime.splitting import Piece
from faultgraph.runtime.states import Saved, StateFiles

SCENARIO_ROWS = 1 << 16


class FrameIntake(Intake):
    """All its rows are new, as those of a pipe are."""

    def __init__(self, plan: Plan, job: Job, listener: Listener, states: StateFiles | None) -> None:
        super().__init__(plan, job, listener, states)
        self.split(table_of(plan.frame, plan.reading, plan.by))


class ScenarioIntake(Intake):
    """With a state, it gives only the samples that are still due."""

    def __init__(self, plan: Plan, job: Job, listener: Listener, states: StateFiles | None) -> None:
        length = len(recording_for(plan.graph, None, plan.samples, None))
        super().__init__(replace(plan, samples=length), job, listener, states)
        self.findings, self.description, self.is_fleet = Findings(""), "", False
        self.order, self.refused = {None: 0}, {}

    @property
    def rows(self) -> int | None:
        return self.plan.samples

    def chunks(self) -> Iterator[list[Piece]]:
        return repeat([(None, Recording({}, SCENARIO_ROWS), no_lines(SCENARIO_ROWS))])

    def sampler(self, stream: str | None, findings: Findings, saved: Saved) -> Sampler:
        return Sampler(Recording({}, 0), ReadOptions(), findings)

    def bookmark(self, stream: str | None, saved: Saved) -> Bookmark:
        bookmark = Bookmark()
        bookmark.goes_on = True
        return bookmark

    def origin(self, stream: str | None) -> Origin:
        return Origin([], {})
