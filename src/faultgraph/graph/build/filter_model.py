"""A graph as the model of a filter: only its equations are read, and none of it runs by itself."""

import ast
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from faultgraph.core.errors import suggest
from faultgraph.graph.build.entries import Argument, Namespace
from faultgraph.graph.expressions.terms import NULL, Broken, Fixed, Instance, Term
from faultgraph.graph.mistakes import Mistake, Place, quote
from faultgraph.graph.models.equations import Equations, EquationTranslator
from faultgraph.graph.models.methods import attach
from faultgraph.graph.read import catalogue
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import Section


def give_model(scope: Namespace, instance: Instance, arguments: Mapping[str, Argument]) -> None:
    """Give a filter the equations that its keys `model`, `params` and `estimate` stand for."""
    instance.keys["model"] = Broken()
    given = {key: argument.value for key, argument in arguments.items()}
    if "model" not in given:
        return  # which has been told
    with scope.expansion.mistakes.at(instance.place_of("model"), f"{instance.path}.model"):
        model = _Model(scope, instance, _document(scope, given["model"], instance.place.file))
        model.set_params(given.get("params"))
        model.read(given.get("estimate"))
        del instance.keys["model"]
        attach(model.equations, instance, lambda term: term)


def _document(scope: Namespace, model: Any, file: str) -> Document:
    files = scope.expansion.files
    if isinstance(model, Section):
        document = Document("", file, model)
    elif isinstance(model, str) and (catalogue.is_path(model) or model in catalogue.shipped()):
        document = files.named(model, files.open(file))
    else:
        raise Mistake(f"expected a graph file with `states`, as ./tank.yaml, not {quote(model)}.")
    scope.expansion.mistakes.found.update(document.mistakes.found)
    if not (document.states and document.outputs):
        raise Mistake("a model needs `states`, and `outputs` for what is measured.")
    return document


class _Model:
    def __init__(self, scope: Namespace, instance: Instance, document: Document) -> None:
        self.scope = scope
        self.instance = instance
        self.document = document
        self.mistakes = scope.expansion.mistakes
        self.equations = Equations()
        self.translator = EquationTranslator(self.look_up, scope.translator, _refuse_delay)
        self.params: dict[str, Term] = {}
        self.known: dict[str, Term | None] = {}
        """None while a name is being resolved."""
        scope.expansion.models.append((document, self.params, instance.gate.stride))

    def set_params(self, given: Any) -> None:
        place, subject = self.instance.place_of("params"), f"{self.instance.path}.params"
        with self.mistakes.at(place, subject):
            if not isinstance(given, Section | None):
                raise Mistake(f"expected values by name, as in {{area: 2}}, not {quote(given)}.")
            for name, value in (given or {}).items():
                self.check_param(name)
                self.params[name] = self.scope.term(value, place, subject)

    def check_param(self, name: Any) -> None:
        if not isinstance(name, str) or name not in self.document.params:
            hint = suggest(str(name), self.document.params)
            raise Mistake(f"the model has no param {quote(name)}. {hint}")

    def read(self, estimate: Any) -> None:
        equations, document, path = self.equations, self.document, self.instance.path
        for name, kind in document.inputs.items():
            self.known[name] = port = equations.port(name)
            equations.inputs[port] = kind
        for name, state in document.states.items():
            with self.mistakes.at(state.place_of("initial"), f"states.{name}.initial"):
                equations.add_variable(name, self.translator.value(state["initial"]))
        with self.mistakes.at(self.instance.place_of("estimate"), f"{path}.estimate"):
            names = estimate if isinstance(estimate, list) else [estimate] if estimate else []
            for name in names:
                self.check_param(name)
                if names.count(name) > 1:
                    raise Mistake(f"{quote(name)} is listed twice.")
            for name, start in zip(names, list(map(self.look_up, names)), strict=True):
                equations.add_variable(name, start)
        # What was worked out from the params as constants now depends on their estimates.
        self.known = {name: self.known[name] for name in document.inputs}
        for name, state in document.states.items():
            equations.derive(
                name, self.term(name, state["derivative"], state.place_of("derivative"))
            )
        for name, value in document.outputs.items():
            term = self.term(f"outputs.{name}", value, document.outputs.place_of(name))
            equations.outputs[name] = equations.taken_in(term)

    def term(self, name: str, value: Any, place: Place) -> Term:
        self.equations.places[name] = place
        with self.mistakes.at(place, f"{self.instance.path}.model.{name}"):
            return self.translator.value(value)
        return Broken()

    def look_up(self, name: str) -> Term:
        if name in self.known:
            known = self.known[name]
            if known is None:
                raise Mistake(f"{quote(name)} depends on itself.")
            return known
        if name in self.document.states or name in self.equations.variables:
            return self.equations.variable(name)
        self.known[name] = None
        term: Term = Broken()
        try:
            term = self.meaning(name)
        finally:
            self.known[name] = term
        return term

    def meaning(self, name: str) -> Term:
        document, equations = self.document, self.equations
        if name in self.params and self.params[name] != NULL:
            term = self.params[name]
        elif name in document.params:
            param = document.params[name]
            term = NULL if param.default is None else self.term(name, param.default, param.place)
        elif isinstance(document.blocks.get(name), Section):
            raise Mistake(
                f"{quote(name)} is a block, but a filter's model has only states and expressions. "
                "Make it an input, and add noise and faults in the graph around the model."
            )
        elif name in document.blocks:
            term = self.term(name, document.blocks[name], document.blocks.place_of(name))
        elif name == "time":
            return equations.time
        elif word := self.scope.expansion.timing.word(name, self.instance.gate.stride):
            return word
        else:
            raise Mistake(f"unknown name {quote(name)}. {suggest(name, document.names())}")
        if isinstance(term, Fixed):
            return replace(term, text=name)
        return equations.port(name, equations.taken_in(term)) if equations.moves(term) else term


def _refuse_delay(node: ast.expr) -> Term:
    raise Mistake(f"a filter's model has no memory but its states: {quote(ast.unparse(node))}.")
