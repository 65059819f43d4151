"""Takes one source through the graph: as one stream, or as the several that it holds."""

from collections.abc import Iterator
from contextlib import ExitStack
from time import monotonic
from typing import Any, Self

from faultgraph.core.errors import FaultgraphError
from faultgraph.data.findings import Findings
from faultgraph.data.time.seconds import forms_of
from faultgraph.engine.lanes.running import TOGETHER, side_by_side
from faultgraph.engine.machine import Stint
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.naming import Naming
from faultgraph.runtime.opener import Opener
from faultgraph.runtime.passage import Passage
from faultgraph.runtime.runner import Runner
from faultgraph.runtime.source import Job
from faultgraph.runtime.sources import open_source
from faultgraph.runtime.splitting import Piece
from faultgraph.runtime.states import StateFiles
from faultgraph.runtime.summary import Summary
from faultgraph.runtime.timer import WORK_PER_SAVING, CheckpointTimer

MOST_TOGETHER = 16 * TOGETHER
"""Streams whose rows are few. Each call of the lanes has its cost, but a stop waits for its end."""
Takings = dict[str | None, Iterator[Stint | None]]
"""For some streams, `Passage.take` under way."""


class Feed:
    """Locks a source's states, opens it, and hands each stream's rows to its passage."""

    def __init__(self, naming: Naming, listener: Listener, job: Job) -> None:
        self.plan, self.naming, self.listener = naming.plan, naming, listener
        self.states = StateFiles(naming, job.source) if self.plan.state else None
        with ExitStack() as exits:
            if self.states:
                exits.enter_context(self.states.locked(f".{job.share[0]}" if job.share else ""))
            self.intake = open_source(self.plan, job, listener, self.states)
            exits.callback(self.intake.close)
            self._exits = exits.pop_all()
        self.passages: dict[str | None, Passage] = {}
        self._summaries = {
            stream: Summary(stream, self.intake.order[stream], error=error)
            for stream, error in self.intake.refused.items()
        }
        self._timer = CheckpointTimer(self.plan.checkpoint_every)
        self._turns = self._save_in_turns()
        self._opener = Opener(self.intake)
        self._piece = 0
        """How many rows a stream has lately taken at once."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self._exits.close()

    @property
    def summaries(self) -> list[Summary]:
        return sorted(self._summaries.values(), key=lambda summary: summary.order)

    def engine(self) -> str | None:
        """The engine that suits this source, ready to run."""
        intake, plan = self.intake, self.plan
        if plan.graph.follows_stamps:  # It cannot be laid out before its first rows.
            return plan.engine
        for choice in intake.splitter.choices.values():
            empty = intake.table.sampler(choice, Findings("")).empty
            expected = intake.rows and intake.rows * len(plan.tables)
            runner = Runner.open(plan.graph, forms_of(empty), plan.engine, plan.seed, expected)
            return runner.machine.engine
        return None

    def steps(self) -> Iterator[None]:
        """Run every stream to its end, with a pause wherever all is in step.

        To close it there is to stop the run. In a fleet, a stream that fails leaves the others be.
        """
        try:
            try:
                yield from self._read()
            except (GeneratorExit, KeyboardInterrupt) as stop:
                is_torn = any(passage.change.is_torn for passage in self.passages.values())
                if isinstance(stop, GeneratorExit) or (self.intake.is_endless and not is_torn):
                    self.listener.is_stopped = True
                    self._finish()
                raise
            self._finish()
        except BaseException:
            for passage in self.passages.values():
                passage.fail()
            raise
        finally:
            self._tell_findings(final=True)

    def _read(self) -> Iterator[None]:
        intake = self.intake
        self._doubt_unused_state()
        for pieces in intake.chunks():
            now = monotonic()
            yield from self._deal(pieces)
            if intake.is_endless:
                self._tell_findings(final=False)
            if intake.tells_silence and self.plan.reading.stale:
                for passage in list(self.passages.values()):
                    try:
                        passage.check_silence(since=now - self.plan.reading.stale)
                    except FaultgraphError as error:
                        self._fail(passage.summary, error)
            yield
            is_done = not self.plan.by and self._is_full
            if is_done or (intake.can_repeat and self.listener.is_stopped):
                return
            if intake.saves_in_turns and not intake.is_at_seam and self._timer.is_due:
                next(self._turns)
            elif (
                intake.is_at_seam
                or (self._timer.is_due and intake.is_endless)
                or (self._timer.is_due and self.plan.state and any(len(p[1]) for p in pieces))
            ):
                self._save()

    def _deal(self, pieces: list[Piece]) -> Iterator[None]:
        """Long pieces go several at a time. A live source's alarms are told without waiting."""
        takings: Takings = {}
        gathered = 0
        for stream, rows, lines in pieces:
            if stream not in self._summaries:
                self._start(stream)
            if (passage := self.passages.get(stream)) and rows.rows:
                takings[stream] = passage.take(rows, lines)
                gathered += rows.rows
                is_enough = gathered >= TOGETHER * self._piece or len(takings) == MOST_TOGETHER
                if (is_enough and len(takings) % TOGETHER == 0) or self.intake.is_endless:
                    yield from self._together(takings)
                    gathered, self._piece = 0, passage.piece
        yield from self._together(takings)

    def _together(self, takings: Takings) -> Iterator[None]:
        """Run them all to their ends, with a pause whenever each has come to one."""
        while takings:
            moving = list(takings)
            while stints := self._next_stints(takings, moving):
                moving = list(stints)
                if len(stints) > 1:
                    side_by_side(stints.values(), self.intake.rows)
            if takings:
                yield

    def _next_stints(self, takings: Takings, streams: list[str | None]) -> dict[str | None, Stint]:
        """Those that end or fail instead are dropped from `takings`."""
        stints = {}
        for stream in streams:
            taking = takings.pop(stream)
            try:
                if stint := next(taking):
                    stints[stream] = stint
                takings[stream] = taking
            except StopIteration:
                pass
            except FaultgraphError as error:
                self._fail(self._summaries[stream], error)
        return stints

    @property
    def _is_full(self) -> bool:
        return bool(self._summaries) and all(passage.is_full for passage in self.passages.values())

    def _start(self, stream: str | None) -> None:
        summary = self._summaries[stream] = Summary(stream, self.intake.order[stream])
        # The columns of one table share its time, whose faults are told once.
        findings = self.intake.findings
        findings = findings if self.plan.by or not self.passages else Findings(findings.source)
        try:
            passage = Passage(self.intake, self.naming, summary, findings, self._opener)
            self.passages[stream] = passage
            passage.start()
        except FaultgraphError as error:
            self._fail(summary, error)

    def _doubt_unused_state(self) -> None:
        if self.states and self.plan.sources:
            has_parts = self.intake.splitter.has_parts
            if unused := self.states.unused(has_parts):
                streams = "several streams" if has_parts else "one stream"
                self.listener.warn(
                    f"{unused} was saved from {self.intake.name}, but is not used: that is now "
                    f"{streams}, which must start anew."
                )

    def _save(self) -> None:
        if all(passage.is_saved for passage in self.passages.values()):
            self.intake.acknowledge()
            return
        with self._timer.saving():
            for passage in list(self.passages.values()):
                try:
                    passage.save()
                except FaultgraphError as error:
                    self._fail(passage.summary, error)
        if not self.states or all(passage.is_saved for passage in self.passages.values()):
            self.intake.acknowledge()

    def _save_in_turns(self) -> Iterator[None]:
        """Checkpoints, a few streams between two chunks, so that no alarm waits for all of them."""
        while True:
            acknowledge, turn_ends, is_whole = self.intake.promise(), 0.0, True
            for passage in [each for each in self.passages.values() if not each.is_saved]:
                if passage.summary.stream in self.passages:
                    try:
                        passage.save()
                        is_whole &= passage.is_saved
                    except FaultgraphError as error:
                        self._fail(passage.summary, error)
                if (now := monotonic()) > turn_ends:
                    yield
                    turn_ends = monotonic() + (monotonic() - now) / WORK_PER_SAVING
            with self._timer.saving():
                if is_whole:
                    acknowledge()
            yield

    def _finish(self) -> None:
        is_at_end = not (self.listener.is_stopped and self.intake.can_repeat and self.states)
        for stream, passage in list(self.passages.items()):
            try:
                passage.finish(is_at_end)
            except FaultgraphError as error:
                self._fail(passage.summary, error)
            self.passages.pop(stream, None)
        self.intake.acknowledge()

    def _fail(self, summary: Summary, error: FaultgraphError) -> None:
        """In a fleet, that leaves the others be."""
        if summary.stream is None:
            raise error
        summary.error = str(error)
        if self.intake.is_endless:
            self.listener.warn(f"{summary.stream} has failed: {error}")
        if passage := self.passages.pop(summary.stream, None):
            passage.fail()

    def _tell_findings(self, final: bool) -> None:
        for message in self.intake.messages(final):
            self.listener.warn(message)
