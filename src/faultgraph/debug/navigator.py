"""The half of the debugger that moves: a place in a run, and the ways to go to another."""

from typing import Any

import numpy as np

from faultgraph.core.durations import parse_duration
from faultgraph.core.errors import UsageError
from faultgraph.data.recording import Recording
from faultgraph.debug import breakpoints, stamps
from faultgraph.debug.breakpoints import Breakpoint, Moment, StopSearch, next_stop
from faultgraph.debug.rehearsal import failing_place
from faultgraph.debug.schedule import StepOrder
from faultgraph.debug.timeline import StepError, Timeline
from faultgraph.graph.flat import FlatGraph, Node


class Navigator:
    def __init__(self, timeline: Timeline, data: Recording) -> None:
        self.data, self.watch = data, timeline.watch
        self.samples = timeline.samples
        """The length of the run."""
        self.breakpoints: list[Breakpoint] = []
        self.stopped_by: Breakpoint | None = None
        """The breakpoint that ended the latest move, if one did."""
        self._numbered = 0
        self._use(timeline)
        self._position, self._buffer = Moment(-1, len(self._schedule)), timeline.before(0)

    @property
    def sample(self) -> int:
        """The sample that it stands just after, or is in the middle of. -1 at the start."""
        return self._position.sample

    @property
    def time(self) -> Any:
        """The data's time stamp at that sample, if it has one."""
        times = self.data.times
        return None if times is None or self.sample < 0 else times[self.sample]

    @property
    def schedule(self) -> list[Node]:
        """The blocks and named expressions, in the order of their steps."""
        return self._schedule.steps

    @property
    def done(self) -> int:
        """How many of them have taken this sample."""
        return self._position.done

    @property
    def upcoming(self) -> Node | None:
        """The one that steps next. None at the end of the run."""
        if self.done < len(self.schedule):
            return self.schedule[self.done]
        return self.schedule[0] if self.schedule and self.sample + 1 < self.samples else None

    @property
    def flat(self) -> FlatGraph:
        return self._schedule.flat

    def goto(self, where: Any) -> None:
        """Stand just after a sample, given by its number or else by its time stamp."""
        sample = int(where) if isinstance(where, int | np.integer) else self.sample_at(where)
        self._check_sample(sample, -1)
        self._move(Moment(sample, len(self._schedule)))

    def sample_at(self, time: Any) -> int:
        """The first sample at or after a time stamp, or a duration since the first sample."""
        if isinstance(time, str) and (seconds := parse_duration(time)) is not None:
            return self.watch.sample_after(seconds)
        return stamps.sample_at(self.data.times, time, self.samples)

    def next(self, samples: int = 1) -> None:
        """Go on by whole samples, or to the end. Finishing this one counts as one."""
        self.goto(max(-1, min(self._open_sample - 1 + samples, self.samples - 1)))

    def back(self, samples: int = 1) -> None:
        """Go back by whole samples, or to the start."""
        self.goto(max(-1, min(self.sample - samples, self.samples - 1)))

    def step(self, blocks: int = 1) -> None:
        """Go on by blocks, into nested graphs too; or with a negative number, back."""
        steps = len(self._schedule)
        if not steps:
            return self.next(blocks)
        taken = min(max(self.sample * steps + self.done + blocks, 0), self.samples * steps)
        sample, done = divmod(taken - 1, steps)
        return self._move(Moment(sample, done + 1))

    def step_over(self) -> None:
        """Run the next entry whole, be it a block, a nested graph or a bank."""
        self._leave(1)

    def step_out(self) -> None:
        """Run the rest of this nested graph or bank, or outside of any, of the sample."""
        self._leave(0)

    def add_breakpoint(self, where: str) -> Breakpoint:
        """A condition, a block's path, an alarm's name, "alarm" for any alarm, or "nan"."""
        point = breakpoints.parse(self._numbered + 1, str(where), self._schedule)
        StopSearch(point, self._timeline, self._schedule)  # for its mistakes
        self._numbered += 1
        self.breakpoints.append(point)
        return point

    def resume(self) -> Breakpoint | None:
        """Go on to the next breakpoint and return it, or else to the end."""
        return self._run(1)

    def reverse(self) -> Breakpoint | None:
        """Go back to the last breakpoint and return it, or else to the start."""
        return self._run(-1)

    @property
    def _open_sample(self) -> int:
        """The sample that the next step belongs to."""
        return self.sample + (self.done == len(self._schedule))

    def _check_sample(self, sample: int, first: int, last: int | None = None) -> None:
        if not first <= sample <= (self.samples - 1 if last is None else last):
            raise UsageError(f"There is no sample {sample}: the run has 0 to {self.samples - 1}.")

    def _leave(self, level: int) -> None:
        if self.upcoming is None:
            return self.next()
        group = self._schedule.level(self.done % len(self._schedule))[level]
        return self._move(Moment(self._open_sample, self._schedule.places(group)[-1] + 1))

    def _run(self, direction: int) -> Breakpoint | None:
        searches = [StopSearch(point, self._timeline, self._schedule) for point in self.breakpoints]
        try:
            stop = next_stop(searches, self._timeline, self._position, direction)
        except StepError as error:
            self._land_before(error)
            raise
        if stop is None:
            self.goto(self.samples - 1 if direction > 0 else -1)
            return None
        self._move(stop[0])
        self.stopped_by = stop[1]
        return stop[1]

    def _move(self, position: Moment) -> None:
        (sample, done), timeline = position, self._timeline
        try:
            if done == len(self._schedule):
                buffer = timeline.before(sample + 1)
            else:
                before, after = timeline.before(sample), timeline.after(sample)
                buffer = self._schedule.splice(before, after, done)
        except StepError as error:
            if position > self._land_before(error):
                raise
            buffer = self._schedule.splice(timeline.before(sample), self._buffer, done)
        self._position, self._buffer, self.stopped_by = position, buffer, None

    def _land_before(self, error: StepError) -> Moment:
        """Stand just before the block that has raised an exception."""
        done, self._buffer = failing_place(self._timeline, self._schedule, error.sample)
        self._position, self.stopped_by = Moment(error.sample, done), None
        return self._position

    def _use(self, timeline: Timeline) -> None:
        guard = timeline.flat_at(0)
        self._timeline, self._schedule = timeline, StepOrder(guard.plain, len(guard.initial))
