"""An expression as a block, so that both engines run it as they run any other."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any

import numpy as np

from faultgraph.core.block import Array, Block, Input, Output, Scratch
from faultgraph.graph.expressions import operations
from faultgraph.graph.expressions.algebra import WHOLE
from faultgraph.graph.expressions.listing import Form as Form
from faultgraph.graph.expressions.listing import Held, Listing, define, function_text
from faultgraph.graph.expressions.terms import Apply, Fixed, Index, Port, Stack, Term, is_view
from faultgraph.graph.mistakes import Mistake, describe, quote

MOST_STACKED = 16
"""Rows. A longer step would be slow to compile, so the layout gathers a wider bank's outputs."""

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
NUMPY_FUNCTIONS = {
    **{name: name for name in ("sqrt", "exp", "log", "log10", "sin", "cos", "tan", "tanh")},
    **{name: name for name in ("ceil", "floor", "sign")},
    "round": "rint",
}
"""The functions of one argument that are numpy's, with numpy's names for them."""
_ELEMENTWISE = {
    **{symbol: f"{{0}} {symbol} {{1}}" for symbol in ("+", "-", "*", "/", "//", "%", "**")},
    **{symbol: f"compare({{0}} {symbol} {{1}}, {{0}}, {{1}})" for symbol in COMPARISONS},
    **{name: f"np.{theirs}({{0}})" for name, theirs in NUMPY_FUNCTIONS.items()},
    "atan2": "np.arctan2({0}, {1})",
    "clip": "smaller(larger({0}, {1}), {2})",
    "abs": "abs({0})",
    "square": "{0} * {0}",
    "negative": "-{0}",
    "positive": "{0}",
    "not": "negate({0})",
    "isnan": "is_nan({0})",
    "where": "choose({0}, {1}, {2})",
}
_PAIRWISE = {"and": "both", "or": "either", "min": "smaller", "max": "larger"}
_REDUCTIONS = {
    "sum": ("FALSE", "{0} + {1}"),
    "mean": ("FALSE", "{0} + {1}"),
    "norm": ("FALSE", "{0} + {1} * {1}"),
    "any": ("FALSE", "either({0}, {1})"),
    "all": ("TRUE", "both({0}, {1})"),
    "min": ("np.inf", "smaller({0}, {1})"),
    "max": ("-np.inf", "larger({0}, {1})"),
}
_AFTER_REDUCTION = {"mean": "{total} / {count}.0", "norm": "np.sqrt({total})"}


@dataclass(frozen=True)
class Formula:
    block: type[Block]
    operands: dict[str, Term]
    form: Form
    operand_forms: dict[str, Form]
    scratch: dict[str, int]


def formula(term: Term, form_of: Callable[[Term], Form]) -> Formula:
    """The block that computes a term, given the forms of the ports and constants in it."""
    writer = _StepWriter(form_of)
    result = writer.elements(term)
    writer.place(Held(result.form, "self.value"), 0, result.form.size, result)
    source = function_text("step(self)", writer.lines)
    block = _define(source, tuple(writer.operands), tuple(writer.scratch))
    return Formula(block, writer.operands, result.form, writer.operand_forms, writer.scratch)


def evaluate(term: Term, read: Callable[[Term], Array]) -> Array:
    """The value of a term, given the values of the ports and constants in it."""
    made = formula(term, lambda part: Form(read(part).shape))
    cells = {name: read(part).ravel() for name, part in made.operands.items()}
    cells |= {name: np.zeros(size) for name, size in made.scratch.items()}
    cells["value"] = np.zeros(made.form.size)
    with np.errstate(all="ignore"):
        made.block.over(cells, {}).step()
    return cells["value"].reshape(made.form.shape)


def indexed(index: Index, base: Form) -> tuple[Form, int]:
    """The form of some rows of a signal, and the element at which they start."""
    if not base.shape:
        raise Mistake(f"{quote(index.base.text)} is a scalar, so it has no elements to pick.")
    length, row = base.shape[0], base.shape[1:]
    rows = range(length)[index.start : index.stop]
    if not rows or not (index.is_slice or -length <= index.start < length):
        found = f"{quote(index.text)} is out of range: {quote(index.base.text)} is"
        raise Mistake(f"{found} {describe(base.shape)}, numbered 0 to {length - 1}.")
    rows = rows if index.is_slice else rows[:1]
    labels = base.labels if row else base.labels[rows.start : rows.stop]
    return Form((len(rows), *row) if index.is_slice else row, labels), rows.start * math.prod(row)


