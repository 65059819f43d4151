"""From the text of an expression to a term. Arithmetic on constants is done here, once."""

from __future__ import annotations

import ast
from abc import ABC, abstractmethod
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import Any

import numpy as np

from faultgraph.core.modes import mode_code
from faultgraph.graph.expressions import syntax
from faultgraph.graph.expressions.formula import Form, evaluate, indexed
from faultgraph.graph.expressions.measures import beside_time, value_of
from faultgraph.graph.expressions.modes import with_codes
from faultgraph.graph.expressions.terms import (
    NULL,
    Apply,
    Broken,
    Fixed,
    Gate,
    Index,
    Previous,
    Quoted,
    Stack,
    Term,
    Word,
    fixed,
    in_samples_of,
    origin_of,
    parts,
)
from faultgraph.graph.mistakes import Mistake, quote

MOST_FOLDED = 100_000
"""Elements; larger constant arithmetic is left to the engine."""
LARGEST_IDENTITY = 1000


class Handle(ABC):
    """Something with ports: a block, a nested graph or a bank."""

    @abstractmethod
    def first(self) -> Term:
        """What its name alone means."""

    @abstractmethod
    def member(self, name: str) -> Term | Handle:
        """What `handle.name` means."""

    def copy(self, index: int) -> Handle | None:
        """What `handle[index]` means, if it is a bank."""
        return None


class Translator:
    def __init__(self, look_up: Callable[[str], Term | Handle], gate: Gate, clock: Term) -> None:
        self.look_up = look_up
        self.gate = gate
        self.clock = clock

    def value(self, value: Any) -> Term:
        """The term for a value of a graph file: a number, an expression or a list of them."""
        if isinstance(value, str):
            return self.term(syntax.parse(value))
        if isinstance(value, int | float | np.number | np.bool_):
            return _number(value)
        if isinstance(value, np.ndarray):
            return self.value(value.tolist())
        if isinstance(value, list | tuple | range):
            names = tuple(item for item in value if isinstance(item, str) and item.isidentifier())
            return stack([self.value(item) for item in value], names=names)
        found = "nothing" if value is None else quote(value)
        raise Mistake(f"expected a number, a list or an expression, but found {found}.")

    def term(self, node: ast.expr) -> Term:
        found = self.resolve(node)
        return found.first() if isinstance(found, Handle) else found

    def resolve(self, node: ast.expr) -> Term | Handle:
        match node:
            case ast.Constant(value=int() | float() as number):
                return _number(number)
            case ast.Constant(value=str() as word):
                return Quoted(np.asarray(mode_code(word)), repr(word), word=word)
            case ast.Name(id="sample"):
                return self.clock
            case ast.Name(id=name) if name in syntax.CONSTANTS:
                return fixed(syntax.CONSTANTS[name], name)
            case ast.Name(id=name):
                return self.look_up(name)
            case ast.Attribute(value=owner, attr="T"):
                return self.port_or_transpose(owner, ast.unparse(node))
            case ast.Attribute(value=owner, attr=name):
                return self.member(owner, name)
            case ast.Subscript(value=base, slice=index):
                found = self.resolve(base)
                for each in index.elts if isinstance(index, ast.Tuple) else [index]:
                    found = self.subscript(found, each, ast.unparse(node))
                    if isinstance(each, ast.Slice) and each is not index:
                        raise Mistake("a slice cannot be one of several indices.")
                return found
            case ast.List(elts=items) | ast.Tuple(elts=items):
                names = tuple(item.id for item in items if isinstance(item, ast.Name))
                return stack([self.term(item) for item in items], ast.unparse(node), names)
            case ast.Call(func=ast.Name(id="previous"), args=arguments):
                return self.previous(*map(self.term, arguments))
            case ast.Call(func=ast.Name(id="eye"), args=[size]):
                return _identity(self.term(size), ast.unparse(node))
            case ast.Call(func=ast.Name(id=name), args=arguments):
                return self.apply(name, arguments, node)
            case ast.BinOp(left=left, op=operator, right=right):
                return self.apply(syntax.OPERATORS[type(operator)], [left, right], node)
            case ast.UnaryOp(op=operator, operand=operand):
                return self.apply(syntax.OPERATORS[type(operator)], [operand], node)
            case ast.BoolOp(op=operator, values=operands):
                return self.apply(syntax.OPERATORS[type(operator)], operands, node)
            case ast.Compare():
                return self.compare(node)
        raise Mistake(f"{quote(ast.unparse(node))} is not allowed here.")

    def apply(self, operator: str, operands: list[ast.expr], node: ast.expr) -> Term:
        return fold(with_codes(Apply(operator, tuple(map(self.term, operands)), ast.unparse(node))))

    def compare(self, node: ast.Compare) -> Term:
        sides = pairwise([node.left, *node.comparators])
        links = [
            self.apply(syntax.OPERATORS[type(link)], [a, b], ast.Compare(a, [link], [b]))
            for link, (a, b) in zip(node.ops, sides, strict=True)
        ]
        return links[0] if len(links) == 1 else fold(Apply("and", tuple(links), ast.unparse(node)))

    def member(self, owner: ast.expr, name: str) -> Term | Handle:
        found = self.resolve(owner)
        if isinstance(found, Handle):
            port = found.member(name)
            is_onset = name == "onset" and not isinstance(port, Handle)
            return in_samples_of(self.gate, port) if is_onset else port  # type: ignore[arg-type]
        if isinstance(found, Broken):
            return found
        text = quote(ast.unparse(owner))
        raise Mistake(f"{text} is a signal, not a block, so it has no port {quote(name)}.")

    def port_or_transpose(self, owner: ast.expr, text: str) -> Term | Handle:
        """A nested graph's own `T`, such as a temperature, wins."""
        found = self.resolve(owner)
        if isinstance(found, Handle):
            with suppress(Mistake):
                return found.member("T")
            found = found.first()
        return fold(Apply("transpose", (found,), text))

    def previous(self, base: Term, start: Term | None = None) -> Term:
        if isinstance(base, Broken) or isinstance(start, Broken):
            return Broken()
        if start is not None and not isinstance(start, Fixed):
            raise Mistake(f"the start of previous() must be a constant, not {quote(start.text)}.")
        _refuse_words(base)
        if not isinstance(base, Stack):
            return Previous(base, start, self.gate)
        # Each row is delayed by itself, so that taking one row copies no other.
        count = len(base.items)
        starts: list[Term | None] = [start] * count
        if start and start.value.ndim:
            if len(start.value) != count:
                raise Mistake(f"the start has {len(start.value)} rows, but the signal has {count}.")
            starts = [pick(Index(start, row)) for row in range(count)]
        items = tuple(map(self.previous, base.items, starts))
        return Stack(items, f"previous({base.text})", base.names)

    def subscript(self, found: Term | Handle, index: ast.expr, text: str) -> Term | Handle:
        if isinstance(index, ast.Slice):
            if index.step:
                raise Mistake("a slice cannot have a step. List the elements instead.")
            base = found.first() if isinstance(found, Handle) else found
            start = _whole(self.term(index.lower)) if index.lower else 0
            stop = _whole(self.term(index.upper)) if index.upper else None
            return pick(Index(base, start, stop, is_slice=True))
        number = self.term(index)
        if isinstance(found, Handle):
            copy = found.copy(_whole(number)) if isinstance(number, Fixed) else None
            if copy:
                return copy
            found = found.first()
        if isinstance(number, Fixed):
            return pick(Index(found, _whole(number)))
        return fold(Apply("take", (found, number), text))


