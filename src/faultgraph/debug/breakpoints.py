"""Breakpoints, and the search for the next place at which one holds."""

from dataclasses import dataclass
from functools import reduce
from typing import Literal, NamedTuple

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import GraphError, UsageError, suggest
from faultgraph.debug.arrays import holds_anywhere
from faultgraph.debug.expressions import Condition, Expression, cells, find
from faultgraph.debug.schedule import StepOrder
from faultgraph.debug.timeline import Timeline
from faultgraph.graph.flat import FIRED, Slot


class Moment(NamedTuple):
    sample: int
    done: int
    """How many steps of that sample are done."""


@dataclass(frozen=True)
class Breakpoint:
    """A place where the debugger stops, as `Debugger.add_breakpoint` makes it.

    Examples:
        >>> debugger = fg.Debugger("examples/missed_alarm.yaml", "examples/data/nile.csv")
        >>> _ = debugger.add_breakpoint("y < 700")
        >>> _ = debugger.resume()
        >>> debugger.time, debugger.breakpoints[0].condition
        (1902, 'y < 700')
    """

    number: int
    kind: Literal["condition", "alarm", "block", "nan"]
    subject: str = ""
    """The alarm or block. With no name, any alarm."""
    condition: str = ""

    def __str__(self) -> str:
        what = {
            "condition": self.condition,
            "alarm": f"alarm {self.subject}" if self.subject else "any alarm",
            "block": f"block {self.subject}",
            "nan": "a new NaN or infinity",
        }[self.kind]
        return (
            f"{what} if {self.condition}" if self.condition and self.kind != "condition" else what
        )


def parse(number: int, text: str, schedule: StepOrder) -> Breakpoint:
    """`nan`, `alarm [NAME]` or `[block] PATH`, each perhaps with `if ...`; or else a condition."""
    what, _, condition = (part.strip() for part in " ".join(text.split()).partition(" if "))
    word, _, name = what.partition(" ")
    alarms = [tap.name for tap in schedule.flat.alarms]
    expressions = [node.path for node in schedule.steps if node.kind == "expression"]
    if what.lower() in ("nan", "inf"):
        return Breakpoint(number, "nan", "", condition)
    if (word in ("alarm", "alarms") and (not name or name.isidentifier())) or what in alarms:
        name = what if what in alarms else name
        if name not in alarms and (name or not alarms):
            missing = f"no alarm '{name}'. {suggest(name, alarms)}" if name else "no alarms."
            raise GraphError(f"The graph has {missing}")
        return Breakpoint(number, "alarm", name, condition)
    if word == "block" and name[:1].isalpha():
        return Breakpoint(number, "block", name, condition)
    if what in schedule.groups and what not in expressions:
        return Breakpoint(number, "block", what, condition)
    if not what:
        raise UsageError("Say where to break: a condition, a block, `alarm` or `nan`.")
    text = f"sample == {what}" if what.isdecimal() else what.removeprefix("if ")
    return Breakpoint(number, "condition", "", f"({text}) and ({condition})" if condition else text)


class StopSearch:
    """One breakpoint, bound to a timeline."""

    def __init__(self, point: Breakpoint, timeline: Timeline, schedule: StepOrder) -> None:
        self.point, self.timeline, self.schedule = point, timeline, schedule
        flat = timeline.flat_at(0)
        self.flat = flat
        self.expressions: list[Expression] = []
        if point.condition:
            self.expressions.append(Condition(point.condition, flat, timeline.watch))
        if point.kind == "alarm":
            taps = {tap.name: tap.fired for tap in flat.alarms}
            fired = taps.get(point.subject) or Slot("fired", "output", FIRED, ())
            self.expressions.append(cells(flat, fired))
        elif point.kind == "nan":
            self.expressions.append(cells(flat, Slot("blamed", "state", flat.notes.offset, ())))
        self.place = schedule.places(point.subject)[0] if point.kind == "block" else len(schedule)

    def test(self, first: int, values: list[Array]) -> Array:
        """For each sample of a piece, whether the breakpoint holds somewhere in it."""
        if self.point.kind == "nan":
            values = [*values[:-1], values[-1] == np.arange(first, first + len(values[-1]))]
        passed: Array = reduce(np.logical_and, map(holds_anywhere, values))
        return passed

    def positions(self, sample: int) -> list[Moment]:
        """Where in a sample it holds."""
        if self.expressions and (
            find(self.timeline, self.expressions, self.test, range(sample, sample + 1)) is None
        ):
            return []
        if self.point.kind != "nan":
            return [Moment(sample, self.place)]
        made = self.flat.created_at(self.timeline.after(sample), sample)
        return [Moment(sample, self.schedule.place_after(s.writer)) for s in made if s.writer]


def next_stop(
    searches: list[StopSearch], timeline: Timeline, here: Moment, direction: int
) -> tuple[Moment, Breakpoint] | None:
    """The nearest place after `here`, or with direction -1 before it, where a breakpoint holds."""

    def nearest(sample: int | None) -> tuple[Moment, Breakpoint] | None:
        if sample is None or not 0 <= sample < timeline.samples:
            return None
        stops = [
            (position, search.point)
            for search in searches
            for position in search.positions(sample)
            if (position > here if direction > 0 else position < here)
        ]
        return (min if direction > 0 else max)(stops, key=lambda stop: stop[0], default=None)

    def test(first: int, values: list[Array]) -> Array:
        rest = iter(values)
        tests = [each.test(first, [next(rest) for _ in each.expressions]) for each in searches]
        passed: Array = reduce(np.logical_or, tests)
        return passed

    following = here.sample + direction
    if found := nearest(here.sample):
        return found
    if not all(search.expressions for search in searches):
        return nearest(following)  # a block steps at every sample
    expressions = [expression for search in searches for expression in search.expressions]
    samples = range(following, timeline.samples if direction > 0 else -1, direction)
    return nearest(find(timeline, expressions, test, samples)) if searches and samples else None
