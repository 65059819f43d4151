"""What `why` answers with: a tree of values, each above those that it was made from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import isnan

from faultgraph.core.block import Array, Labels

Value = float | Array


@dataclass(frozen=True)
class Comparison:
    """One element of a comparison, in an expression or of a detector's statistic."""

    text: str
    left: float
    operator: str
    right: float
    holds: bool
    label: str = ""
    """The element, if the comparison is of vectors."""

    @property
    def margin(self) -> float:
        """How far it is from the other outcome. NaN if a side is missing."""
        return abs(self.left - self.right)


@dataclass
class Cause:
    signal: str
    node: str | None
    """The path of the node that wrote it. None for data, constants and typed expressions."""
    sample: int
    value: Value
    labels: Labels = ()
    key: str = ""
    """The input by which it reaches the block above it in the tree."""
    source: str = ""
    """The type of its block, or the text of its expression."""
    comparisons: list[Comparison] = field(default_factory=list)
    constants: dict[str, Value] = field(default_factory=dict)
    """The inputs of its block that are not wired."""
    state: dict[str, Value] = field(default_factory=dict)
    """A detector's state after the sample."""
    notes: list[str] = field(default_factory=list)
    causes: list[Cause] = field(default_factory=list)
    origin: Cause | None = None
    """At the root: where a NaN or infinity in the tree began."""

    def walk(self) -> Iterator[Cause]:
        """Every item of the tree, each before its causes."""
        yield self
        for cause in self.causes:
            yield from cause.walk()

    def __repr__(self) -> str:
        from faultgraph.debug.wording import tree

        return "\n".join(tree(self))


def value_of(array: Array) -> Value:
    return array.copy() if array.ndim else float(array)


def most_telling_first(comparisons: Iterable[Comparison]) -> list[Comparison]:
    """Those that hold, then the others by how nearly they do."""
    return sorted(comparisons, key=lambda each: (not each.holds, isnan(each.margin), each.margin))
