"""A graph's time: its step, the words `time` and `dt`, and the clocks of its slower parts."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any

from faultgraph.core.block import Block, Input, Output, State, missing
from faultgraph.core.block.fields import Field
from faultgraph.core.durations import parse_duration, parse_frequency, positive_seconds
from faultgraph.core.errors import UsageError
from faultgraph.graph.expressions.measures import has_unit, in_unit, measure, recounted
from faultgraph.graph.expressions.terms import (
    NULL,
    Apply,
    Broken,
    Fixed,
    Gate,
    Instance,
    Measure,
    Port,
    Previous,
    Term,
    fixed,
)
from faultgraph.graph.flat import STAMP
from faultgraph.graph.mistakes import Mistake, Mistakes, Place, quote
from faultgraph.graph.read.document import Document

TIME_WORDS = ("time", "dt", "sampling_time", "timed")
IN_SECONDS = ("sampling_time", "dt")
"""A key or param of these names takes a duration as seconds, since as a count it would be 1."""
NOWHERE = Place("")
MOST_STEPS_LATE = 10
"""A stamp further back than this is a clock that was set back, and not a row out of order."""


class Stopwatch(Block, register=False):
    """Seconds from the data's stamps. They never run backwards."""

    stamp = Input(2, doc="Whole seconds and a fraction, since a date leaves a double few digits.")
    nominal = Input(doc="The step where the stamps tell none.")
    time = Output(unit="s")
    dt = Output(unit="s")
    origin = State(2)
    last = State(2, initial=math.nan)

    def step(self) -> None:
        stamp, origin, last = self.stamp, self.origin, self.last
        gap = (stamp[0] - last[0]) + (stamp[1] - last[1])
        if gap >= 0.0:
            self.dt, self.time = gap, (stamp[0] - origin[0]) + (stamp[1] - origin[1])
        elif gap >= -MOST_STEPS_LATE * self.nominal:
            self.dt = 0.0
            return
        else:
            self.dt = self.nominal
            self.time += self.nominal if self.sample else 0.0
            if missing(stamp[0]):
                last[1] += self.nominal
                return
            origin[0], origin[1] = stamp[0], stamp[1] - self.time
        last[0], last[1] = stamp[0], stamp[1]


@dataclass(frozen=True)
class Pace:
    """What is known of a graph's time when it is laid out."""

    step: float | None = None
    """Seconds a sample."""
    is_stamped: bool = False
    is_open: bool = False
    """The data have not been seen, and may yet tell the step."""