@lru_cache(maxsize=4096)
def _define(source: str, operands: tuple[str, ...], scratch: tuple[str, ...]) -> type[Block]:
    namespace = define(source, vars(operations))
    members: dict[str, Any] = {name: Input("*") for name in operands}
    members |= {name: Scratch("*") for name in scratch}
    members |= {"value": Output("*"), "step": namespace["step"], "__module__": __name__}
    return type("Expression", (Block,), members, register=False)


def _is_wired(stack: Stack) -> bool:
    return all(isinstance(item, Port) for item in stack.items)


class _StepWriter(Listing):
    def __init__(self, form_of: Callable[[Term], Form]) -> None:
        super().__init__()
        self.form_of = form_of
        self.operands: dict[str, Term] = {}
        self.operand_forms: dict[str, Form] = {}

    def value(self, term: Term) -> Held:
        return self.settled(self.elements(term))

    def elements(self, term: Term) -> Held:
        if isinstance(term, Index) and not is_view(term):
            base = self.value(term.base)
            form, start = indexed(term, base.form)
            return self.keep(form, lambda i: base.at(f"{start} + {i}"))
        if isinstance(term, Stack) and len(term.items) > MOST_STACKED and _is_wired(term):
            return self.operand(term, _StepWriter(self.form_of).stack(term).form)
        if isinstance(term, Stack):
            return self.stack(term)
        if isinstance(term, Apply):
            return self.apply(term)
        return self.operand(term, self.form_of(term))

    def operand(self, term: Term, form: Form) -> Held:
        name = f"operand_{len(self.operands)}"
        self.operands[name], self.operand_forms[name] = term, form
        return Held(form, f"self.{name}")

    def common(self, terms: tuple[Term, ...], values: list[Held], hint: str = "") -> Form:
        """The form of an element-by-element result. A scalar goes with anything."""
        pairs = [(term, value.form) for term, value in zip(terms, values, strict=True)]
        first, widest = next((pair for pair in pairs if pair[1].shape), pairs[0])
        for term, form in pairs:
            if form.shape not in ((), widest.shape):
                raise Mistake(
                    f"sizes differ: {quote(first.text)} is {describe(widest.shape)}, but "
                    f"{quote(term.text)} is {describe(form.shape)}. They must be equal, or scalar."
                    + hint
                )
        labels = (form.labels for _, form in pairs if form.shape == widest.shape and form.labels)
        return Form(widest.shape, next(labels, ()))

    def stack(self, stack: Stack) -> Held:
        items = [self.elements(item) for item in stack.items]
        row = self.common(stack.items, items, " concat(a, b) joins vectors end to end.")
        labels = row.labels if row.shape else stack.names
        if not row.shape and all(item.form.labels for item in items):
            labels = tuple(item.form.labels[0] for item in items)
        whole = self.array(Form((len(items), *row.shape), labels))
        for number, item in enumerate(items):
            self.place(whole, number * row.size, row.size, item)
        return whole

    def apply(self, term: Apply) -> Held:
        operator, terms = term.operator, term.arguments
        if operator == "**" and isinstance(terms[1], Fixed) and terms[1].text == "2":
            operator, terms = "square", terms[:1]
        if operator in WHOLE:
            return WHOLE[operator](self, terms, *map(self.value, terms))
        if operator == "take":
            return self.take(terms, *map(self.value, terms))
        if operator in _REDUCTIONS and len(terms) == 1:
            return self.reduced(operator, self.value(terms[0]))
        values = [self.elements(argument) for argument in terms]
        form = self.common(terms, values)
        if operator in _PAIRWISE:
            template = f"{_PAIRWISE[operator]}({{0}}, {{1}})"
            return reduce(lambda *pair: self.each(form, template, list(pair)), values)
        return self.each(form, _ELEMENTWISE[operator], values)

    def reduced(self, operator: str, source: Held) -> Held:
        start, update = _REDUCTIONS[operator]
        total, count = self.keep(Form(()), lambda _: start), source.form.size
        self.loop(count, lambda i: f"{total.name} = {update.format(total.name, source.at(i))}")
        if operator in _AFTER_REDUCTION:
            result = _AFTER_REDUCTION[operator].format(total=total.name, count=count)
            return self.keep(Form(()), lambda _: result)
        return total

    def take(self, terms: tuple[Term, ...], base: Held, index: Held) -> Held:
        if index.form.shape:
            raise Mistake(f"an index is a scalar, but {quote(terms[1].text)} is not.")
        row, _ = indexed(Index(terms[0], 0), base.form)
        length, number = base.form.shape[0], index.at("0")
        start = f"(int({number}) % {length}) * {row.size}"
        inside = f"{-length} <= {number} < {length}"
        form = Form(row.shape, row.labels if row.shape else ())
        return self.keep(form, lambda i: f"{base.at(f'{start} + {i}')} if {inside} else NAN")
