"""From a graph file and its params to a flat graph: expand, lower, order, size, lay out."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from faultgraph.graph.build.alarm_rules import CONDITIONS
from faultgraph.graph.build.alarms import AlarmTerms
from faultgraph.graph.build.entries import Argument
from faultgraph.graph.build.expansion import Expansion, Expectation
from faultgraph.graph.build.layout import BufferLayout
from faultgraph.graph.build.lowering import Lowering
from faultgraph.graph.build.order import schedule
from faultgraph.graph.build.scope import Scope
from faultgraph.graph.build.signals import Source, list_signals
from faultgraph.graph.build.sizing import Sizing
from faultgraph.graph.build.steadying import Steadying
from faultgraph.graph.build.timing import Pace, stated_step
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.expressions.measures import in_unit, value_of
from faultgraph.graph.expressions.terms import (
    Broken,
    Fixed,
    Gate,
    Index,
    Instance,
    Port,
    Stack,
    Term,
)
from faultgraph.graph.expressions.translate import Handle
from faultgraph.graph.flat import STAMP, FlatGraph, Stamped
from faultgraph.graph.mistakes import Mistakes, Place
from faultgraph.graph.read.catalogue import Files
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import Section

MOST_ATTEMPTS = 8
ADDED = Place("expression")


@dataclass(frozen=True)
class Recipe:
    """All that a flat graph is made from, but for the sizes of the data."""

    name: str
    files: Files
    file: str
    params: Mapping[str, Any] = field(default_factory=dict)
    added_outputs: Mapping[str, Any] = field(default_factory=dict)
    added_alarms: Mapping[str, Any] = field(default_factory=dict)

    @property
    def document(self) -> Document:
        return self.files.open(self.file)


class Flattening:
    """One attempt. A bank whose size is that of a wire, or a nested step, can call for another."""

    def __init__(
        self, recipe: Recipe, forms: Mapping[str, Form], bank_sizes: Mapping[str, int], pace: Pace
    ) -> None:
        self.recipe = recipe
        self.document = document = recipe.document
        inspecting = bool(recipe.added_outputs or recipe.added_alarms)
        self.expansion = Expansion(recipe.files, bank_sizes, inspecting, pace)
        self.mistakes, self.timing = self.expansion.mistakes, self.expansion.timing
        self.lowering = Lowering()
        self.inputs = {
            name: Instance(name, "input", document.inputs.place_of(name))
            for name in document.inputs
        }
        self.scope = self.expand()
        outputs, self.alarms = self.output_terms(), self.alarm_terms()
        self.expansion.finish()
        self.steady_alarms()
        for instance in [self.expansion.clock, *self.inputs.values(), *self.expansion.blocks]:
            self.lowering.add(instance)
        self.places: dict[str, Place] = {}
        self.named = self.lower_names()
        self.outputs = {
            name: self.lowering.view(term, f"outputs.{name}", place)
            for name, (term, place) in outputs.items()
        }
        self.edges = {name: alarm.lower(self.lowering) for name, alarm in self.alarms.items()}
        expectations = [self.lower_expectation(each) for each in self.expansion.expectations]
        self.lowering.finish()
        if self.timing.stamp in self.lowering.instances:
            self.inputs[STAMP], forms = self.timing.stamp, {**forms, STAMP: Form((2,))}
        known = {self.expansion.clock: Form(())} | {
            self.inputs[name]: form for name, form in forms.items() if name in self.inputs
        }
        self.sizing = Sizing(
            schedule(self.lowering, self.mistakes), self.lowering.stores, known, self.mistakes
        )
        self.bank_sizes: dict[str, int] = {}
        for expectation in expectations:
            rows = self.sizing.check(expectation)
            if rows and expectation.guessed_bank:
                self.bank_sizes[expectation.guessed_bank] = max(
                    rows, self.bank_sizes.get(expectation.guessed_bank, 0)
                )
        for path, term in self.named.items():
            for item in term.items if isinstance(term, Stack) else [term]:
                if isinstance(item, Index):
                    self.sizing.check_known(item, self.places[path], path)
        for name, term in self.outputs.items():
            self.sizing.check_known(term, outputs[name][1], f"outputs.{name}")
        for alarm in self.alarms.values():
            alarm.check(self.sizing)

    def expand(self) -> Scope:
        arguments = {
            name: Argument(i.place, partial(Port, i, "value")) for name, i in self.inputs.items()
        }
        scope = Scope(self.expansion, self.document, arguments, Gate())
        for name, value in self.recipe.params.items():
            if param := self.document.params.get(name):
                arguments[name] = scope.param_value(value, param.place, name)
        self.expansion.finish()
        return scope

    def output_terms(self) -> dict[str, tuple[Term, Place]]:
        outputs = self.document.outputs
        terms = {name: (self.scope.output(name), outputs.place_of(name)) for name in outputs}
        for name, value in self.recipe.added_outputs.items():
            terms[name] = self.added_term(value), ADDED
        return terms

    def added_term(self, value: Any) -> Term:
        """An expression from outside the file. It sees the outputs and alarms too."""
        inside = self.scope.translator
        translator = type(inside)(self.look_up_from_outside, inside.gate, inside.clock)
        with self.mistakes.at(ADDED, ""):
            return translator.value(value)
        return Broken()

    def look_up_from_outside(self, name: str) -> Term | Handle:
        is_port = name in self.document.outputs or name in self.document.alarms
        is_entry = isinstance(self.document.blocks.get(name), Section)
        return self.scope.member(name) if is_port and not is_entry else self.scope.look_up(name)

    def alarm_terms(self) -> dict[str, AlarmTerms]:
        alarms = {name: AlarmTerms.of(self.scope, name) for name in self.document.alarms}
        for name, value in self.recipe.added_alarms.items():
            when = {"when": self.added_term(value)}
            alarms[name] = AlarmTerms(f"alarms.{name}", Section(ADDED), when)
        return alarms

    def steady_alarms(self) -> None:
        gates = [scope.gate for scope in self.scope.family]
        gates += [block.gate for block in self.expansion.blocks]
        if not any(gate.enable for gate in gates):
            return
        steadying = Steadying(self.timing)
        for rules in (rules for scope in self.scope.family for rules in scope.rules.values()):
            for key in CONDITIONS:
                rules.keys[key] = steadying.term(rules.keys[key], rules.gate.stride)
        for alarm in self.alarms.values():
            alarm.terms["when"] = steadying.term(alarm.terms["when"], 1)

    def lower_names(self) -> dict[str, Term]:
        """Every name of every scope. An output wins over a block of its name."""
        named: dict[str, Term] = {}
        for scope in self.scope.family:
            prefix = scope.gate.prefix
            for (section, name), found in sorted(
                scope.known.items(), key=lambda item: (item[0][0] != "name", item[0])
            ):
                if not isinstance(found, Handle | Broken) and not (
                    section == "alarm" and name in scope.names()
                ):
                    place = self.places[prefix + name] = scope.places[section, name]
                    named[prefix + name] = self.lowering.without_delays(found, place)
            if scope.outer and (scope.document.outputs or scope.document.alarms):
                first = prefix + next(iter(scope.document.outputs or scope.document.alarms))
                if first in named and prefix[:-1] not in named:
                    named[prefix[:-1]], self.places[prefix[:-1]] = named[first], self.places[first]
        return named

    def lower_expectation(self, expectation: Expectation) -> Expectation:
        term = expectation.term
        if not isinstance(term, Stack):
            term = self.lowering.without_delays(term, expectation.place)
        return replace(expectation, term=term)

    def finish(self) -> FlatGraph | None:
        """The flat graph, or None while the width of an input or the data's step is unknown."""
        layout = BufferLayout(self.sizing, self.expansion.clock)
        if not self.sizing.is_complete or self.timing.is_waiting or self.mistakes.found:
            layout.initial_buffer()  # for the mistakes that set-up finds
            self.mistakes.raise_any()
            return None
        outputs = {
            name: layout.source(term, f"outputs.{name}", ADDED)
            for name, term in self.outputs.items()
        }
        alarms = [self.alarms[name].tap(name, edge, layout) for name, edge in self.edges.items()]
        named: dict[str, Source] = {"sample": layout.clock, **self.named}
        for path, term in self.named.items():
            if isinstance(term, Fixed) and term.value.size:
                named[path] = layout.source(term, path, ADDED)
            elif isinstance(term, Stack):
                named[path] = _placed(term, path, layout)
        initial = layout.initial_buffer()
        self.mistakes.raise_any()
        inputs = {name: layout.ports[instance.value] for name, instance in self.inputs.items()}
        signals = partial(list_signals, layout.nodes, named, layout.slot_of)
        return FlatGraph(
            self.recipe.name,
            layout.nodes,
            layout.slots,
            initial,
            inputs,
            outputs,
            alarms,
            layout.slot_of,
            signals,
            self.recipe.files.shipped_texts(),
            self.recipe.params,
            self.timing.pace.step,
            frozenset(self.text_inputs),
            frozenset(name for name, kind in self.document.inputs.items() if kind == "optional"),
        )

    @property
    def text_inputs(self) -> list[str]:
        return [
            name
            for name, kind in self.document.inputs.items()
            if kind == "text" or (self.inputs[name].is_text and kind in ("scalar", "any"))
        ]

    def nested_step(self) -> float | None:
        """The `sampling_time` of the nested files, for a graph that knows no other."""
        steps = {}
        nested: list[tuple[Document, Mapping[str, object], int]] = [
            (s.document, {name: s.known.get(("name", name)) for name in s.arguments}, s.gate.stride)
            for s in self.scope.family[1:]
        ]
        for document, given, stride in nested + self.expansion.models:
            params = {
                name: value_of(in_unit(term, "s", 1.0)).tolist()
                for name, term in given.items()
                if isinstance(term, Fixed) and name in document.params
            }
            if step := stated_step(document, params, self.mistakes):
                steps[step / stride] = document.file
        if len(steps) > 1 and self.timing.pace.step is None and not self.timing.pace.is_open:
            message = f"{' and '.join(steps.values())} differ in `sampling_time`. Give it here."
            self.mistakes.add(self.document.top.place, "", message)
        return next(iter(steps)) if len(steps) == 1 else None


