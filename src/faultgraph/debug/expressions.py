"""Expressions of the graph's language over the signals of a running graph.

They are worked out beside the engine, from recorded rows, so a new one needs no compilation.
"""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.durations import parse_duration, parse_frequency
from faultgraph.core.errors import GraphError, suggest
from faultgraph.debug.arrays import evaluate, truth
from faultgraph.debug.stamps import RunClock
from faultgraph.debug.timeline import Timeline
from faultgraph.graph.describe.wiring import is_path
from faultgraph.graph.expressions.formula import Form, formula, indexed
from faultgraph.graph.expressions.measures import all_beside_time, measure
from faultgraph.graph.expressions.terms import (
    Apply,
    Fixed,
    Gate,
    Index,
    Instance,
    Port,
    Previous,
    Term,
    fixed,
    leaves,
    parts,
)
from faultgraph.graph.expressions.translate import Handle, Translator
from faultgraph.graph.flat import SAMPLE, FlatGraph, Offsets, Signal, Slot
from faultgraph.graph.mistakes import Mistake, Place, quote

ONE_SECOND = measure(1, "step", 1.0, "1")


class Expression:
    def __init__(self, text: str, flat: FlatGraph, watch: RunClock | None = None) -> None:
        self.text = text = str(text).strip()
        self.flat, self.watch = flat, watch
        self.signals: dict[Term, Signal] = {}
        try:
            if text in flat.outputs or text in flat.signals:
                self.term: Term = self.port(text)
            else:
                translator = Translator(self.look_up, Gate(), self.port("sample"))
                self.term = all_beside_time(translator.value(text))
            self.form = self.form_of(self.term)
        except Mistake as mistake:
            raise GraphError(str(mistake)) from None
        self.signals = {
            leaf: self.signals[leaf] for leaf in leaves(self.term) if isinstance(leaf, Port)
        }
        self.memory = _memory(self.term)
        """How many earlier samples it needs."""

    def port(self, path: str) -> Port:
        port = Instance(path, "input", Place("")).value
        self.signals[port] = signal = self.flat.signal(path)
        for slot in owners(self.flat, signal.offsets.ravel()[:1]):
            port.instance.term = _stand_in(slot)
        return port

    def time_word(self, name: str) -> Term | None:
        """`time`, `dt`, a duration or a frequency."""
        seconds, hertz = parse_duration(name), parse_frequency(name)
        if hertz is not None:
            return measure(hertz, "Hz", 1.0, name)
        if self.watch is None or (seconds is None and name not in ("time", "dt")):
            return None
        if seconds is not None:
            return measure(seconds, "s", self.watch.step, name)
        values = self.watch.elapsed
        values = values if name == "time" else np.diff(values, prepend=-self.watch.step)
        now = Apply("take", (fixed(values), self.port("sample")), name)
        return Apply("*", (now, ONE_SECOND), name)

    def look_up(self, path: str) -> Term | Handle:
        """A path that has others below it is a block; any other is a signal."""
        if any(known.startswith((f"{path}.", f"{path}[")) for known in self.flat.signals):
            return _Path(self, path)
        return (not is_path(path, self.flat) and self.time_word(path)) or self.readable(path)

    def readable(self, path: str) -> Port:
        known = [*self.flat.outputs, *self.flat.signals]
        if path not in known:
            inside = [each for each in known if each.startswith(f"{path}.")]
            raise Mistake(f"There is no signal {quote(path)}. {suggest(path, inside or known)}")
        return self.port(path)

    def form_of(self, term: Term) -> Form:
        match term:
            case Fixed(value):
                return Form(value.shape)
            case Port():
                return Form(self.signals[term].offsets.shape, self.signals[term].labels)
            case Index(base):
                return indexed(term, self.form_of(base))[0]
            case Previous(base, start):
                form = self.form_of(base)
                if start and start.value.shape not in ((), form.shape):
                    raise Mistake(f"the start of {quote(term.text)} has the wrong size.")
                return form
        return formula(term, self.form_of).form

    def read(
        self, timeline: Timeline, sample: int, buffer: Array, term: Term | None = None
    ) -> Array:
        """Its value, or that of a part of it, where `buffer` stands for the sample."""
        first = max(min(0, sample), sample - self.memory)
        buffers = [*map(timeline.after, range(first, sample)), buffer]
        rows = {
            port: np.stack([each[signal.offsets] for each in buffers])
            for port, signal in self.signals.items()
        }
        value: Array = self.evaluate(rows, len(buffers), term)[-1, ...]
        return value

    def evaluate(self, rows: dict[Term, Array], count: int, term: Term | None = None) -> Array:
        """Its values over some samples. The first `memory` are right only if they start the run."""
        return evaluate(term or self.term, count, rows.__getitem__, self.start)

    def start(self, term: Term) -> Array:
        """The value of a port before sample 0."""
        offsets = self.signals[term].offsets
        return np.where(offsets == SAMPLE, 0.0, self.flat.initial[offsets])


