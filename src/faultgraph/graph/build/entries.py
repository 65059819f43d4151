"""An entry under `blocks` that has a `type`: a block or a nested graph."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from faultgraph.core.block import Block, Composite, SettingError
from faultgraph.core.block.base import RESERVED_KEYS
from faultgraph.core.errors import did_you_mean, suggest
from faultgraph.graph.build.expansion import Expansion, Expectation
from faultgraph.graph.build.keys import give
from faultgraph.graph.build.timing import whole_steps
from faultgraph.graph.expressions.terms import (
    NULL,
    Apply,
    Broken,
    Gate,
    Instance,
    Port,
    Term,
    Word,
)
from faultgraph.graph.expressions.translate import Handle, Translator, fold
from faultgraph.graph.mistakes import Mistake, Place, quote
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import Section

CONTROLS = ("enable", "reset", "every")


@dataclass(frozen=True)
class Argument:
    """What a key is given. It is resolved when first needed."""

    place: Place
    resolve: Callable[[], Term]
    value: Any = None
    """For a `Composite` key, what the file says."""


class Namespace(Handle):
    """What an entry needs of the graph that it stands in."""

    expansion: Expansion
    document: Document
    arguments: Mapping[str, Argument]
    gate: Gate
    translator: Translator

    @abstractmethod
    def names(self) -> list[str]: ...
    @abstractmethod
    def look_up(self, name: str) -> Term | Handle: ...
    @abstractmethod
    def term(self, value: Any, place: Place, subject: str) -> Term: ...
    @abstractmethod
    def give_model(self, instance: Instance, arguments: Mapping[str, Argument]) -> None: ...
    @abstractmethod
    def nest(
        self, document: Document, arguments: Mapping[str, Argument], gate: Gate
    ) -> Namespace: ...


class Entry:
    def __init__(
        self, scope: Namespace, path: str, table: Section, kind: type[Block] | Document
    ) -> None:
        self.scope = scope
        self.expansion = scope.expansion
        self.path = path
        self.table = table
        self.kind = kind
        self.place = scope.document.blocks.place_of(path.removeprefix(scope.gate.prefix))
        if isinstance(kind, Document):
            self.keys = [*kind.inputs, *kind.params]
            self.required = [name for name in kind.inputs if kind.inputs[name] != "optional"]
        else:
            self.keys = list(kind.fields_of("input", "setting"))
            self.required = [key for key in self.keys if kind.fields[key].required]
        fields = {} if isinstance(kind, Document) else kind.fields
        self.composites = [key for key, field in fields.items() if isinstance(field, Composite)]
        each = table.get("each")
        self.check_keys(table, each if isinstance(each, Section) else Section(table.place))

    def check_keys(self, table: Section, each: Section) -> None:
        mistakes, type_name = self.expansion.mistakes, quote(table["type"])
        meant = ""
        for given, reserved in ((table, (*RESERVED_KEYS, "every")), (each, CONTROLS)):
            for key in given:
                if key not in self.keys and key not in reserved:
                    hint = suggest(key, [*self.keys, *reserved], most=30)
                    meant += did_you_mean(key, [*self.keys, *reserved])
                    mistakes.add(
                        given.place_of(key),
                        self.path,
                        f"{type_name} has no key {quote(key)}. {hint}",
                    )
                elif given is each and key in table:
                    mistakes.add(
                        each.place_of(key),
                        self.path,
                        f"{quote(key)} is given both under `each` and outside it.",
                    )
        for key in self.required:
            if key not in table and key not in each and quote(key) not in meant:
                message = f"{type_name} needs {quote(key)}, which is left open. Add `{key}: ...`."
                mistakes.add(self.place, self.path, message)

    def argument(self, key: str, value: Any, place: Place) -> Argument:
        if key in self.composites:
            return Argument(place, lambda: NULL, value)
        if value is None and key in self.keys and key not in self.required:
            return Argument(place, lambda: NULL)
        if isinstance(value, str) and self.is_word(key, value):
            return Argument(place, partial(Word, value))
        return Argument(place, partial(self.scope.term, value, place, f"{self.path}.{key}"))

    def is_word(self, key: str, text: str) -> bool:
        """Whether a bare word is a choice rather than a name. Listed choices win over names."""
        is_free = text.isidentifier() and text not in self.scope.names()
        if isinstance(self.kind, Document):
            default = self.kind.params[key].default if key in self.kind.params else None
            takes_word = isinstance(default, str) and default.isidentifier()
            takes_word = takes_word and default not in self.kind.params
            return is_free and (text == "auto" or (takes_word and text not in ("pi", "sample")))
        field = self.kind.fields.get(key)
        if field is None:
            return False
        return text in field.choices or text == field.default or (is_free and bool(field.choices))

    def build(self, path: str, varied: Mapping[str, Argument]) -> Handle:
        """One block or nested graph, with the keys that a bank varies."""
        table = self.table
        arguments = {key: self.argument(key, table[key], table.place_of(key)) for key in table}
        arguments |= varied
        outer = self.scope.gate
        gate = self.slower(path, None if "every" in self.keys else arguments.get("every"))
        enable = self.control(f"{path}.enable", "and", gate.enable, arguments.get("enable"))
        reset = self.control(f"{path}.reset", "or", gate.reset, arguments.get("reset"))
        gate = replace(gate, enable=enable, reset=reset)
        arguments = {
            key: argument if gate.stride == outer.stride else self.carried(argument, gate.stride)
            for key, argument in arguments.items()
            if key in self.keys
        }
        if isinstance(self.kind, Document):
            nested = self.scope.nest(self.kind, arguments, replace(gate, prefix=f"{path}."))
            self.expansion.later(partial(self.expect_scalars, nested))
            return nested
        block = self.composed(self.kind, arguments)
        instance = Instance(path, "block", self.place, gate, block or self.kind)
        if block is None:
            instance.keys[self.composites[0]] = Broken()
        self.expansion.blocks.append(instance)
        self.expansion.later(partial(self.wire, instance, arguments))
        return BlockHandle(instance, block or self.kind, self.expansion.inspecting)

    def composed(self, kind: type[Block], arguments: Mapping[str, Argument]) -> type[Block] | None:
        """The block for what its `Composite` keys are given, or None after a mistake in them."""
        values = {key: arguments[key].value for key in self.composites if key in arguments}
        if any(key in self.required and key not in values for key in self.composites):
            return None
        try:
            return kind.composed(values)
        except SettingError as error:
            place = arguments[error.key].place
            self.expansion.mistakes.add(place, f"{self.path}.{error.key}", str(error))
            return None

    def slower(self, path: str, every: Argument | None) -> Gate:
        """The gate of the graph around it, slowed down by the key `every`."""
        outer, timing, count = self.scope.gate, self.expansion.timing, 1
        if every:
            with self.expansion.mistakes.at(every.place, f"{path}.every"):
                count = whole_steps(every.resolve())
        if every is None or count == 1:
            return outer
        stride = outer.stride * count
        tick = Argument(every.place, partial(timing.tick, stride))
        due = self.control(f"{path}.every", "and", outer.enable, tick)
        return replace(outer, enable=due, stride=stride, clock=timing.sample(stride))

    def carried(self, argument: Argument, stride: int) -> Argument:
        """What a key of a slower entry is given, in that entry's own steps."""
        timing, outer = self.expansion.timing, self.scope.gate.stride
        return replace(argument, resolve=lambda: timing.carry(argument.resolve(), outer, stride))

    def control(
        self, path: str, operator: str, outer: Term | None, own: Argument | None
    ) -> Term | None:
        """An `enable` or `reset`, combined with the one that reaches the graph around it."""
        if own is None:
            return outer
        instance = Instance(path, "expression", own.place)
        self.expansion.resolve_later(
            instance,
            lambda: (
                own.resolve()
                if outer is None
                else fold(Apply(operator, (outer, own.resolve()), path))
            ),
        )
        self.expansion.expectations.append(Expectation(instance.value, None, own.place, path))
        return instance.value

    def wire(self, instance: Instance, arguments: Mapping[str, Argument]) -> None:
        assert instance.block is not None
        timing, stride = self.expansion.timing, instance.gate.stride
        terms = {key: argument.resolve() for key, argument in arguments.items()}
        is_timed = "sampling_time" in self.scope.document.top
        for key in self.keys:
            argument = arguments.get(key)
            instance.places[key] = argument.place if argument else instance.place
            if key in self.composites:
                instance.variants[key] = False
                continue
            instance.keys[key] = Broken()
            with self.expansion.mistakes.at(instance.places[key], f"{instance.path}.{key}"):
                field = instance.block.fields[key]
                give(instance, field, timing.for_key(field, terms, stride, is_timed))
        if "model" in self.composites:
            self.scope.give_model(instance, arguments)

    def expect_scalars(self, nested: Namespace) -> None:
        for name, kind in nested.document.inputs.items():
            term = nested.look_up(name)
            is_scalar = kind in ("scalar", "optional")
            if is_scalar and name in nested.arguments and not isinstance(term, Handle):
                place, subject = nested.arguments[name].place, nested.gate.prefix + name
                self.expansion.expectations.append(
                    Expectation(term, None, place, subject, nested.gate.prefix)
                )


@dataclass(frozen=True)
class BlockHandle(Handle):
    instance: Instance
    block: type[Block]
    inspecting: bool

    def first(self) -> Term:
        for name in self.block.fields_of("output"):
            return Port(self.instance, name)
        raise Mistake(f"{quote(self.instance.path)} has no outputs to read.")

    def member(self, name: str) -> Term:
        roles = (
            ("output", "state", "input", "constant", "noise") if self.inspecting else ("output",)
        )
        ports = self.block.fields_of(*roles)
        if name not in ports:
            owner = f"{quote(self.instance.path)} ({self.block.type_name})"
            raise Mistake(f"{owner} has no output {quote(name)}. {suggest(name, ports)}")
        return Port(self.instance, name)
