"""An expression as a block, so that both engines run it as they run any other.

The generated `step` holds sizes, operators and names of our own, and no text of the user's.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from faultgraph.core.block import Array, Block, Input, Labels, Output, Scratch
from faultgraph.core.block.base import Shape
from faultgraph.graph import limits
from faultgraph.graph.expressions import operations
from faultgraph.graph.expressions.terms import Apply, Fixed, Index, Port, Stack, Term, is_view
from faultgraph.graph.mistakes import Mistake, describe, quote

MOST_STACKED = 16
"""Rows. A longer step would be slow to compile, so the layout gathers a wider bank's outputs."""

COMPARISONS = ("<", "<=", ">", ">=", "==", "!=")
_ELEMENTWISE = {
    **{symbol: f"{{0}} {symbol} {{1}}" for symbol in ("+", "-", "*", "/", "//", "%", "**")},
    **{symbol: f"compare({{0}} {symbol} {{1}}, {{0}}, {{1}})" for symbol in COMPARISONS},
    **{name: f"np.{name}({{0}})" for name in ("sqrt", "exp", "log", "sin", "cos", "ceil", "floor")},
    "abs": "abs({0})",
    "square": "{0} * {0}",
    "negative": "-{0}",
    "positive": "{0}",
    "not": "negate({0})",
    "isnan": "TRUE if isnan({0}) else FALSE",
    "where": "{1} if abs({0}) > 0.0 else {2}",
}
_PAIRWISE = {"and": "both", "or": "either", "min": "smaller", "max": "larger"}
_REDUCTIONS = {
    "sum": ("FALSE", "{0} + {1}"),
    "any": ("FALSE", "either({0}, {1})"),
    "all": ("TRUE", "both({0}, {1})"),
    "min": ("np.inf", "smaller({0}, {1})"),
    "max": ("-np.inf", "larger({0}, {1})"),
}


class Form(NamedTuple):
    """The shape of a signal, and the labels of its last axis."""

    shape: Shape
    labels: Labels = ()

    @property
    def size(self) -> int:
        return math.prod(self.shape)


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
    result = writer.value(term)
    writer.loop(result.form.size, lambda i: f"self.value[{i}] = {result.at(i)}")
    source = "def step(self):\n" + "".join(f"    {line}\n" for line in writer.lines)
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
    namespace: dict[str, Any] = dict(vars(operations), __name__=__name__)
    exec(compile(source, "<expression>", "exec"), namespace)
    members: dict[str, Any] = {name: Input("*") for name in operands}
    members |= {name: Scratch("*") for name in scratch}
    members |= {"value": Output("*"), "step": namespace["step"], "__module__": __name__}
    return type("Expression", (Block,), members, register=False)


def _is_wired(stack: Stack) -> bool:
    return all(isinstance(item, Port) for item in stack.items)


class _Value(NamedTuple):
    form: Form
    at: Callable[[str], str]
    """Source for the element at a flat index, which is source too."""