class Condition(Expression):
    """An expression of which only the truth is wanted."""

    def evaluate(self, rows: dict[Term, Array], count: int, term: Term | None = None) -> Array:
        found: Array = truth(term or self.term, count, rows.__getitem__, self.start)
        return found


@dataclass
class _Path(Handle):
    expression: Expression
    path: str

    def first(self) -> Term:
        return self.expression.readable(self.path)

    def member(self, name: str) -> Term | Handle:
        return self.expression.look_up(f"{self.path}.{name}")

    def copy(self, index: int) -> Handle | None:
        signals, path = self.expression.flat.signals, self.path
        copies = {k[len(path) :].partition("]")[0] for k in signals if k.startswith(f"{path}[")}
        if copies and not -len(copies) <= index < len(copies):
            raise Mistake(f"{quote(path)} has {len(copies)} copies, so there is no copy {index}.")
        return _Path(self.expression, f"{path}[{index % len(copies)}]") if copies else None


def _stand_in(slot: Slot) -> Term | None:
    """A term that tells, as in the graph, whether a slot is in seconds."""
    term = slot.writer.term if slot.writer else None
    return term or (ONE_SECOND if slot.declared.unit == "s" else None)


def _memory(term: Term) -> int:
    return isinstance(term, Previous) + max(map(_memory, parts(term)), default=0)


def scan(
    timeline: Timeline, expressions: list[Expression], start: int, stop: int
) -> Iterator[tuple[int, list[Array]]]:
    """The values of expressions over a range, in pieces: a first sample, and the rows of each."""
    signals = {port: s for expression in expressions for port, s in expression.signals.items()}
    # The engine is fastest when it records nothing, and the sample number is known anyway.
    clocks = [port for port, s in signals.items() if s.offsets.tolist() == SAMPLE]
    probed = {port: signal.offsets for port, signal in signals.items() if port not in clocks}
    probes = np.concatenate([np.zeros(0, np.intp), *(each.ravel() for each in probed.values())])
    memory = max((expression.memory for expression in expressions), default=0)
    earlier = np.zeros((0, len(probes)))
    for first, table in timeline.play(max(0, start - memory), stop, probes):
        end = first + len(table)
        if memory:
            table = np.concatenate([earlier, table])
            earlier = table[-memory:]
        count, column, rows = len(table), 0, {}
        for port, offsets in probed.items():
            rows[port] = table[:, column : column + offsets.size].reshape(count, *offsets.shape)
            column += offsets.size
        rows |= {port: np.arange(end - count, end, dtype=np.float64) for port in clocks}
        if end > (first := max(first, start)):
            yield first, [each.evaluate(rows, count)[first - end :] for each in expressions]


def find(
    timeline: Timeline,
    expressions: list[Expression],
    test: Callable[[int, list[Array]], Array],
    samples: range,
) -> int | None:
    """The first sample of a range, which may run backwards, that passes a test on `scan`'s rows."""
    if samples.step > 0:
        for first, values in scan(timeline, expressions, samples.start, samples.stop):
            if len(hits := np.flatnonzero(test(first, values))):
                return first + int(hits[0])
        return None
    stop = samples.start + 1
    while stop > samples.stop + 1:
        start = max(samples.stop + 1, (stop - 1) // timeline.spacing * timeline.spacing)
        found = None
        for first, values in scan(timeline, expressions, start, stop):
            if len(hits := np.flatnonzero(test(first, values))):
                found = first + int(hits[-1])
        if found is not None:
            return found
        stop = start
    return None


def cells(flat: FlatGraph, slot: Slot) -> Expression:
    """An expression that reads a slot, whether or not it has a path."""
    expression = Expression("sample", flat)
    expression.text, expression.term = slot.name, Instance(slot.name, "input", Place("")).value
    expression.signals, expression.form = {expression.term: slot.signal}, Form(slot.shape)
    return expression


def owners(flat: FlatGraph, offsets: Offsets) -> list[Slot]:
    """The slots that some cells lie in."""
    slots = [slot for slot in flat.slots if slot.size]
    starts = [slot.offset for slot in slots]
    numbers = (bisect_right(starts, offset) - 1 for offset in offsets.ravel().tolist())
    return [slots[number] for number in dict.fromkeys(numbers)]