@dataclass
class Timing:
    pace: Pace
    clock: Instance
    stamp: Instance = field(default_factory=lambda: Instance(STAMP, "input", NOWHERE))
    reads_step: bool = False
    _made: dict[str, Instance] = field(default_factory=dict)

    @property
    def is_waiting(self) -> bool:
        """Whether a constant was asked for that only the data can give."""
        return self.reads_step and self.pace.step is None and self.pace.is_open

    @property
    def reads_stamps(self) -> bool:
        return "clock()" in self._made

    def step(self, stride: int) -> float:
        return (self.pace.step or 1.0) * stride

    def word(self, name: str, stride: int) -> Term | None:
        """What a name that the graph does not declare means, if it is about time."""
        if name in ("time", "dt"):
            return self.time() if name == "time" else self.dt(stride)
        seconds, hertz = parse_duration(name), parse_frequency(name)
        if hertz is not None:
            return measure(hertz, "Hz", self.step(stride), name)
        if seconds is None and name not in TIME_WORDS:
            return None
        self.reads_step = True
        if self.is_waiting:
            return Broken()
        if name == "timed":
            return fixed(self.pace.step is not None, name)
        if seconds is None:
            return measure(1, "step", self.step(stride), name)
        self.known_step(name, stride)
        return measure(seconds, "s", self.step(stride), name)

    def for_key(
        self, key: Field[Any], given: Mapping[str, Term], stride: int, is_declared: bool
    ) -> Term | None:
        """What a block's key gets. `is_declared` tells whether its file has a `sampling_time`."""
        term = given.get(key.name)
        if term is None or term == NULL:
            in_hertz = [each for each in given.values() if has_unit(each, "Hz")]
            if isinstance(key.default, str) and key.default in TIME_WORDS:
                if in_hertz:
                    self.known_step(in_hertz[0].text, stride)
                return self.word(key.default, stride)
            if key.name == "sampling_time" and key.default == 1 and (in_hertz or is_declared):
                return self.known_step(in_hertz[0].text if in_hertz else key.name, stride)
            return term
        unit = "s" if key.name in IN_SECONDS else key.unit
        is_by_sample = unit == "samples" and has_unit(term, "Hz")
        if is_by_sample and isinstance(self.known_step(term.text, stride), Broken):
            return Broken()
        return in_unit(term, unit, self.step(stride)) if unit else term

    def carry(self, term: Term, outer: int, stride: int) -> Term:
        """A constant, or a plain `dt`, as a slower part takes it."""
        made = self._made.get(f"dt({outer})") or self._made.get("clock()")
        is_dt = made is not None and term in (Port(made, "dt"), made.value)
        return self.dt(stride) if is_dt else recounted(term, self.step(stride))

    def known_step(self, text: str, stride: int) -> Term:
        """The step, for something that makes no sense without one."""
        self.reads_step = True
        if self.pace.step is None and not self.pace.is_open:
            raise Mistake(
                f"{quote(text)} needs the time between samples, which is unknown. Add a line such "
                "as `sampling_time: 100 ms`, set the param sampling_time, or give data with two "
                "or more time stamps."
            )
        return Broken() if self.is_waiting else self._nominal(stride)

    def time(self) -> Term:
        if self.pace.is_stamped:
            return Port(self._stopwatch(), "time")
        return self._named("time()", lambda: Apply("*", (self.clock.value, self._nominal(1))))

    def dt(self, stride: int) -> Term:
        if self.pace.is_stamped and stride == 1:
            return Port(self._stopwatch(), "dt")
        if not self.pace.is_stamped:
            return self._named(f"dt({stride})", lambda: self._nominal(stride))
        gate = Gate(f"every({stride}).", self.tick(stride))
        then = Previous(self.time(), fixed(-self.step(stride)), gate)
        return self._named(f"dt({stride})", lambda: Apply("-", (self.time(), then)), gate)

    def tick(self, stride: int) -> Term:
        """True at the samples at which a slower part steps."""
        phase = Apply("%", (self.clock.value, fixed(stride)), f"sample % {stride}")
        due = Apply("==", (phase, fixed(0)), f"{phase.text} == 0")
        return self._named(f"every({stride})", lambda: due)

    def sample(self, stride: int) -> Term:
        """The index of a slower part's own step."""
        count = Apply("//", (self.clock.value, fixed(stride)), f"sample // {stride}")
        return self._named(f"sample({stride})", lambda: count)

    def _nominal(self, stride: int) -> Measure:
        return measure(1, "step", self.step(stride), "sampling_time")

    def _stopwatch(self) -> Instance:
        keys: dict[str, Term] = {"stamp": self.stamp.value, "nominal": self._nominal(1)}
        made = Instance("clock()", "block", NOWHERE, block=Stopwatch, keys=keys)
        return self._made.setdefault(made.path, made)

    def _named(self, path: str, make: Callable[[], Term], gate: Gate | None = None) -> Port:
        """An expression that the whole graph shares. No declared name has brackets."""
        if path not in self._made:
            self._made[path] = Instance(path, "expression", NOWHERE, gate or Gate(), term=make())
        return self._made[path].value


def whole_steps(every: Term) -> int:
    """The count that the key `every` is given."""
    if isinstance(every, Broken) or every == NULL:
        return 1
    count = float(every.value) if isinstance(every, Fixed) and not every.value.ndim else math.nan
    if not (1 <= count < 2**40 and count.is_integer()):
        raise Mistake(
            f"expected a duration or a whole number of samples, 1 or more, but found "
            f"{quote(every.text)}. For a condition, use `enable`."
        )
    return int(count)


def stated_step(document: Document, params: Mapping[str, Any], mistakes: Mistakes) -> float | None:
    """The `sampling_time` of a file, or of a caller. The file's may be the name of a param."""
    value = document.top.get("sampling_time")
    if "sampling_time" not in document.params:
        value = params.get("sampling_time", value)
    if isinstance(value, str) and value in document.params:
        value = params.get(value, document.params[value].default)
    try:
        return None if value is None else positive_seconds("sampling_time", value)
    except UsageError as error:
        mistakes.add(document.top.place_of("sampling_time"), "", str(error))
        return 1.0
