"""One stream on its way from its source to its sinks, and the checkpoints that hold all three."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from itertools import chain
from pathlib import Path
from time import monotonic

import numpy as np

from faultgraph.core.errors import FaultgraphError
from faultgraph.core.wording import keyword
from faultgraph.data.findings import Findings
from faultgraph.data.recording import Recording
from faultgraph.data.stowing import joined
from faultgraph.engine import checkpoint
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.fits import Notice
from faultgraph.engine.machine import Stint
from faultgraph.runtime.lengths import in_samples, stamped_step
from faultgraph.runtime.naming import Naming
from faultgraph.runtime.opener import Opener
from faultgraph.runtime.runner import Runner
from faultgraph.runtime.sink import Sink, Surroundings
from faultgraph.runtime.source import Intake, Lines, no_lines
from faultgraph.runtime.states import relative
from faultgraph.runtime.summary import Summary
from faultgraph.runtime.tables import SharedRows
from faultgraph.runtime.timer import CheckpointTimer
from faultgraph.runtime.writing.base import Mark

PIECE_SECONDS = 0.2
CELLS_IN_A_PIECE = 1 << 20
MOST_MARKS = 100
"""Of sinks that a run does not name. A file whose mark is gone is still never replaced."""


class Change:
    """Encloses each change to a stream's place, its machine and its sinks."""

    is_unsaved = False
    is_torn = False
    """Whether an error has left those out of step."""

    def __enter__(self) -> None:
        self.is_torn = self.is_unsaved = True

    def __exit__(self, kind: object, error: object, traceback: object) -> None:
        self.is_torn = kind is not None


