"""Terms: expressions whose names have been resolved, and the instances that they refer to."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

import numpy as np

from faultgraph.core.block import Array, Block
from faultgraph.graph.mistakes import Place

Kind = Literal["input", "block", "expression", "recall", "store", "alarm"]

PASS_EVENTS = ("and", "or", "any", "all", "take", "max")
"""What these make of an event is an event too."""


@dataclass(frozen=True, eq=False)
class Fixed:
    """A value known on load: a literal, a param, or arithmetic on them."""

    value: Array
    text: str = ""
    origin: Term | None = None
    """The arithmetic that gave it, if a `Measure` or a `Quoted` took part."""


@dataclass(frozen=True, eq=False)
class Measure(Fixed):
    """A duration (`s`), a frequency (`Hz`) or the sampling time (`step`)."""

    amount: float = 0.0
    unit: str = ""


@dataclass(frozen=True, eq=False)
class Quoted(Fixed):
    """A word in quotes. Its value is the word's code."""

    word: str = ""


@dataclass(frozen=True)
class Word:
    """A word given to a setting, such as `auto`."""

    text: str


NULL = Word("null")
"""The value of a param that has none. A key that is given it counts as left out."""


@dataclass(frozen=True)
class Broken:
    """Stands for a term whose mistake has been noted, so that nothing else is blamed for it."""

    text: str = "?"


@dataclass(frozen=True)
class Port:
    """A field of an instance."""

    instance: Instance
    name: str

    @property
    def text(self) -> str:
        instance = self.instance
        return f"{instance.path}.{self.name}" if instance.kind == "block" else instance.path


@dataclass(frozen=True)
class Index:
    """Row `start` of a term or, with `is_slice`, its rows from `start` up to `stop`."""

    base: Term
    start: int
    stop: int | None = None
    is_slice: bool = False
    name: str = field(default="", compare=False)

    @property
    def text(self) -> str:
        if self.name:
            return self.name
        stop = "" if self.stop is None else self.stop
        return f"{self.base.text}[{f'{self.start}:{stop}' if self.is_slice else self.start}]"


@dataclass(frozen=True)
class Stack:
    """Terms stacked on a new first axis: a list, or an output of a bank."""

    items: tuple[Term, ...]
    text: str = field(default="", compare=False)
    names: tuple[str, ...] = field(default=(), compare=False)


@dataclass(frozen=True)
class Apply:
    """An operator or function. `take` is indexing by a signal."""

    operator: str
    arguments: tuple[Term, ...]
    text: str = field(default="", compare=False)


@dataclass(frozen=True)
class Previous:
    """A term one sample ago."""

    base: Term
    start: Fixed | None
    gate: Gate

    @property
    def text(self) -> str:
        return f"previous({self.base.text})"


Term = Fixed | Word | Broken | Port | Index | Stack | Apply | Previous


@dataclass(frozen=True, eq=False)
class Gate:
    """The `enable` and `reset` that reach an instance, and the nested graph that it is in."""

    prefix: str = ""
    enable: Term | None = None
    reset: Term | None = None
    stride: int = 1
    """It steps once in so many samples of the whole graph."""
    clock: Term | None = None
    """Its own `sample`, if that is not the whole graph's."""


class Specialised(NamedTuple):
    """A block made for the sizes of its keys, with its constants and any (key, mistake)."""

    block: type[Block]
    constants: dict[str, Term]
    problems: list[tuple[str, str]]


@dataclass(eq=False)
class Instance:
    """A block, an expression or a piece of plumbing at its place in the flattened graph."""

    path: str
    kind: Kind
    place: Place
    gate: Gate = field(default_factory=Gate)
    block: type[Block] | None = None
    keys: dict[str, Term] = field(default_factory=dict)
    """What each key is given. Lowering adds `enable` and `reset` from the gate."""
    variants: dict[str, int | bool | str] = field(default_factory=dict)
    places: dict[str, Place] = field(default_factory=dict)
    term: Term | None = None
    """An expression's value, or the `Previous` that a recall gives."""
    is_event: bool = False
    specialise: Callable[[Any], Specialised] | None = None
    """For a block with equations. It takes the form of each key."""
    is_text: bool = False
    """For an input: it is compared with a word."""

    @property
    def value(self) -> Port:
        """The one output of an input, an expression or a recall."""
        return Port(self, "value")

    def place_of(self, key: str) -> Place:
        return self.places.get(key, self.place)


def fixed(value: object, text: str = "") -> Fixed:
    array = np.asarray(value, dtype=np.float64)
    return Fixed(array, text or (f"{float(array):g}" if array.ndim == 0 else "the list"))


def parts(term: Term) -> tuple[Term, ...]:
    match term:
        case Index(base) | Previous(base):
            return (base,)
        case Stack(items) | Apply(_, items):
            return items
    return ()


def with_parts(term: Term, new: Iterable[Term]) -> Term:
    """The same operation on other terms."""
    if isinstance(term, Index | Previous):
        return replace(term, base=next(iter(new)))
    if isinstance(term, Stack):
        return replace(term, items=tuple(new))
    return replace(term, arguments=tuple(new)) if isinstance(term, Apply) else term


def leaves(term: Term) -> Iterator[Term]:
    """The ports and constants in a term."""
    if isinstance(term, Fixed | Word | Broken | Port):
        yield term
    for part in parts(term):
        yield from leaves(part)


def origin_of(term: Term) -> Term | None:
    """What a constant that is folded from this term must remember."""
    has_unit = (
        isinstance(p, Measure | Quoted) or (isinstance(p, Fixed) and p.origin) for p in parts(term)
    )
    return term if any(has_unit) else None


def is_view(term: Term) -> bool:
    """Whether a term is a run of cells that already exist, so that reading it costs nothing."""
    return is_view(term.base) if isinstance(term, Index) else not parts(term)


def is_alias(term: Term) -> bool:
    """Whether a term only refers to signals and computes nothing, like a bank's stacked output."""
    if isinstance(term, Stack):
        return all(map(is_alias, term.items))
    return is_view(term) or isinstance(term, Previous)


def in_samples_of(reader: Gate, onset: Term) -> Term:
    """An onset that a slower part has counted in its own steps, in those of its reader."""
    if isinstance(onset, Stack):
        return replace(onset, items=tuple(in_samples_of(reader, item) for item in onset.items))
    port = next(leaves(onset), None) if is_view(onset) else None
    ratio = port.instance.gate.stride // reader.stride if isinstance(port, Port) else 1
    return Apply("*", (onset, fixed(ratio)), onset.text) if ratio > 1 else onset
