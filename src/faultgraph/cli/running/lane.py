"""One stream on its way through the graph: its machine, its files and its checkpoints."""

import os
from collections import deque
from dataclasses import asdict, replace
from pathlib import Path
from time import monotonic
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.cli.running.events import Listener, alarm_table
from faultgraph.cli.running.plan import Plan
from faultgraph.cli.running.position import Position
from faultgraph.cli.running.summary import Summary
from faultgraph.data.findings import Findings
from faultgraph.data.frames import to_polars
from faultgraph.data.recording import Recording, Times
from faultgraph.data.time.timeline import Cadence
from faultgraph.engine import checkpoint
from faultgraph.engine.guard import guarded
from faultgraph.engine.machine import Machine, Trace, input_forms
from faultgraph.runtime.advice import advise
from faultgraph.runtime.writing import TableFile, open_output

if TYPE_CHECKING:
    from faultgraph.cli.running.pictures import Pictures

PIECE_SECONDS = 0.2
CELLS_IN_A_PIECE = 1 << 20
REMEMBERED_ROWS = 100_000
"""For how long the time of a sample is kept, to date an onset."""


class Lane:
    """Its life is `start`, `take` for each batch of rows, then `finish` or `abandon`."""

    def __init__(
        self, plan: Plan, summary: Summary, findings: Findings, listener: Listener, live: bool
    ) -> None:
        self.plan, self.summary, self.findings, self.listener = plan, summary, findings, listener
        self.live = live
        self.files = plan.files_of(summary.stream)
        self.state = self.files.get("--state")
        self.saved = checkpoint.load(self.state) if self.state and self.state.exists() else None
        self.position = Position()
        self.arguments: list[str] | None = None
        """What repeats this stream's run after `faultgraph run`, if it can be repeated."""
        self._pictures: Pictures | None = None
        self._blamed: set[str] = set()
        self.to_skip = 0
        """Rows of the source that the saved state has already seen."""
        self.outputs = {
            flag: open_output(self.files[flag]) for flag in ("-o", "--alarms") if flag in self.files
        }
        self._timeline = Cadence(**self.saved.run.get("timeline", {})) if self.saved else Cadence()
        self._recent: deque[tuple[int, Times]] = deque(maxlen=5000)
        self._piece = 64
        self._next_save = 0.0
        self._is_saved = False

    @property
    def saved_position(self) -> Position:
        return Position(**self.saved.run.get("position", {})) if self.saved else Position()

    def start(self, empty: Recording, expected: int | None) -> None:
        """Make the machine and open the files, given the inputs without any rows."""
        plan, forms = self.plan, input_forms(empty.values, empty.labels)
        flat = self.saved.check(plan.graph, forms) if self.saved else plan.graph.flatten(forms)
        flat = self._flat = guarded(flat)
        self._record = [path for path in flat.matching(plan.record) if path != "sample"]
        if self.saved:
            self.machine = self.saved.restore(flat, plan.engine, expected)
        else:
            self.machine = Machine(flat, plan.engine, plan.seed, expected)
        self.summary.engine, self.summary.first_sample = self.machine.engine, self.machine.samples
        width = sum(flat.signal(path).offsets.size for path in [*flat.outputs, *self._record])
        self._largest_piece = max(1, CELLS_IN_A_PIECE // (1 + width * ("-o" in self.outputs)))
        if self.machine.compiled:
            self._piece = min(self._largest_piece, max(64, 50_000_000 // len(flat.initial)))
        if self.files.keys() & {"--plot", "--report"}:
            from faultgraph.cli.running.pictures import Pictures

            self._pictures = Pictures(plan, self.files, self.machine)
        self._empty = empty
        self._is_written = False
        self._open_outputs()

    def _open_outputs(self) -> None:
        """Go on in the files that the state knows, and begin the others."""
        marks = self.saved.run.get("outputs", {}) if self.saved else {}
        for output in self.outputs.values():
            mark = marks.get(self._key(output)) if marks else None
            is_kept = mark is not None and output.go_on(mark, self.machine.samples)
            if self.to_skip and not is_kept:
                first = self.machine.samples
                self.listener.warn(f"{output.path} starts at sample {first}, as the state does.")
        if "--alarms" in self.outputs:
            self.outputs["--alarms"].write(alarm_table([], self.summary.stream is not None))

    def _key(self, output: TableFile) -> str:
        """An output's path as seen from the state file, so that both may move together."""
        assert self.state is not None
        return Path(os.path.relpath(output.target, self.state.resolve().parent)).as_posix()

    @property
    def is_full(self) -> bool:
        return self.plan.samples is not None and self.position.rows >= self.plan.samples

    def take(self, recording: Recording, lines: NDArray[Any], may_stop: bool) -> None:
        """Run some rows, in pieces short enough to stop and to save between them."""
        if not self.summary.samples and not self.saved:
            for advice in advise(self.plan.graph, recording):
                self._warn(advice)
        start = min(self.to_skip, len(recording))
        self.to_skip -= start
        self.listener.progress(start)
        stop = len(recording)
        if self.plan.samples is not None:
            stop = min(stop, start + self.plan.samples - self.position.rows)
        while start < stop and not (may_stop and self.listener.is_stopped):
            began, end = monotonic(), min(stop, start + self._piece)
            self._run(recording[start:end], lines[start:end])
            if end - start == self._piece:
                speed_up = min(8.0, PIECE_SECONDS / max(monotonic() - began, 1e-6))
                self._piece = max(1, min(self._largest_piece, int(self._piece * speed_up)))
            start = end
            self.save_if_due()

    def _run(self, rows: Recording, lines: NDArray[Any]) -> None:
        if self.state:
            self.position.advance(rows)
        else:
            self.position.rows += len(rows)
        if rows.values:
            rows = self._timeline.check(rows, lines, self.findings, self.plan.reading.fill_gaps)
        trace = self._trace(rows)
        self._is_saved = False
        self.summary.samples += len(rows)
        self.summary.missing += _count_missing(rows)
        self._remember(trace.first_sample, rows.times)
        self._tell(trace)
        if self._pictures:
            self._pictures.rows.append(rows)
        if self.live:
            self._blame()
        self.listener.progress(len(rows))

    def _blame(self) -> None:
        """Warn, once for each signal, of a block that has made a NaN from good inputs."""
        for creation in self._flat.creations(self.machine.buffer):
            if creation.signal not in self._blamed:
                self._warn(creation.warning(None if self._blamed else self.arguments))
                self._blamed.add(creation.signal)

    def _warn(self, text: str) -> None:
        self.listener.warn(f"{self.summary.stream}: {text}" if self.summary.stream else text)

    def _trace(self, rows: Recording) -> Trace:
        output = self.outputs.get("-o")
        trace = self.machine.run(
            rows.values,
            len(rows),
            outputs=output is not None,
            record=self._record if output else (),
            times=rows.times,
        )
        if output:
            frame = to_polars(
                trace.signals, trace.first_sample, rows.times, rows.time_name, len(rows)
            )
            output.write(frame)
        self._is_written = True
        return trace

    def _tell(self, trace: Trace) -> None:
        fired = [trace.reader.columns[tap.fired] for tap in trace.reader.taps]
        count = sum(int(np.count_nonzero(table[:, fired])) for table in trace.events)
        self.summary.alarms += count
        table = self.outputs.get("--alarms")
        if not count or not (self.listener.wants(count) or table):
            return
        stream = self.summary.stream
        events = [
            replace(alarm, stream=stream, onset_time=self._time_at(alarm.onset))
            for alarm in trace.alarms
        ]
        if table:
            table.write(alarm_table(events, stream is not None))
        if stream is None or self.live:
            self.listener.alarms(events)
        else:
            self.summary.events += events

    def _remember(self, first: int, times: Times | None) -> None:
        if times is not None:
            self._recent.append((first, times))
            while len(self._recent) > 1 and first - self._recent[1][0] > REMEMBERED_ROWS:
                self._recent.popleft()

    def _time_at(self, sample: int | None) -> Any:
        for first, times in reversed(self._recent):
            if sample is not None and first <= sample:
                return times[sample - first] if sample - first < len(times) else None
        return None

    def save_if_due(self) -> None:
        if self._is_saved or not self._is_written or monotonic() < self._next_save:
            return
        began = monotonic()
        if self.state:
            # State that runs ahead of an unfinished Parquet file would lose its rows in a crash.
            if all(output.commits_early for output in self.outputs.values()):
                self._save()
        elif self.live:
            # Let the rows be watched as they come, unless that would replace an earlier result.
            for output in self.outputs.values():
                if output.commits_early and not output.target.exists():
                    output.commit()
        self._next_save = monotonic() + max(self.plan.checkpoint_every, 4 * (monotonic() - began))

    def _save(self) -> None:
        """The files first: after a crash they may be ahead of the state, but never behind."""
        marks = [(output, output.commit()) for output in self.outputs.values()]
        if self.state:
            run = {
                "position": asdict(self.position),
                "timeline": asdict(self._timeline),
                "outputs": {self._key(output): mark for output, mark in marks},
            }
            checkpoint.save(self.machine, self.state, run)
        self._is_saved = True

    def finish(self) -> None:
        """Make the files whole. A run that found nothing new leaves them as they were."""
        if not self._is_written:
            if self.listener.is_stopped or (self.saved and self._would_replace()):
                self.abandon()
                return
            self._trace(self._empty)
        if not self._is_saved:
            self._save()
        self._blame()
        for remark in self.machine.remarks():
            self._warn(remark)
        if self._pictures and self._pictures.rows:
            self._pictures.draw(self.arguments)

    def _would_replace(self) -> bool:
        return all(output.target.exists() for output in self.outputs.values())

    def abandon(self) -> None:
        for output in self.outputs.values():
            output.abandon()


def _count_missing(rows: Recording) -> int:
    missing = np.zeros(len(rows), dtype=bool)
    for values in rows.values.values():
        missing |= np.isnan(values) if values.ndim == 1 else np.isnan(values).any(axis=1)
    return int(np.count_nonzero(missing))