class _StepWriter:
    def __init__(self, form_of: Callable[[Term], Form]) -> None:
        self.form_of = form_of
        self.lines: list[str] = []
        self.operands: dict[str, Term] = {}
        self.operand_forms: dict[str, Form] = {}
        self.scratch: dict[str, int] = {}

    def value(self, term: Term) -> _Value:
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

    def operand(self, term: Term, form: Form) -> _Value:
        name = f"operand_{len(self.operands)}"
        self.operands[name], self.operand_forms[name] = term, form
        return _Value(form, lambda i: f"self.{name}[{i if form.shape else 0}]")

    def loop(self, size: int, statement: Callable[[str], str]) -> None:
        line = statement("0") if size == 1 else f"for i in range({size}): {statement('i')}"
        self.lines.append(line)

    def array(self, form: Form) -> tuple[str, _Value]:
        if form.size * 8 > limits.STATE_BYTES:
            raise Mistake(f"the result, {describe(form.shape)}, is beyond the 1 GB limit.")
        name = f"part_{len(self.scratch)}"
        self.scratch[name] = form.size
        return f"self.{name}", _Value(form, lambda i: f"self.{name}[{i}]")

    def keep(self, form: Form, element: Callable[[str], str]) -> _Value:
        """Work a value out once, into a variable or a work array."""
        if not form.shape:
            variable = f"value_{len(self.lines)}"
            self.lines.append(f"{variable} = {element('0')}")
            return _Value(form, lambda _: variable)
        name, value = self.array(form)
        self.loop(form.size, lambda i: f"{name}[{i}] = {element(i)}")
        return value

    def common(self, terms: tuple[Term, ...], values: list[_Value]) -> Form:
        """The form of an element-by-element result. A scalar goes with anything."""
        pairs = [(term, value.form) for term, value in zip(terms, values, strict=True)]
        first, widest = next((pair for pair in pairs if pair[1].shape), pairs[0])
        for term, form in pairs:
            if form.shape not in ((), widest.shape):
                raise Mistake(
                    f"sizes differ: {quote(first.text)} is {describe(widest.shape)}, but "
                    f"{quote(term.text)} is {describe(form.shape)}. They must be equal, or scalar."
                )
        labels = (form.labels for _, form in pairs if form.shape == widest.shape and form.labels)
        return Form(widest.shape, next(labels, ()))

    def stack(self, stack: Stack) -> _Value:
        items = [self.value(item) for item in stack.items]
        row = self.common(stack.items, items)
        labels = row.labels if row.shape else stack.names
        if not row.shape and all(item.form.labels for item in items):
            labels = tuple(item.form.labels[0] for item in items)
        name, value = self.array(Form((len(items), *row.shape), labels))
        for number, item in enumerate(items):
            self.place(name, number * row.size, row.size, item)
        return value

    def place(self, name: str, start: int, size: int, item: _Value) -> None:
        self.loop(size, lambda i: f"{name}[{start} + {i}] = {item.at(i)}")

    def apply(self, term: Apply) -> _Value:
        operator, terms = term.operator, term.arguments
        if operator == "**" and isinstance(terms[1], Fixed) and terms[1].text == "2":
            operator, terms = "square", terms[:1]
        values = [self.value(argument) for argument in terms]
        if operator == "dot":
            return self.dot(terms, *values)
        if operator == "take":
            return self.take(terms, *values)
        if operator == "argmax":
            return self.argmax(values[0])
        if operator in _REDUCTIONS and len(values) == 1:
            start, update = _REDUCTIONS[operator]
            result = self.keep(Form(()), lambda _: start)
            total, source = result.at("0"), values[0]
            self.loop(source.form.size, lambda i: f"{total} = {update.format(total, source.at(i))}")
            return result
        form = self.common(terms, values)
        if operator in _PAIRWISE:
            template = f"{_PAIRWISE[operator]}({{0}}, {{1}})"
            return reduce(lambda *pair: self.each(form, template, list(pair)), values)
        return self.each(form, _ELEMENTWISE[operator], values)

    def each(self, form: Form, template: str, values: list[_Value]) -> _Value:
        return self.keep(form, lambda i: template.format(*(value.at(i) for value in values)))

    def dot(self, terms: tuple[Term, ...], left: _Value, right: _Value) -> _Value:
        lengths = [value.form.shape[0] for value in (left, right) if value.form.shape]
        if len(set(lengths)) > 1:
            raise Mistake(
                f"dot() needs first axes of one length, but {quote(terms[0].text)} is "
                f"{describe(left.form.shape)} and {quote(terms[1].text)} is "
                f"{describe(right.form.shape)}."
            )
        first, second = left.form.shape[1:], right.form.shape[1:]
        labels = right.form.labels if second else left.form.labels if first else ()
        rows, columns = math.prod(first), math.prod(second)
        name, value = self.array(Form(first + second, labels))
        product = f"{left.at(f'k * {rows} + i')} * {right.at(f'k * {columns} + j')}"
        self.lines += [
            f"for i in range({rows}):",
            f"    for j in range({columns}):",
            "        total = FALSE",
            f"        for k in range({lengths[0] if lengths else 1}): total += {product}",
            f"        {name}[i * {columns} + j] = total",
        ]
        return value if value.form.shape else self.keep(value.form, value.at)

    def take(self, terms: tuple[Term, ...], base: _Value, index: _Value) -> _Value:
        if index.form.shape:
            raise Mistake(f"an index is a scalar, but {quote(terms[1].text)} is not.")
        row, _ = indexed(Index(terms[0], 0), base.form)
        length, number = base.form.shape[0], index.at("0")
        start = f"(int({number}) % {length}) * {row.size}"
        inside = f"{-length} <= {number} < {length}"
        form = Form(row.shape, row.labels if row.shape else ())
        return self.keep(form, lambda i: f"{base.at(f'{start} + {i}')} if {inside} else NAN")

    def argmax(self, source: _Value) -> _Value:
        best = self.keep(Form(()), lambda _: "NAN")
        self.lines += [
            "top = NAN",
            f"for i in range({source.form.size}):",
            f"    if {source.at('i')} > top or (isnan(top) and not isnan({source.at('i')})):",
            f"        top, {best.at('0')} = {source.at('i')}, np.float64(i)",
        ]
        return best