class Passage:
    """Its life is `take` for each piece and `save` now and then, and at last `finish` or `fail`."""

    def __init__(
        self, intake: Intake, naming: Naming, summary: Summary, findings: Findings, opener: Opener
    ) -> None:
        self.intake, self.naming, self.summary, self._opener = intake, naming, summary, opener
        self.plan, self.listener, stream = intake.plan, intake.listener, summary.stream
        self.files = naming.of_stream(stream)
        self.state = None
        if intake.states:
            self.state = self.files["state"] = intake.states.path(stream)
            if self.state != intake.states.usual(stream):
                self._note(f"Going on with {self.state}, which was saved from the same data.")
        naming.claim(self.files.items())
        self.saved = checkpoint.load(self.state) if self.state and self.state.exists() else None
        run = self.saved.run if self.saved else {}
        self.sampler = intake.sampler(stream, findings, run)
        self.bookmark = intake.bookmark(stream, run)
        summary.goes_on = self.bookmark.goes_on
        self.count = 0
        """The samples that count towards the plan's limit: those taken from this source."""
        if self.bookmark.goes_on:
            self.count = run.get("count", run.get("position", {}).get("rows", 0))
        self._limit: int | None = None
        if self.plan.samples is not None:
            self._set_limit(self.plan.samples)
        self.runner: Runner | None = None
        self.sinks: dict[str, Sink] = {}
        """By the key of each one's mark in the state."""
        self._marks: dict[str, Mark] = dict(run.get("outputs", {}))
        self._early: list[Recording] = []
        """A first sample, until a second shows the step that the graph is laid out for."""
        self._heard: float | None = monotonic()
        """When rows last came, or None while it is silent."""
        self._timer = CheckpointTimer(self.plan.checkpoint_every)
        self.piece = self._largest_piece = 64
        """How many rows it takes at once."""
        self._is_written = self._is_blamed = False
        self.change = Change()

    def start(self) -> None:
        """A saved state is opened at once. A new one waits for the first rows, to fit them."""
        if self.saved:
            self._open(self.sampler.empty)
            self.count = self.count if self.plan.sources else self.summary.first_sample
            if (rows := self.bookmark.left_over(self.sampler.empty)) is not None:
                self._note("The last line of the earlier file, which had no end, is taken first.")
                with self.change:
                    for samples in self.sampler.take(rows, no_lines(len(rows))):
                        self._run(samples)

    def _open(self, rows: Recording) -> Runner:
        runner, setup = self._opener.open(rows, self.saved, self.summary.stream)
        summary, machine = self.summary, runner.machine
        summary.engine, summary.first_sample = machine.engine, machine.samples
        if self.intake.is_fleet:
            self.plan.engine = machine.engine
        self._record = setup.record
        self._origin = None if self.saved else self.intake.origin(summary.stream)
        self._open_sinks(runner)
        self._takes_signals, self._counts_missing = False, self.listener.hears_totals
        for sink in self.sinks.values():
            self._takes_signals |= sink.takes_signals
            self._counts_missing |= sink.tells_totals
        self._largest_piece = max(1, CELLS_IN_A_PIECE // (1 + setup.width * self._takes_signals))
        if machine.compiled:
            self.piece = min(self._largest_piece, max(64, 50_000_000 // len(machine.buffer)))
        self.runner, self.listener.has_begun = runner, True
        return runner

    def _open_sinks(self, runner: Runner) -> None:
        summary, samples = self.summary, self.summary.first_sample
        words = self._origin, self.plan.repeat, self.intake.is_endless, self._note, self._warn
        surroundings = Surroundings(runner, summary, self._record, self.plan.clears, *words)
        for name, (kind, target) in self.plan.outlets.items():
            if summary.stream is not None and name in self.naming.joint:
                table = self.naming.joint[name](Path("shared.csv"), surroundings)
                self.sinks[name] = SharedRows(table, summary.shared.setdefault(name, []))
                continue
            target = self.files.get(name, target)
            key = (
                relative(target.resolve(), self.state)
                if kind.is_file and self.state
                else f":{name}"
            )
            self.sinks[key] = kind(target, surroundings)
        for mark in self._marks.values():
            mark.setdefault("samples", samples)
        for key, sink in self.sinks.items() if self.saved else ():
            known = self._marks.get(key)
            sink.go_on(known, range(known["samples"] if known else samples, samples))

    @property
    def is_full(self) -> bool:
        return self._limit is not None and self.count >= self._limit

    def _set_limit(self, samples: int) -> None:
        self._limit, self.sampler.room = samples, max(0, samples - self.count)

    def _count_duration(self, rows: Recording) -> int:
        """The plan's duration in samples, by the first rows. Readings of tags have no step."""
        step, advice = self.plan.reading.every, f"Give {keyword('every', '1s')} or"
        if self.sampler.takes_rows:
            step, advice = stamped_step(rows), "The first rows have no two time stamps, so give"
        return int(in_samples("samples", self.plan.duration, step, advice))

    def take(self, rows: Recording, lines: Lines) -> Iterator[Stint | None]:
        """Run some rows, in pieces short enough to stop and to save between them.

        It yields None there, and each stint before it runs that, so that others can go beside it.
        """
        if self.plan.duration and self._limit is None and len(rows):
            self._set_limit(self._count_duration(rows))
        if self.is_full:
            return
        offered, to_skip = rows, self.bookmark.to_skip
        rows, lines = self.bookmark.unseen(rows, lines)
        is_plain = self.sampler.takes_rows and not self.plan.reading.fill_gaps
        self.listener.progress(seen := offered.rows - rows.rows)
        if seen and self.runner and is_plain and (passed := to_skip - self.bookmark.to_skip):
            # An alarm to come may have its onset among them.
            self.runner.date(self.runner.machine.samples - to_skip, offered[: min(passed, seen)])
        if not (count := rows.rows):
            return
        self._hear()
        self.sampler.preview(rows)
        if is_plain and count > self.piece and not (self.runner or self._early):
            with self.change:  # now, so that the first piece can be as long as the engine likes
                self._tell(self._open(rows).advice(rows))
        start, may_stop = 0, self.intake.can_repeat
        while start < count and not (self.is_full or (may_stop and self.listener.is_stopped)):
            size = self.piece if self._limit is None else min(self.piece, self._limit - self.count)
            began, end = monotonic(), min(count, start + size)
            places = lines if end - start == count else lines[start:end]
            with self.change:
                yield from self._take(rows[start:end], places, rows)
            if end - start == self.piece:
                speed_up = min(8.0, PIECE_SECONDS / max(monotonic() - began, 1e-6))
                self.piece = max(1, min(self._largest_piece, int(self.piece * speed_up)))
            start = end
            if may_stop and start < count:
                yield None
                if self._timer.is_due:
                    with self._timer.saving():
                        self.save()

    def _hear(self) -> None:
        if self._heard is None:
            self._note("The source is heard again.")
        self._heard = monotonic()

    def check_silence(self, since: float) -> None:
        """Raise the alarm `silent` once, if nothing new has come since this moment."""
        if self._heard is not None and self._heard < since and self.runner:
            self._heard = None
            now = datetime.now(UTC).replace(microsecond=0)
            with self.change:
                self._run(self.sampler.empty, [Alarm("silent", self.runner.machine.samples, now)])

    def _take(self, rows: Recording, lines: Lines, at_hand: Recording) -> Iterator[Stint]:
        self.bookmark.advance(rows, lines)
        for samples in filter(len, self.sampler.take(rows, lines)):
            self.count += 0 if self.sampler.takes_rows else len(samples)
            if self.runner is None:
                samples = joined([*self._early, samples])
                is_longer = self.sampler.takes_rows and len(at_hand) > len(samples)
                first = at_hand if is_longer else samples
                if len(first) < 2 and first.times is not None and self.plan.graph.follows_stamps:
                    self._early = [samples]
                    continue
                self._early = []
                self._tell(self._open(first).advice(first))
            yield (stint := self._begin(samples))
            self._end(stint, samples)
        self.count += rows.rows if self.sampler.takes_rows else 0
        self.listener.progress(rows.rows)

    def _run(self, rows: Recording, alarms: Sequence[Alarm] = ()) -> None:
        self._end(self._begin(rows), rows, alarms)

    def _begin(self, rows: Recording) -> Stint:
        runner = self.runner or self._open(rows)
        signals = self._takes_signals
        return runner.begin(rows, rows.rows, signals, self._record if signals else ())

    def _end(self, stint: Stint, rows: Recording, alarms: Sequence[Alarm] = ()) -> None:
        runner, summary = self.runner, self.summary
        assert runner is not None
        batch = runner.finish(stint, rows)
        batch.of_the_run = alarms
        for sink in self.sinks.values():
            sink.write(batch)
        self._is_written = True
        summary.samples += rows.rows
        if self._counts_missing:
            summary.missing += _count_missing(rows, runner.graph.inputs)
        self._tell(batch.notices)
        count = batch.alarm_count
        summary.alarms += count
        clears = self.plan.clears
        if (count or clears) and self.listener.wants(count):
            if clears:
                summary.standing = [each for each in batch.episodes if each.end is None]
            if summary.stream is None or self.intake.is_endless:
                self.listener.alarms(batch.news(clears))
            else:
                summary.untold += batch.news(clears)
        if self.intake.is_endless:
            self._blame(runner)

    def _blame(self, runner: Runner) -> None:
        for creation in runner.creations():
            origin, self._is_blamed = None if self._is_blamed else self._origin, True
            self._warn(self.plan.repeat.explanation(creation, origin))

    def _tell(self, notices: Sequence[Notice]) -> None:
        for notice in notices:
            self.summary.hear(notice)
            (self._warn if isinstance(notice, Warning) else self._note)(str(notice))

    def _note(self, text: str) -> None:
        self.listener.note(self.summary.about(text))

    def _warn(self, text: str) -> None:
        self.listener.warn(self.summary.about(text))

    @property
    def is_saved(self) -> bool:
        """Or it cannot be yet, since its graph waits for stamps to be laid out by."""
        is_waiting = self.runner is None and self.plan.graph.follows_stamps
        return is_waiting or not self.change.is_unsaved

    def save(self) -> None:
        """A checkpoint in mid-run, if there is anything to save and every sink allows it."""
        if self.is_saved or (self.runner is None and not self.intake.is_endless):
            return
        if self.state:
            if self.runner is None:
                self._open(self.sampler.empty)
            # State that runs ahead of an unfinished Parquet file would lose its rows in a crash.
            if all(sink.commits_early for sink in self.sinks.values()):
                self._commit()
        elif self.intake.is_endless:
            for sink in self.sinks.values():
                sink.show()

    def _commit(self) -> None:
        """The sinks first: after a crash they may be ahead of the state, but never behind."""
        with self.change:
            if not self._is_written:
                self._run(self.sampler.empty)
            assert self.runner is not None
            for key, sink in self.sinks.items():
                self._marks.pop(key, None)
                if (mark := sink.commit()) is not None:
                    self._marks[key] = mark | {"samples": self.runner.machine.samples}
            self._save_state(self.runner)
        self.change.is_unsaved = False

    def _save_state(self, runner: Runner) -> None:
        if self.state and self.intake.states:
            run = self.intake.states.identity(self.summary.stream) | self.bookmark.memory()
            run |= {
                "count": self.count,
                "guesses": self.intake.findings.guesses,
                "timeline": self.sampler.memory(),
                "outputs": dict(list(self._marks.items())[-MOST_MARKS:]),
            }
            checkpoint.save(runner.machine, self.state, run)

    def finish(self, is_at_end: bool) -> None:
        """Make the sinks whole. A run that found nothing new leaves the files as they were."""
        has_work = self.change.is_unsaved or self.bookmark.is_changed
        with self.change:
            is_due = is_at_end and not self.is_full
            last = self.sampler.finish(keep=self.state is not None) if is_due else ()
            for samples in filter(len, chain(self._early, last)):
                self._run(samples)
        is_needless = self.saved and all(sink.can_be_left for sink in self.sinks.values())
        if not (has_work or self._is_written) and (is_needless or self._is_called_off):
            self._abandon()
            return
        with self.change:
            if not self._is_written:
                self._run(self.sampler.empty)
            for sink in self.sinks.values():
                sink.finish()
        self._commit()
        assert self.runner is not None
        self._blame(self.runner)
        self._tell(self.runner.remarks())
        for sink in self.sinks.values():
            sink.close()
        self.sinks = {}  # They point back here, and a ring would wait for the garbage collector.

    @property
    def _is_called_off(self) -> bool:
        return self.listener.is_stopped and not self.saved

    def fail(self) -> None:
        """After an error, keep the rows that cannot be had again, and take back the others."""
        if not (self.intake.is_endless and self.summary.samples):
            self._abandon()
            return
        with suppress(FaultgraphError, OSError):
            if self.state and not self.change.is_torn:
                self._commit()
                self._note(f"{self.state} and the files hold all the rows before the error.")
                return
        if self.state and self.intake.can_repeat:
            self._abandon()
            return
        for sink in self.sinks.values():
            with suppress(FaultgraphError, OSError):
                sink.rescue()

    def _abandon(self) -> None:
        for sink in self.sinks.values():
            sink.abandon()


def _count_missing(rows: Recording, kinds: Mapping[str, str]) -> int:
    missing = np.zeros(len(rows), dtype=bool)
    for values in (rows.values[port] for port in rows.values if kinds.get(port) != "optional"):
        missing |= np.isnan(values) if values.ndim == 1 else np.isnan(values).any(axis=1)
    return int(np.count_nonzero(missing))
