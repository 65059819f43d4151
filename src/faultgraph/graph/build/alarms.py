"""From a graph's `alarms` to the signals that the engine copies when one fires."""

from __future__ import annotations

import ast
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field

from faultgraph.core.errors import suggest
from faultgraph.graph.build import plumbing
from faultgraph.graph.build.banks import Bank
from faultgraph.graph.build.layout import BufferLayout
from faultgraph.graph.build.lowering import Lowering
from faultgraph.graph.build.scope import Scope
from faultgraph.graph.build.sizing import Sizing
from faultgraph.graph.expressions import syntax
from faultgraph.graph.expressions.terms import NULL, Broken, Instance, Port, Term, Word
from faultgraph.graph.expressions.translate import Handle
from faultgraph.graph.flat import PRIORITIES, AlarmDetails, AlarmTap
from faultgraph.graph.mistakes import Mistake, Mistakes, describe, quote
from faultgraph.graph.read.yaml_text import Section

DETAILS = ("onset", "size", "kind", "priority", "blame")


@dataclass
class AlarmTerms:
    """An alarm's condition and details. One that repeats inner alarms has theirs as `copies`."""

    path: str
    table: Section
    terms: dict[str, Term]
    stride: int = 1
    copies: list[AlarmTerms] = field(default_factory=list)

    @classmethod
    def of(cls, scope: Scope, name: str, given: Collection[str] = ()) -> AlarmTerms:
        """`given` are the details that an outer alarm has of its own."""
        table, path = scope.document.alarms[name], f"{scope.gate.prefix}alarms.{name}"
        alarm = cls(path, table, {"when": scope.alarm(name)}, scope.gate.stride)
        for key in DETAILS:
            if key not in given and table.get(key) is not None:
                alarm.terms |= _detail(scope, table, key, f"alarms.{name}.{key}")
        if repeated := _repeated(scope, table["when"]):
            alarm.copies = cls._inner(*repeated, {*given, *table})
        has_onset = "onset" in {*given, *table} or any("onset" in a.terms for a in alarm.walk())
        if not has_onset and table.keys() & {"on_delay", "unless"}:
            alarm.terms["onset"] = Port(scope.rules[name], "onset")
        return alarm

    @classmethod
    def _inner(cls, owner: Term | Handle, port: str, given: Collection[str]) -> list[AlarmTerms]:
        parts = owner.copies if isinstance(owner, Bank) else [owner]
        scopes = [part for part in parts if isinstance(part, Scope)]
        copies = [cls.of(scope, port, given) for scope in scopes if port in scope.document.alarms]
        return copies if any(len(a.terms) > 1 for copy in copies for a in copy.walk()) else []

    def walk(self) -> Iterator[AlarmTerms]:
        yield self
        for copy in self.copies:
            yield from copy.walk()

    def lower(self, lowering: Lowering) -> Instance:
        """Make every term a run of cells. Returns the block that tells when the alarm fires."""
        for alarm in self.walk():
            alarm.terms = {
                key: lowering.view(term, f"{alarm.path}.{key}", alarm.table.place_of(key))
                for key, term in alarm.terms.items()
            }
        keys = {"when": self.terms["when"]}
        edge = Instance(f"{self.path}.edge", "alarm", self.table.place, keys=keys)
        edge.block = plumbing.Edge
        lowering.add(edge)
        return edge

    def check(self, sizing: Sizing) -> None:
        for alarm in self.walk():
            for key, term in alarm.terms.items():
                if not (isinstance(term, Word) and key in ("kind", "priority")):
                    sizing.check_known(term, alarm.table.place_of(key), f"{alarm.path}.{key}")

    def tap(self, name: str, edge: Instance, layout: BufferLayout) -> AlarmTap:
        fired, since, ended = (layout.ports[Port(edge, key)] for key in ("fired", "since", "ended"))
        return AlarmTap(name, fired, since, ended, self._placed(layout, layout.sizing.mistakes))

    def _placed(self, layout: BufferLayout, mistakes: Mistakes) -> AlarmDetails:
        place = self.table.place
        words = {key: term.text for key, term in self.terms.items() if isinstance(term, Word)}
        slots = {
            key: layout.source(term, f"{self.path}.{key}", place)
            for key, term in self.terms.items()
            if key not in words
        }
        when = slots["when"]
        for key, slot in slots.items():
            if slot.size not in (1, when.size) and when.shape and key != "blame":
                found = f"{quote(self.terms[key].text)} is {describe(slot.shape)}"
                message = f"expected a scalar or {describe(when.shape)} like `when`, but {found}."
                mistakes.add(place, f"{self.path}.{key}", message)
        kinds = {key[5:]: slot for key, slot in slots.items() if key.startswith("kind.")}
        return AlarmDetails(
            when,
            slots.get("onset"),
            slots.get("size"),
            kinds or slots.get("kind") or words.get("kind"),
            words.get("priority"),
            slots.get("blame"),
            self.stride,
            tuple(copy._placed(layout, mistakes) for copy in self.copies),
        )


def _detail(scope: Scope, table: Section, key: str, subject: str) -> dict[str, Term]:
    value, place = table[key], table.place_of(key)
    if key == "kind" and isinstance(value, Section):
        return {f"kind.{word}": scope.term(value[word], place, subject) for word in value}
    is_word = isinstance(value, str) and value.isidentifier() and value not in syntax.WORDS
    is_word = is_word and key in ("kind", "priority") and value not in scope.names()
    is_word = is_word or (key == "priority" and value in PRIORITIES)
    term = Word(value) if is_word else scope.term(value, place, subject)
    if key != "priority" or (isinstance(term, Word) and term.text in PRIORITIES):
        return {key: term}
    if term != NULL and not isinstance(term, Broken):
        message = f"{quote(term.text)} is no priority. {suggest(term.text, PRIORITIES)}"
        scope.expansion.mistakes.add(place, subject, message)
    return {}


def _repeated(scope: Scope, when: object) -> tuple[Term | Handle, str] | None:
    """The part and port of a condition such as `part.high`, `bank[0].high` or `any(bank.high)`."""
    with suppress(Mistake):  # the condition itself has told of it
        tree = syntax.parse(str(when))
        if isinstance(tree, ast.Call) and ast.unparse(tree.func) == "any":
            tree = tree.args[0]
        match tree:
            case ast.Attribute(ast.Name() | ast.Subscript(ast.Name()) as owner, port):
                return scope.translator.resolve(owner), port
    return None