def stack(items: list[Term], text: str = "", names: tuple[str, ...] = ()) -> Term:
    if not items:
        return Fixed(np.zeros(0), "[]")
    text = text or f"[{', '.join(item.text for item in items[:8])}]"
    constants = [item.value for item in items if isinstance(item, Fixed)]
    if len(constants) == len(items) and len({value.shape for value in constants}) == 1:
        return Fixed(np.stack(constants), text, origin_of(Stack(tuple(items))))
    if any(isinstance(item, Broken) for item in items):
        return Broken()
    # Rows of unequal size are a mistake only if the stack is read whole: `each` takes them apart.
    return Stack(tuple(items), text, names if len(names) == len(items) else ())


def pick(index: Index) -> Term:
    """Some rows of a term. Reaching inside a stack saves copying the other rows."""
    base = index.base
    _refuse_words(base)
    if isinstance(base, Fixed):
        form, start = indexed(index, Form(base.value.shape))
        picked = base.value.ravel()[start : start + form.size].reshape(form.shape)
        return Fixed(picked, index.text, origin_of(index))
    if isinstance(base, Stack) and not index.is_slice:
        return base.items[indexed(index, Form((len(base.items),)))[1]]
    return base if isinstance(base, Broken) else index


def rows(term: Term) -> int | None:
    """The length of a term's first axis, where that is plain without working out sizes."""
    if isinstance(term, Fixed) and term.value.ndim:
        return len(term.value)
    return len(term.items) if isinstance(term, Stack) else None


def fold(term: Apply) -> Term:
    if any(isinstance(part, Broken) for part in parts(term)):
        return Broken()
    for part in parts(term):
        _refuse_words(part)
    sizes = [part.value.size for part in term.arguments if isinstance(part, Fixed)]
    if len(sizes) < len(term.arguments):
        return term
    work = sizes[0] * sizes[1] if term.operator == "dot" else max(sizes)
    if term.operator in ("@", "solve"):
        work = int(work**1.5)
    return (
        term
        if work > MOST_FOLDED
        else Fixed(evaluate(beside_time(term), value_of), term.text, origin_of(term))
    )


def _identity(size: Term, text: str) -> Term:
    if isinstance(size, Broken):
        return size
    count = float(size.value) if isinstance(size, Fixed) and not size.value.ndim else 0.0
    if not (count.is_integer() and 1 <= count <= LARGEST_IDENTITY):
        wanted = f"a constant whole number from 1 to {LARGEST_IDENTITY}"
        raise Mistake(f"eye() takes {wanted}, but found {quote(size.text)}.")
    return Fixed(np.eye(int(count)), text)


def _refuse_words(term: Term) -> None:
    if term == NULL:
        raise Mistake("a param in it has no value. Give it a default, or set it for this run.")
    if isinstance(term, Word):
        raise Mistake(f"expected a number, but found the word {quote(term.text)}.")


def _number(value: Any) -> Fixed:
    try:
        return fixed(value, str(value))
    except OverflowError:
        raise Mistake("the number is too large.") from None


def _whole(term: Term) -> int:
    if isinstance(term, Fixed) and term.value.ndim == 0 and float(term.value).is_integer():
        return int(term.value)
    raise Mistake(f"expected a constant whole number as the index, but found {quote(term.text)}.")
