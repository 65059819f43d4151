"""A condition as an alarm sees it, so that one which stands in a resting part is one alarm.

The events of a part are 0 while it is disabled or between its slow steps, which is what a `reset`
or a counter needs. An alarm would take each such rest for an end, so it reads held copies.
"""

from collections.abc import Iterator
from dataclasses import replace

from faultgraph.graph.build.timing import Timing
from faultgraph.graph.expressions.terms import (
    PASS_EVENTS,
    Apply,
    Gate,
    Instance,
    Port,
    Previous,
    Term,
    parts,
    with_parts,
)

MOST_NAMES = 32
"""Between an alarm and an event. It bounds the work, and ends a loop."""


class Steadying:
    def __init__(self, timing: Timing) -> None:
        self.timing = timing
        self._ports: dict[Port, Port] = {}
        self._pulses: set[Port] = set()
        """The steadied ports that are still 0 at rest, since they come from a block's pulse."""

    def term(self, term: Term, stride: int, depth: int = 0) -> Term:
        """For a reader that steps once in `stride` samples."""
        if any(isinstance(part, Previous) for part in _inside(term)):
            return term  # it counts or remembers the events themselves
        if isinstance(term, Port):
            port, own = self._port(term, depth), term.instance.gate.stride
            if port in self._pulses and own > stride:
                return _held(port, Gate(enable=self.timing.tick(own)))
            return port
        made = tuple(self.term(part, stride, depth) for part in parts(term))
        return term if made == parts(term) else with_parts(term, made)

    def _port(self, port: Port, depth: int) -> Port:
        if port not in self._ports:
            self._ports[port] = port
            if port.instance.block:
                self._ports[port] = self._output(port)
            elif port.instance.term is not None and depth < MOST_NAMES:
                self._ports[port] = self._expression(port.instance, port.instance.term, depth)
        return self._ports[port]

    def _output(self, port: Port) -> Port:
        assert port.instance.block is not None
        field, gate = port.instance.block.fields[port.name], port.instance.gate
        if field.event and not field.level:
            self._pulses.add(port)
        return _held(port, gate) if field.level and gate.enable else port

    def _expression(self, named: Instance, term: Term, depth: int) -> Port:
        steady, port = self.term(term, named.gate.stride, depth + 1), named.value
        is_pulse = self._is_pulse(steady)
        if steady is not term or (named.is_event and named.gate.enable and not is_pulse):
            port = replace(named, path=f"{named.path}.held", term=steady, is_event=False).value
        if is_pulse:
            self._pulses.add(port)
        return port

    def _is_pulse(self, term: Term) -> bool:
        if isinstance(term, Port):
            return self._port(term, MOST_NAMES) in self._pulses
        passes = term.operator in PASS_EVENTS if isinstance(term, Apply) else True
        return passes and not isinstance(term, Previous) and any(map(self._is_pulse, parts(term)))


def _held(port: Port, gate: Gate) -> Port:
    copy = Apply("positive", (port,), port.text)
    return Instance(f"{port.text}.held", "expression", port.instance.place, gate, term=copy).value


def _inside(term: Term) -> Iterator[Term]:
    yield term
    for part in parts(term):
        yield from _inside(part)
