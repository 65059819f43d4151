"""The debugger: a run in which one can stand anywhere, read anything, and change one's mind."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from faultgraph.core.block import Array, Labels
from faultgraph.core.errors import GraphError, UsageError, suggest
from faultgraph.data.time.seconds import feed_of, forms_of, with_times
from faultgraph.debug import gist
from faultgraph.debug.breakpoints import Moment
from faultgraph.debug.causes import Cause, value_of
from faultgraph.debug.edits import Edit, Variations, alike
from faultgraph.debug.expressions import Expression, scan
from faultgraph.debug.navigator import Navigator
from faultgraph.debug.rehearsal import rehearse
from faultgraph.debug.stamps import RunClock
from faultgraph.debug.timeline import Timeline
from faultgraph.debug.why import Inquiry
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.episodes import Episode
from faultgraph.engine.machine import Trace
from faultgraph.engine.noise import Seed
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.flat import Slot
from faultgraph.runtime.lengths import rows_and_length


class Debugger(Navigator):
    """A run of a graph on data, or of a scenario with a seed. It starts before sample 0.

    However one moves, the values are those of a straight run on the same engine, bit for bit.

    Args:
        graph: A name, a path or a loaded graph.
        data: As for `Graph.run`, like all the other arguments.

    Examples:
        >>> debugger = fg.Debugger("examples/missed_alarm.yaml", "examples/data/nile.csv")
        >>> _ = debugger.goto(28)
        >>> debugger.time, round(float(debugger["detector.statistic"]), 2)
        (1899, 2.82)
    """

    def __init__(
        self,
        graph: Blueprint | str | os.PathLike[str],
        data: Any = None,
        *,
        samples: int | None = None,
        seed: Seed = 0,
        engine: str = "auto",
        columns: Mapping[str, str | Sequence[str]] | None = None,
    ) -> None:
        graph = Blueprint.open(graph)
        data, samples = rows_and_length(graph, data, samples, columns)
        samples = len(data) if samples is None else min(samples, len(data))
        forms = forms_of(data)
        flat = graph.flatten(forms)
        self._feed, data = feed_of(data, flat), with_times(data, flat, 0)
        watch = RunClock(data, flat.step)
        self._variations = Variations(graph, forms, engine, seed, samples)
        self.engine = self._variations.engine
        self.edits: tuple[Edit, ...] = ()
        self._earlier_edits: list[tuple[Edit, ...]] = []
        self._parsed: dict[str, Expression] = {}
        super().__init__(Timeline(self._variations.eras(()), self._feed, samples, watch), data)

    @property
    def graph(self) -> Blueprint:
        """The graph with the params that hold here."""
        return self._variations.graph_at(self.edits, self._open_sample)

    def __getitem__(self, expression: str) -> Any:
        """The value here of any input, output, state or param, or of an expression on them."""
        return value_of(self._parse(expression).read(self._timeline, self.sample, self._buffer))

    def read(self, slot: Slot) -> Any:
        """The value here of one of the slots of `flat`, which need not have a path."""
        return value_of(slot.within(self._buffer))

    def labels(self, expression: str) -> Labels:
        return self._parse(expression).form.labels

    def history(self, expression: str, start: int = 0, stop: int | None = None) -> Array:
        """Its value after each sample from `start` up to `stop`, by default the end of the run."""
        return self.histories([expression], start, stop)[expression]

    def histories(
        self, expressions: Sequence[str], start: int = 0, stop: int | None = None
    ) -> dict[str, Array]:
        """The same for several expressions, in one pass."""
        stop = self.samples if stop is None else max(0, min(stop, self.samples))
        start = min(max(start, 0), stop)
        parsed = [self._parse(text) for text in expressions]
        tables = [np.empty((stop - start, *each.form.shape)) for each in parsed]
        for first, pieces in scan(self._timeline, parsed, start, stop):
            for table, rows in zip(tables, pieces, strict=True):
                table[first - start :][: len(rows)] = rows
        return dict(zip(expressions, tables, strict=True))

    @property
    def alarms(self) -> list[Alarm]:
        """The alarms of the whole run, those ahead too."""
        return self.alarms_between(0, self.samples)

    def alarms_between(self, start: int, stop: int) -> list[Alarm]:
        """The alarms from the sample `start` up to `stop`."""
        timeline = self._timeline
        if (stop := min(stop, self.samples)) > timeline.reached:
            timeline.after(stop - 1)
        events = [rows[(start <= rows[:, 0]) & (rows[:, 0] < stop)] for rows in timeline.events]
        return Trace(0, stop, {}, events, timeline.machine_at(0).reader, self.data.times).alarms

    def episodes_until(self, stop: int) -> list[Episode]:
        """Each alarm before the sample `stop`, with its end if that has come by then."""
        if (stop := min(stop, self.samples)) <= 0:
            return []
        timeline, reader = self._timeline, self._timeline.machine_at(0).reader
        ends = timeline.before(0)[reader.watched], timeline.after(stop - 1)[reader.watched]
        events = [rows[rows[:, 0] < stop] for rows in timeline.events]
        return Trace(0, stop, {}, events, reader, self.data.times, ends=ends).episodes

    def notes(self) -> list[str]:
        """What the blocks say during the whole run and at its end, as `run` would print it."""
        last = self.samples - 1
        machine = self._timeline.machine_at(max(last, 0))
        machine.buffer[:] = self._timeline.after(last)
        return [*self._timeline.notices, *machine.remarks()]

    def why(self, subject: str | None = None, sample: int | None = None) -> Cause:
        """Explain an alarm, fired or not, or any signal or expression; here, or at a sample.

        With no subject: what it has stopped on, or else an alarm.
        """
        at = self.sample if sample is None else sample
        if sample is None and at < 0:
            raise UsageError("No sample has been taken yet, so there is nothing to explain.")
        self._check_sample(at, 0)
        timeline = self._timeline
        if at == self.sample and self.done < len(self.schedule):
            timeline = timeline.ending_with(self._buffer)
        subject = self._subject(timeline, at) if subject is None else subject.strip()
        inquiry = Inquiry(timeline)
        for tap in self.flat.alarms:
            if subject in (tap.name, f"alarms.{tap.name}", f"alarm {tap.name}"):
                return self._with_gist(inquiry.alarm(tap, at))
        expression = self._parse(subject)
        if sample is None and self._is_stale(expression):
            at -= 1
        return inquiry.expression(expression, at)

    def set(self, name: str, value: Any, since: int | None = None) -> Edit:
        """Give a param, state or constant a value before the sample `since`: by default, here.

        The edit becomes part of the run. Earlier samples keep their values, and going forward
        passes the edit again. A param that changes a size can only hold from sample 0, so it does.
        """
        is_param = name in self._variations.graph.params
        if not is_param and name not in self.flat.outputs:
            try:
                self.flat.signal(name)
            except GraphError:
                hint = suggest(name, [*self._variations.graph.params, *self.flat.signals])
                raise GraphError(f"There is no param or signal '{name}'. {hint}") from None
        position = self._position
        if since is None and not is_param and self._is_written(self._parse(name)):
            since, position = self.sample + 1, Moment(self.sample, len(self._schedule))
        since = self._open_sample if since is None else since
        self._check_sample(since, 0, self.samples)
        value = value.copy() if isinstance(value, np.ndarray | list) else value
        for edit in (Edit(name, value, since), Edit(name, value, 0)):
            kept = [old for old in self.edits if old.name != name or old.since < edit.since]
            earlier = self.edits
            try:
                if self._revise((*kept, edit), position):
                    return edit
            finally:
                self._earlier_edits += [earlier] * (self.edits is not earlier)
        raise UsageError(f"With that {name}, another edit would change a size. Undo it first.")

    def undo(self) -> Edit:
        """Take back the latest edit."""
        if not self.edits:
            raise UsageError("There is no edit to undo.")
        edit = self.edits[-1]
        self._revise(self._earlier_edits.pop(), self._position)
        return edit

    def rehearse(self, block: str | None = None, call: Any = None) -> None:
        """Run one block's Python `step` on a copy of its state, as `call(step)` if that is given.

        By default the block that steps next. One that is named repeats its step of this sample.
        """
        sample, done = self._open_sample, self.done % max(1, len(self._schedule))
        if block is not None:
            sample, done = max(self.sample, 0), self._schedule.places(block)[0]
        if sample >= self.samples or not self.schedule:
            raise UsageError("No block is left to step. Name one, or go back.")
        rehearse(self._timeline, sample, self._schedule.numbers[done], call)

    def __repr__(self) -> str:
        return f"<Debugger of {self.flat.name} at sample {self.sample} of {self.samples}>"

    def _with_gist(self, root: Cause) -> Cause:
        if not root.value or not self.flat.outputs.keys() >= gist.OUTPUTS:
            return root
        stop = root.sample + 1
        for alarm in self.alarms_between(root.sample, stop):
            if alarm.name == root.signal and (onset := alarm.onset) is not None:
                before = self.history("residual", onset - gist.BEFORE, onset)
                since = self.history("residual", onset, stop)
                root.notes += gist.gist(root, onset, before, since, self.labels("residual"))
                root.has_gist = True
        return root

    def _parse(self, text: str) -> Expression:
        if text not in self._parsed:
            if len(self._parsed) > 10_000:
                self._parsed.clear()
            self._parsed[text] = Expression(text, self.flat, self.watch)
        return self._parsed[text]

    def _writers(self, expression: Expression) -> list[int]:
        offsets = [signal.offsets.ravel() for signal in expression.signals.values()]
        return [int(self._schedule.writers[each].max(initial=-1)) for each in offsets]

    def _is_stale(self, expression: Expression) -> bool:
        """Whether all that it reads is still the last sample's."""
        writers = self._writers(expression)
        is_within = self.done < len(self._schedule)
        return is_within and min(writers, default=-1) >= self._schedule.numbers[self.done]

    def _is_written(self, expression: Expression) -> bool:
        return not self._is_stale(expression) and max(self._writers(expression)) >= 0

    def _subject(self, timeline: Timeline, sample: int) -> str:
        point = self.stopped_by
        guard = timeline.flat_at(0)
        buffer = timeline.after(sample)
        made = [slot for slot in guard.created_at(buffer, sample) if slot.writer]
        here = [s for s in made if s.writer and self._schedule.place_after(s.writer) == self.done]
        if point and point.kind == "nan" and here:
            return here[0].name
        if point and (point.subject or point.kind == "condition"):
            return point.subject or point.condition
        fired = [tap.name for tap in guard.alarms if buffer[tap.fired.offset]]
        others = [*(slot.name for slot in made), *(tap.name for tap in guard.alarms)]
        return [*fired, *others, *guard.outputs, "sample"][0]

    def _timeline_for(self, edits: Sequence[Edit]) -> Timeline | None:
        eras = self._variations.eras(sorted(edits, key=lambda edit: edit.since))
        return Timeline(eras, self._feed, self.samples, self.watch) if eras else None

    def _revise(self, edits: tuple[Edit, ...], position: Moment) -> bool:
        """Change the edits, if they fit together. On a mistake, all stays as it was."""
        old, timeline = self._timeline, self._timeline_for(edits)
        if not timeline:
            return False
        changed = [e for e in (*edits, *self.edits) if sum(e is x for x in edits + self.edits) == 1]
        if since := min(edit.since for edit in changed):
            timeline.inherit(old, since)
        is_between = position.done == len(self._schedule)
        self.edits = edits
        self._use(timeline)
        self._parsed.clear()
        if is_between or not alike(old.flat_at(0), timeline.flat_at(0)):
            position = Moment(position.sample, len(self._schedule))
        self._move(position)
        return True