def settle(recipe: Recipe, forms: Mapping[str, Form], is_open: bool = False) -> Flattening:
    """The attempt to finish. `is_open` tells that data may yet bring time stamps."""
    mistakes, stamps = Mistakes(), forms.get(STAMP)
    step = stated_step(recipe.document, recipe.params, mistakes)
    mistakes.raise_any()
    step = step or (stamps.step if isinstance(stamps, Stamped) else None)
    pace = Pace(step, is_open or bool(stamps and stamps.size), is_open)
    bank_sizes: dict[str, int] = {}
    for _ in range(MOST_ATTEMPTS):
        attempt = Flattening(recipe, forms, bank_sizes, pace)
        if (nested := attempt.nested_step()) and pace.step is None and not is_open:
            pace = replace(pace, step=nested)
        elif attempt.bank_sizes.items() <= bank_sizes.items():
            break
        bank_sizes = bank_sizes | attempt.bank_sizes
    return attempt


def _placed(term: Term, path: str, layout: BufferLayout) -> Source:
    """A list with each of its constants given a slot, so that the whole can be read."""
    if isinstance(term, Stack):
        return [_placed(item, f"{path}[{i}]", layout) for i, item in enumerate(term.items)]
    return layout.source(term, path, ADDED) if isinstance(term, Fixed) else term
