"""The `states` of a graph that runs: one block, of which each state is a part."""

from functools import partial

from faultgraph.blocks.plants._states import States
from faultgraph.graph.build.entries import Namespace
from faultgraph.graph.expressions.terms import Broken, Index, Instance, Port, Previous, Term
from faultgraph.graph.expressions.translate import Handle
from faultgraph.graph.models.equations import Equations, EquationTranslator
from faultgraph.graph.models.methods import attach
from faultgraph.graph.read.yaml_text import Section


class Plant:
    def __init__(self, scope: Namespace) -> None:
        self.scope = scope
        self.states = scope.document.states
        self.equations = Equations()
        path, place = f"{scope.gate.prefix}states", scope.document.top.place_of("states")
        self.instance = Instance(path, "block", place, scope.gate, States)
        self.translator = EquationTranslator(
            self.look_up, scope.translator, scope.translator.resolve
        )
        self.expressions: dict[str, Term | Handle] = {}
        self.views: dict[str, Term] = {}
        scope.expansion.blocks.append(self.instance)
        scope.expansion.later(self.wire)

    def view(self, name: str) -> Term:
        """A state's value at the samples."""
        if not self.views:
            self.views = dict.fromkeys(self.states, Broken())
            self.lay_out()
        return self.views[name]

    def lay_out(self) -> None:
        scope, start, whole = self.scope, 0, Port(self.instance, "state")
        for name, state in self.states.items():
            place, subject = state.place_of("initial"), f"{self.instance.path}.{name}.initial"
            with scope.expansion.mistakes.at(place, subject):
                self.equations.add_variable(name, scope.term(state["initial"], place, subject))
            if name in self.equations.variables:
                value = self.equations.variables[name].initial.value
                stop = start + value.size if value.ndim else None
                self.views[name] = Index(whole, start, stop, bool(stop), scope.gate.prefix + name)
                start += value.size

    def wire(self) -> None:
        equations, instance, expansion = self.equations, self.instance, self.scope.expansion
        for name, state in self.states.items():
            self.view(name)
            place = equations.places[name] = state.place_of("derivative")
            derivative: Term = Broken()
            with expansion.mistakes.at(place, f"{instance.path}.{name}"):
                derivative = self.translator.value(state["derivative"])
            equations.derive(name, derivative)
        instance.keys["time"] = expansion.timing.time()
        instance.keys["dt"] = expansion.timing.dt(instance.gate.stride)
        attach(equations, instance, partial(Previous, start=None, gate=instance.gate))

    def look_up(self, name: str) -> Term | Handle:
        """An expression that depends on a state or on `time` is part of the equations."""
        scope, equations = self.scope, self.equations
        if name in self.states:
            return equations.variable(name)
        if name == "time" and name not in scope.names():
            return equations.time
        entry = scope.document.blocks.get(name)
        if entry is None or isinstance(entry, Section):
            return scope.look_up(name)
        if name not in self.expressions:
            self.expressions[name] = scope.look_up(name)  # which tells of any mistake or loop
            term: Term = Broken()
            with scope.expansion.mistakes.at(scope.document.blocks.place_of(name), name):
                term = self.translator.value(entry)
            if equations.moves(term):
                self.expressions[name] = equations.port(name, equations.taken_in(term))
        return self.expressions[name]
