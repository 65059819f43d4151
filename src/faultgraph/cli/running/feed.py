"""Takes one source through the graph: as one stream, or as the several that it holds."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from faultgraph.cli.running.events import Listener
from faultgraph.cli.running.lane import Lane
from faultgraph.cli.running.plan import Guard, Plan
from faultgraph.cli.running.position import Position
from faultgraph.cli.running.splitting import Splitter
from faultgraph.cli.running.summary import Summary
from faultgraph.core.errors import FaultgraphError
from faultgraph.data.findings import Findings
from faultgraph.data.opening import open_table
from faultgraph.data.recording import Recording
from faultgraph.data.source import Source
from faultgraph.engine.guard import guarded
from faultgraph.engine.machine import Machine, input_forms

SCENARIO_ROWS = 1 << 16


def run_scenario(plan: Plan, guard: Guard, listener: Listener) -> Summary:
    """Run a graph that has no inputs. With a state, only the samples that are still due."""
    rows = len(plan.graph.bind(None, plan.samples))
    lane = Lane(replace(plan, samples=rows), Summary(None), Findings(""), listener, live=False)
    guard.claim(lane.files.items())
    lane.arguments = None if lane.saved else plan.repeat
    try:
        lane.start(Recording({}, 0), rows)
        listener.has_begun = True
        lane.position.rows = lane.machine.samples
        listener.expect(rows - lane.position.rows)
        while not (lane.is_full or listener.is_stopped):
            lane.take(Recording({}, SCENARIO_ROWS), np.empty(0), may_stop=True)
        lane.finish()
    except BaseException:
        lane.abandon()
        raise
    return lane.summary


class Feed:
    """Reads a source, and hands each stream's rows to its lane.

    `content` stands in for the file on another machine. `share` is as for `Splitter`.
    """

    def __init__(
        self,
        plan: Plan,
        guard: Guard,
        listener: Listener,
        name: str,
        content: bytes | None = None,
        share: tuple[int, int] = (0, 1),
    ) -> None:
        self.plan, self.guard, self.listener, self.share = plan, guard, listener, share
        self.source = Source(name, plan.follow, lambda: listener.is_stopped, content)
        self.table = open_table(self.source, plan.reading)
        self.splitter = Splitter(plan, self.table, share)
        self.lanes: dict[str | None, Lane] = {}
        self.summaries = {
            stream: Summary(stream, self.splitter.order[stream], error=error)
            for stream, error in self.splitter.refused.items()
        }
        self._found: dict[str | None, Position] | None = None

    @property
    def expected(self) -> int | None:
        """About how many samples the whole run will take, if there is an end to it."""
        rows = None if self.source.follow else self.table.reader.rows
        if self.plan.samples is not None and not self.plan.by:
            rows = min(self.plan.samples, rows or self.plan.samples)
        return None if rows is None else rows * self.splitter.streams * len(self.plan.sources)

    def engine(self) -> str | None:
        """The engine that suits this source, ready to run."""
        for choice in self.splitter.choices.values():
            empty = self.table.recording(self.table.no_rows(self.table.check(choice)), choice)
            flat = guarded(self.plan.graph.flatten(input_forms(empty.values, empty.labels)))
            return Machine(flat, self.plan.engine, samples=self.expected).engine
        return None

    def run(self) -> list[Summary]:
        """Run every stream to its end. In a fleet, one that fails leaves the others alone."""
        try:
            self._read()
            for lane in list(self.lanes.values()):
                with self._isolated(lane.summary):
                    lane.finish()
        except BaseException:
            for lane in self.lanes.values():
                self._rescue(lane)
            raise
        finally:
            self._tell_findings(final=True)
        return sorted(self.summaries.values(), key=lambda summary: summary.order)

    def _read(self) -> None:
        self.listener.expect(self.expected and self.expected // len(self.plan.sources))
        restarts, may_stop = 0, self.source.size is not None
        for pieces in self.splitter.pieces():
            if restarts != self.source.restarts:
                restarts = self.source.restarts
                for lane in self.lanes.values():
                    lane.position, lane.to_skip = Position(self.source.path.name), 0
            for stream, rows, lines in pieces:
                if stream not in self.summaries:
                    self.summaries[stream] = Summary(stream, self.splitter.order[stream])
                    with self._isolated(self.summaries[stream]):
                        self._start(self.summaries[stream], rows[:0])
                if stream in self.lanes and len(rows):
                    with self._isolated(self.summaries[stream]):
                        self.lanes[stream].take(rows, lines, may_stop)
            if self.source.live:
                self._tell_findings(final=False)
                for lane in list(self.lanes.values()):
                    with self._isolated(lane.summary):
                        lane.save_if_due()
            is_done = not self.plan.by and all(lane.is_full for lane in self.lanes.values())
            if is_done or (may_stop and self.listener.is_stopped):
                return

    def _start(self, summary: Summary, empty: Recording) -> None:
        # The columns of one table share its time, whose faults are told once.
        is_told = self.plan.by or not self.lanes
        findings = self.table.findings if is_told else Findings(self.source.name)
        lane = Lane(self.plan, summary, findings, self.listener, self.source.live)
        self.guard.claim(lane.files.items())
        self.lanes[summary.stream] = lane
        lane.position.file = self.source.path.name
        if lane.saved_position.rows and self.source.size is not None:
            self._find_place(lane)
        if not (self.source.live or self.plan.by or lane.saved):
            graph, *flags = self.plan.repeat
            lane.arguments = [graph, self.source.name, *flags, *self.splitter.flags(summary.stream)]
        lane.start(empty, self.expected)
        self.plan.engine = lane.machine.engine if self.splitter.is_fleet else self.plan.engine
        self.listener.has_begun = True

    def _find_place(self, lane: Lane) -> None:
        """If this is the file that the state was saved in, pass over the rows that it has seen."""
        if self._found is None:
            self._found = self._reread()
        saved, found = lane.saved_position, self._found.get(lane.summary.stream)
        if found and saved.is_in(found, self.source.name):
            lane.position, lane.to_skip = found, found.rows
            if found.whole != saved.whole:
                self.listener.warn(
                    f"{self.source.name}: row {found.rows:,} was not yet whole when it was taken."
                )
            if lane.summary.stream is None:
                self.listener.note(
                    f"{lane.state} has seen the first {found.rows:,} rows; going on from there."
                )

    def _saved_rows(self, stream: str | None) -> int:
        with suppress(FaultgraphError):  # The stream's own start reports it.
            lane = Lane(self.plan, Summary(stream), Findings(""), self.listener, live=False)
            return lane.saved_position.rows
        return 0

    def _reread(self) -> dict[str | None, Position]:
        table = open_table(Source(self.source.path, content=self.source.content), self.plan.reading)
        table.findings.source = self.source.name
        found: dict[str | None, Position] = {}
        wanted: dict[str | None, int] = {}
        for pieces in Splitter(self.plan, table, self.share).pieces():
            for stream, rows, _ in pieces:
                if stream not in found:
                    found[stream] = Position(self.source.path.name)
                    wanted[stream] = self._saved_rows(stream)
                found[stream].advance(rows[: wanted[stream] - found[stream].rows])
            if not self.plan.by and all(found[stream].rows == wanted[stream] for stream in found):
                break
        return found

    @contextmanager
    def _isolated(self, summary: Summary) -> Iterator[None]:
        try:
            yield
        except FaultgraphError as error:
            if summary.stream is None:
                raise
            summary.error = str(error)
            if self.source.live:
                self.listener.warn(f"{summary.stream} has failed: {error}")
            if lane := self.lanes.pop(summary.stream, None):
                self._rescue(lane)

    def _rescue(self, lane: Lane) -> None:
        """A pipe cannot be read again, so what came of it is kept beside the earlier result."""
        if self.source.size is not None or not lane.summary.samples:
            lane.abandon()
            return
        for output in lane.outputs.values():
            with suppress(FaultgraphError, OSError):
                self.listener.note(f"The rows so far are in {output.set_aside()}.")

    def _tell_findings(self, final: bool) -> None:
        for message in self.table.findings.take(final):
            self.listener.warn(message)
