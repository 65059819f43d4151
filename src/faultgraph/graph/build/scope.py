"""One scope per use of a graph file, and what each name means in it.

Names are resolved on demand, so the order of a file's entries does not matter.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import timedelta
from functools import partial
from typing import Any

from faultgraph.core.errors import suggest
from faultgraph.graph import limits
from faultgraph.graph.build import replacing
from faultgraph.graph.build.alarm_rules import AlarmRules, wire_rules
from faultgraph.graph.build.banks import Bank
from faultgraph.graph.build.entries import Argument, Entry, Namespace
from faultgraph.graph.build.expansion import Expansion
from faultgraph.graph.build.filter_model import give_model
from faultgraph.graph.build.plant import Plant
from faultgraph.graph.build.timing import IN_SECONDS
from faultgraph.graph.expressions import syntax
from faultgraph.graph.expressions.measures import in_unit
from faultgraph.graph.expressions.terms import (
    NULL,
    Broken,
    Fixed,
    Gate,
    Instance,
    Port,
    Term,
    Word,
    is_alias,
    leaves,
)
from faultgraph.graph.expressions.translate import Handle, Translator
from faultgraph.graph.mistakes import Mistake, Place, quote
from faultgraph.graph.read.document import ALARM_RULES, Document
from faultgraph.graph.read.yaml_text import Section


class Scope(Namespace):
    """One use of a graph file. To the graph around it, it is a block."""

    def __init__(
        self,
        expansion: Expansion,
        document: Document,
        arguments: Mapping[str, Argument],
        gate: Gate,
        outer: Scope | None = None,
    ) -> None:
        self.expansion = expansion
        self.document = document
        self.arguments = arguments
        self.gate = gate
        self.outer = outer
        self.depth: int = outer.depth + 1 if outer else 0
        self.translator = Translator(self.look_up, gate, gate.clock or expansion.clock.value)
        self.known: dict[tuple[str, str], Term | Handle] = {}
        self.places: dict[tuple[str, str], Place] = {}
        self.rules: dict[str, Instance] = {}
        expansion.count(len(document.blocks), document.top.place_of("blocks"))
        expansion.mistakes.found.update(document.mistakes.found)
        expansion.later(self.complete)
        self.family: list[Scope] = outer.family if outer else []
        """Every scope of the whole graph."""
        self.family.append(self)
        self.plant = Plant(self) if document.states else None

    def names(self) -> list[str]:
        return self.document.names()

    def complete(self) -> None:
        """Resolve what nothing has asked for yet."""
        for name in self.names():
            self.look_up(name)
        for name in self.document.outputs:
            self.output(name)
        for name in self.document.alarms:
            self.alarm(name)

    def term(self, value: Any, place: Place, subject: str) -> Term:
        with self.expansion.mistakes.at(place, subject):
            return self.translator.value(value)
        return Broken()

    def look_up(self, name: str) -> Term | Handle:
        document = self.document
        if ("name", name) in self.known:
            return self.known["name", name]
        if name in document.blocks:
            entry, place = document.blocks[name], document.blocks.place_of(name)
            if isinstance(entry, Section):
                return self.known.setdefault(("name", name), self.entry(name, entry))
            return self.define("name", name, place, partial(self.term, entry, place, name))
        if self.plant and name in document.states:
            return self.define(
                "name", name, document.states[name].place, partial(self.plant.view, name)
            )
        if name in document.params or name in document.inputs:
            argument = self.arguments.get(name) or self.default(name)
            resolve = argument.resolve
            if name in IN_SECONDS:
                resolve = partial(_in_seconds, resolve)
            return self.define("name", name, argument.place, resolve)
        if word := self.expansion.timing.word(name, self.gate.stride):
            return word
        raise Mistake(f"unknown name {quote(name)}. {suggest(name, self.names())}")

    def default(self, name: str) -> Argument:
        param = self.document.params.get(name)
        if self.document.inputs.get(name) == "optional":
            return self.param_value(math.nan, self.document.inputs.place_of(name), f"inputs.{name}")
        if param is None:
            return Argument(self.document.top.place, Broken)  # an open input, already reported
        return self.param_value(param.default, param.place, f"params.{name}")

    def param_value(self, value: Any, place: Place, subject: str) -> Argument:
        """A param's default, or the value that a caller sets: a constant or a word."""
        if value is None:
            return Argument(place, lambda: NULL)
        if isinstance(value, timedelta):
            value = f"{value.total_seconds()} s"
        is_word = isinstance(value, str) and value.isidentifier()
        if is_word and value not in syntax.WORDS and value not in self.document.params:
            return Argument(place, partial(Word, value))
        return Argument(place, partial(self.term, value, place, subject))

    def output(self, name: str) -> Term:
        outputs = self.document.outputs
        place = outputs.place_of(name)
        resolve = partial(self.term, outputs[name], place, f"outputs.{name}")
        return self.define("output", name, place, resolve, held=True)

    def alarm(self, name: str) -> Term:
        alarm = self.document.alarms[name]
        place = alarm.place_of("when")
        resolve = partial(self.alarm_key, name, "when")
        if alarm.keys() & ALARM_RULES:
            resolve = partial(self.ruled, name)
        return self.define("alarm", name, place, resolve, held=True)

    def alarm_key(self, name: str, key: str) -> Term:
        alarm = self.document.alarms[name]
        if alarm.get(key) is None and key != "when":
            return NULL
        subject = f"alarms.{name}" + f".{key}" * (key != "when")
        return self.term(alarm[key], alarm.place_of(key), subject)

    def ruled(self, name: str) -> Term:
        """Whether an alarm stands, by its rules."""
        alarm, expansion = self.document.alarms[name], self.expansion
        path = f"{self.gate.prefix}alarms.{name}.rules"
        rules = self.rules[name] = Instance(path, "block", alarm.place, self.gate, AlarmRules)
        rules.places = {key: alarm.place_of(key) for key in alarm}
        term_of = partial(self.alarm_key, name)
        expansion.later(partial(wire_rules, rules, term_of, expansion.timing, expansion.mistakes))
        return Port(rules, "standing")

    def define(
        self, section: str, name: str, place: Place, resolve: Callable[[], Term], held: bool = False
    ) -> Term:
        """Give a value a name. It becomes an instance only if there is something to compute."""
        known = self.known.get((section, name))
        if known is not None:
            assert not isinstance(known, Handle)
            return known
        path = self.gate.prefix + name
        if section != "name" and (name in self.names() or not self.outer):
            path = f"{self.gate.prefix}{section}s.{name}"
        is_event = held and (name == "alarm" or name in self.document.alarms)
        instance = Instance(path, "expression", place, self.gate, is_event=is_event)
        self.places[section, name] = place
        # Whatever refers to the name while it is being resolved gets the instance.
        self.known[section, name] = instance.value
        term = self.expansion.resolve(instance, resolve)
        if term is None or not is_alias(term):
            return instance.value
        if held and self.gate.enable is not None and (is_event or not self.holds(term)):
            return instance.value
        if isinstance(term, Fixed):
            term = replace(term, text=name)
        self.known[section, name] = term
        return term

    def holds(self, term: Term) -> bool:
        """Whether a term already stands still while this scope is disabled."""
        return all(
            isinstance(leaf, Fixed)
            or (isinstance(leaf, Port) and leaf.instance.path.startswith(self.gate.prefix))
            for leaf in leaves(term)
        )

    def nest(self, document: Document, arguments: Mapping[str, Argument], gate: Gate) -> Scope:
        return Scope(self.expansion, document, arguments, gate, self)

    def give_model(self, instance: Instance, arguments: Mapping[str, Argument]) -> None:
        give_model(self, instance, arguments)

    def first(self) -> Term:
        for name in self.document.outputs:
            return self.output(name)
        for name in self.document.alarms:
            return self.alarm(name)
        raise Mistake(f"{quote(self.gate.prefix[:-1])} has no outputs to read.")

    def member(self, name: str) -> Term | Handle:
        if name in self.document.outputs:
            return self.output(name)
        if name in self.document.alarms:
            return self.alarm(name)
        if name in self.names():
            return self.look_up(name)
        ports = [*self.document.outputs, *self.document.alarms, *self.document.states]
        ports += self.document.blocks
        owner = quote(self.gate.prefix[:-1] or self.document.file)
        raise Mistake(f"{owner} has no port {quote(name)}. {suggest(name, ports)}")

    def entry(self, name: str, table: Section) -> Term | Handle:
        mistakes, path = self.expansion.mistakes, self.gate.prefix + name
        with mistakes.at(table.place_of("type"), path):
            table, kind = replacing.resolve(
                self.expansion.files, table, self.document, mistakes, path
            )
            if isinstance(kind, Document):
                self.check_nesting(kind)
            if kind is not None:
                entry = Entry(self, path, table, kind)
                return Bank(entry) if "each" in table else entry.build(path, {})
        return Broken()

    def check_nesting(self, document: Document) -> None:
        scope: Scope | None = self
        while scope:
            if scope.document.real_path == document.real_path:
                raise Mistake(f"{quote(document.file, 200)} includes itself.")
            scope = scope.outer
        if self.depth + 1 >= limits.DEPTH:
            raise Mistake(f"graphs are nested deeper than the limit of {limits.DEPTH}.")


def _in_seconds(resolve: Callable[[], Term]) -> Term:
    return in_unit(resolve(), "s", 1.0)
