"""A graph's differential equations as terms, whose names stand for the values between samples."""

from __future__ import annotations

import ast
from collections.abc import Callable
from dataclasses import dataclass, field, replace

from faultgraph.graph.expressions.formula import COMPARISONS
from faultgraph.graph.expressions.measures import in_unit
from faultgraph.graph.expressions.terms import (
    Apply,
    Broken,
    Fixed,
    Index,
    Instance,
    Port,
    Previous,
    Stack,
    Term,
    Word,
    is_view,
    leaves,
)
from faultgraph.graph.expressions.translate import Handle, Translator
from faultgraph.graph.mistakes import Mistake, Place, describe, quote

_SAMPLED = (*COMPARISONS, "isnan", "take", "argmax", "argmin")
"""Applied to signals from outside, these are worked out outside, where words and gaps are known."""


@dataclass
class StateVariable:
    """A state, or a param that is estimated as one."""

    port: Port
    initial: Fixed
    derivative: Term | None = None


@dataclass(eq=False)
class Equations:
    """Every port in its terms is one of its own: an instance that is no part of the flat graph."""

    variables: dict[str, StateVariable] = field(default_factory=dict)
    inputs: dict[Port, str] = field(default_factory=dict)
    """The kind of each input that a filter takes from `u`."""
    outputs: dict[str, Term] = field(default_factory=dict)
    held: dict[Term, Port] = field(default_factory=dict)
    """The signals of the graph around it, each with the port that stands for it."""
    places: dict[str, Place] = field(default_factory=dict)
    own: set[Instance] = field(default_factory=set)
    is_broken: bool = False

    def __post_init__(self) -> None:
        self.time = self.port("time")

    def port(self, name: str, term: Term | None = None) -> Port:
        instance = Instance(name, "expression", Place(""), term=term)
        self.own.add(instance)
        return instance.value

    def add_variable(self, name: str, initial: Term) -> None:
        start = in_unit(initial, "s", 1.0)
        if isinstance(start, Fixed) and start.value.ndim <= 1 and start.value.size:
            self.variables[name] = StateVariable(self.port(name), start)
            return
        self.is_broken = True
        if not isinstance(start, Broken):
            found = describe(start.value.shape) if isinstance(start, Fixed) else "no constant"
            raise Mistake(f"expected a constant scalar or vector: {quote(start.text)} is {found}.")

    def variable(self, name: str) -> Term:
        return self.variables[name].port if name in self.variables else Broken()

    def derive(self, name: str, derivative: Term) -> None:
        if name in self.variables:
            self.variables[name].derivative = self.taken_in(derivative)

    def moves(self, term: Term) -> bool:
        """Whether a term depends on anything of the equations' own."""
        return any(isinstance(leaf, Port) and leaf.instance in self.own for leaf in leaves(term))

    def taken_in(self, term: Term) -> Term:
        """A term with a port of our own for each signal from outside, and durations in seconds."""
        if isinstance(term, Fixed):
            return in_unit(term, "s", 1.0)
        if isinstance(term, Broken | Word):
            self.is_broken |= isinstance(term, Broken)
            return term
        is_sampled = isinstance(term, Apply) and term.operator in _SAMPLED
        if (is_view(term) or is_sampled or isinstance(term, Previous)) and not self.moves(term):
            if term not in self.held:
                self.held[term] = self.port(term.text)
            return self.held[term]
        match term:
            case Index(base):
                return replace(term, base=self.taken_in(base))
            case Stack(items):
                return replace(term, items=tuple(map(self.taken_in, items)))
            case Apply(_, arguments):
                return replace(term, arguments=tuple(map(self.taken_in, arguments)))
        return term


class EquationTranslator(Translator):
    """What `previous` reads is a sample of the graph, so it is left to `delayed`."""

    def __init__(
        self,
        look_up: Callable[[str], Term | Handle],
        around: Translator,
        delayed: Callable[[ast.expr], Term | Handle],
    ) -> None:
        super().__init__(look_up, around.gate, around.clock)
        self.delayed = delayed

    def resolve(self, node: ast.expr) -> Term | Handle:
        is_delay = isinstance(node, ast.Call) and ast.unparse(node.func) == "previous"
        return self.delayed(node) if is_delay else super().resolve(node)
