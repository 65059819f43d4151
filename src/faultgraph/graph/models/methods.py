"""Equations as the methods of a block, once the sizes of all that they read are known."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import lru_cache, partial
from typing import Any

import numpy as np

from faultgraph.blocks._integration import Outline, finite, hold
from faultgraph.core.block import Block, Input, Labels
from faultgraph.graph.expressions import operations
from faultgraph.graph.expressions.formula import Form, formula, indexed
from faultgraph.graph.expressions.listing import define, function_text
from faultgraph.graph.expressions.terms import (
    Broken,
    Fixed,
    Index,
    Instance,
    Port,
    Specialised,
    Stack,
    Term,
)
from faultgraph.graph.mistakes import Mistake, describe, quote
from faultgraph.graph.models.equations import Equations
from faultgraph.graph.models.symbols import Symbol, Tape

Traced = tuple[list[Symbol], Form]


def attach(equations: Equations, instance: Instance, read: Callable[[Term], Term]) -> None:
    """Make an instance hold some equations. `read` tells how it sees a signal from outside."""
    assert instance.block is not None
    # Sorted, so that a saved state goes on when an equation is only rearranged.
    equations.held = dict(sorted(equations.held.items(), key=lambda item: item[0].text))
    instance.keys |= {f"input_{i}": read(term) for i, term in enumerate(equations.held)}
    if equations.is_broken:
        instance.keys["input_0"] = Broken()
    instance.places = equations.places | instance.places
    instance.variants["states"] = ", ".join(equations.variables)
    instance.specialise = partial(_specialise, equations, instance.block)


def _specialise(equations: Equations, base: Any, given: Mapping[str, Form]) -> Specialised:
    """The block keeps the sizes of its states despite a mistake, since a loop may yet mend that."""
    tracer = _Tracer(equations)
    tracer.take_inputs(given)
    rates, outputs = tracer.rates(), tracer.outputs(given.get("y"))
    source = function_text("gather(self)", tracer.gathering)
    for name, results in (("derive", rates), ("measure", outputs)):
        source += "" if tracer.problems else _methods(name, tracer.tape, results, tracer.variables)
    outline = Outline(tracer.labels, tracer.output_labels, tracer.held, len(tracer.constants))
    block = _subclass(base, source, outline, len(equations.held))
    return Specialised(block, {"constants": Fixed(np.array(tracer.constants))}, tracer.problems)


@lru_cache(maxsize=256)
def _subclass(base: Any, source: str, outline: Outline, inputs: int) -> type[Block]:
    names = {**vars(operations), "finite": finite, "hold": hold}
    defined = define(source, names)
    members = {name: it for name, it in defined.items() if callable(it) and name not in names}
    members |= {f"input_{i}": Input("*") for i in range(inputs)}
    block: type[Block] = base.variant(outline=outline, **members)
    return block


def _methods(name: str, tape: Tape, results: list[Symbol], variables: list[Symbol]) -> str:
    """A function of the state; the same along deviations from it; and its Jacobian."""
    jacobian, n, size = tape.jacobian(results, variables), len(variables), len(results)
    slopes = [slope for row in jacobian for slope in row.values()]
    stores = [f"out[{i}] = {result.source}" for i, result in enumerate(results)]
    along = [f"for c in range(1, len(x) // {n}):"] * bool(results)
    matrix = []
    for i, row in enumerate(jacobian):
        products = [f"{slope.source} * x[c * {n} + {j}]" for j, slope in row.items()]
        along.append(f"    out[c * {size} + {i}] = {' + '.join(products) or '0.0'}")
        matrix += [f"out[{i}, {j}] = {slope.source}" for j, slope in row.items()]
    bodies = {
        name: tape.lines(results) + stores,
        f"{name}_along": tape.lines(results + slopes) + stores + along,
        f"{name}_slopes": tape.lines(slopes) + matrix,
    }
    return "".join(function_text(f"{key}(self, t, x, out)", body) for key, body in bodies.items())


class _Tracer:
    def __init__(self, equations: Equations) -> None:
        self.equations = equations
        self.tape = Tape()
        self.problems: list[tuple[str, str]] = []
        self.known: dict[Term, Traced] = {equations.time: ([self.tape.cell("t")], Form(()))}
        self.gathering: list[str] = []
        self.held = 0
        self.constants: list[float] = []
        self.variables: list[Symbol] = []
        self.labels: Labels = ()
        self.output_labels: Labels = ()
        for name, variable in equations.variables.items():
            value = variable.initial.value
            form = Form(value.shape, _labels(name, Form(value.shape)))
            self.known[variable.port] = self.cells("x", len(self.variables), form)
            self.variables += self.known[variable.port][0]
            self.constants += value.ravel().tolist()
            self.labels += form.labels

    def cells(self, array: str, start: int, form: Form) -> Traced:
        return [self.tape.cell(f"{array}[{start + i}]") for i in range(form.size)], form

    def take_inputs(self, given: Mapping[str, Form]) -> None:
        if "u" in given:
            self.gathering.append("hold(self.held, 0, self.u)")
            for port, form in zip(self.equations.inputs, self.split(given["u"]), strict=True):
                self.take(port, form)
        for i, port in enumerate(self.equations.held.values()):
            self.gathering.append(f"hold(self.held, {self.held}, self.input_{i})")
            self.take(port, given[f"input_{i}"])

    def take(self, port: Port, form: Form) -> None:
        self.known[port] = self.cells("self.held", self.held, form)
        self.held += form.size

    def split(self, u: Form) -> list[Form]:
        """The forms of a model's inputs. One that is no scalar takes what the others leave."""
        kinds = self.equations.inputs
        wide = [port for port, kind in kinds.items() if kind in ("vector", "any")]
        rest = u.size - len(kinds) + len(wide)
        if rest != len(wide) and (len(wide) != 1 or rest < 1):
            names = ", ".join(port.text for port in kinds) or "none"
            found = describe(u.shape) if u.size else "left out"
            rule = " Only one of them can be a vector." * (len(wide) > 1)
            self.problems.append(("u", f"the model's inputs are: {names}. This is {found}.{rule}"))
        width = max(rest, 1) if len(wide) == 1 else 1
        is_vector = [kind == "vector" or (kind == "any" and width > 1) for kind in kinds.values()]
        return [Form((width,) if each else ()) for each in is_vector]

    def rates(self) -> list[Symbol]:
        rates = []
        for name, variable in self.equations.variables.items():
            shape, size = variable.initial.value.shape, variable.initial.value.size
            found, form = self.checked(name, variable.derivative)
            if form.shape not in ((), shape) and not form.size == size == 1:
                sizes = f"is {describe(form.shape)}, but `initial` is {describe(shape)}"
                self.problems.append((name, f"the derivative of {quote(name)} {sizes}."))
            rates += found if form.shape else found * size
        return rates

    def outputs(self, y: Form | None) -> list[Symbol]:
        outputs = []
        for name, term in self.equations.outputs.items():
            found, form = self.checked(f"outputs.{name}", term)
            outputs += found
            self.output_labels += _labels(name, form)
        if y and y.size != len(outputs):
            names, found_size = ", ".join(self.output_labels), describe(y.shape)
            if not self.problems:
                self.problems.append(
                    ("y", f"the model's outputs are: {names}. This is {found_size}.")
                )
            self.output_labels = _labels("y", y)
        return outputs

    def checked(self, key: str, term: Term | None) -> Traced:
        try:
            return self.trace(term) if term else ([self.tape.zero], Form(()))
        except Mistake as mistake:
            self.problems.append((key, str(mistake)))
            return [self.tape.zero], Form(())

    def trace(self, term: Term) -> Traced:
        made = formula(term, lambda part: self.read(part)[1])
        cells: dict[str, Any] = {name: self.read(part)[0] for name, part in made.operands.items()}
        cells |= {name: [None] * size for name, size in made.scratch.items()}
        cells["value"] = [None] * made.form.size
        self.tape.traced(made.block.step)(made.block.over(cells, {}))
        return list(map(self.tape.symbol, cells["value"])), made.form

    def read(self, term: Term) -> Traced:
        """The symbols of an operand of a generated `step`."""
        if term not in self.known:
            self.known[term] = self.first_read(term)
        return self.known[term]

    def first_read(self, term: Term) -> Traced:
        match term:
            case Fixed(value, text) if _is_literal(text):
                return [self.tape.constant(float(value))], Form(())
            case Fixed(value):
                start = len(self.constants)
                self.constants += value.ravel().tolist()
                return self.cells("self.constants", start, Form(value.shape))
            case Index(base):
                whole, base_form = self.read(base)
                form, start = indexed(term, base_form)
                return whole[start : start + form.size], form
            case Stack(items):
                rows = [self.read(item)[0] for item in items]
                width = max(map(len, rows))
                return [each for row in rows for each in row * (width // len(row))], Form(())
            case Port(instance) if instance.term:
                return self.trace(instance.term)
        raise Mistake(f"expected a number, but found {quote(term.text)}.")


def _is_literal(text: str) -> bool:
    """Whether a constant is a number in the file. Any other may change without a new compile."""
    return text.lstrip("-").replace(".", "", 1).isdecimal()


def _labels(name: str, form: Form) -> Labels:
    return tuple(f"{name}[{i}]" for i in range(form.size)) if form.shape else (name,)
