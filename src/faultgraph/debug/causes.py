"""What `why` answers with: a tree of values, each above those that it was made from."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from math import isnan

import numpy as np

from faultgraph.core.block import Array, Labels
from faultgraph.debug.wording import Value, brief, listed, number

MOST_COMPARISONS = 3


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
    """A signal at one sample, with what it was made from: a node of the tree that `why` gives.

    Examples:
        >>> debugger = fg.Debugger("examples/missed_alarm.yaml", "examples/data/nile.csv")
        >>> _ = debugger.goto(31)
        >>> detector = debugger.why().causes[0]
        >>> detector.signal, detector.comparisons[0].holds
        ('detector.alarm', False)
    """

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
    has_gist: bool = False
    """At the root: its notes say enough, so a short explanation leaves the tree out."""

    def walk(self) -> Iterator[Cause]:
        """Every item of the tree, each before its causes."""
        yield self
        for cause in self.causes:
            yield from cause.walk()

    def __repr__(self) -> str:
        return "\n".join(tree(self))


def value_of(array: Array) -> Value:
    return array.copy() if array.ndim else float(array)


def most_telling_first(comparisons: Iterable[Comparison]) -> list[Comparison]:
    """Those that hold, then the others by how nearly they do."""
    return sorted(comparisons, key=lambda each: (not each.holds, isnan(each.margin), each.margin))


def comparison(item: Comparison) -> str:
    digits = next((n for n in range(4, 18) if number(item.left, n) != number(item.right, n)), 4)
    sides = f"{number(item.left, digits)} {item.operator} {number(item.right, digits)}"
    if np.isnan(item.left) or np.isnan(item.right):
        verdict = "is unknown"
    elif item.operator in ("==", "!=") or item.left == item.right:
        verdict = "holds" if item.holds else "fails"
    else:
        verdict = f"{'holds, by' if item.holds else 'fails, short by'} {number(item.margin)}"
    return f"{item.text}{f' for {item.label}' if item.label else ''}: {sides} {verdict}"


def tree(root: Cause, most: int | None = None) -> list[str]:
    """The lines of an explanation, cut at a depth that leaves about `most` items."""
    if root.has_gist and most is not None:
        return [*_lines(root, None, "", "", 0), "Add `all` to follow the wires."]
    depth, level, count = 0, root.causes, 1
    while level and (most is None or depth < 3 or count + len(level) <= most):
        depth, count = depth + 1, count + len(level)
        level = [cause for item in level for cause in item.causes]
    lines = list(_lines(root, None, "", "", depth))
    if level:
        lines.append("... leads further: ask why of that signal, or add `all`.")
    if origin := root.origin:
        lines.append(began(origin))
    return lines


def began(origin: Cause) -> str:
    what = "NaN" if np.isnan(origin.value).any() else "infinity"
    if origin.sample < 0 or origin.source == "start value":
        return f"The {what} began as the initial value of {origin.signal}."
    start = f"The {what} began at sample {origin.sample}"
    if origin.node is None:
        return f"{start}, where the input {origin.signal} is missing in the data."
    port = origin.signal.removeprefix(f"{origin.node}.")
    place = origin.node if port == origin.node else f"block {origin.node}, port {port}"
    inputs = f", from {listed(origin.constants)}" if origin.constants else ""
    return f"{start} in {place} ({origin.source}){inputs}."


def _lines(item: Cause, above: Cause | None, first: str, rest: str, depth: int) -> Iterator[str]:
    when = "" if above and above.sample == item.sample else f" at sample {item.sample}"
    if item.source == "alarm" and above is None:
        yield f"alarm {item.signal} {'fired' if item.value else 'did not fire'}{when}"
    else:
        key = f"{item.key}: " if item.key else ""
        source = f"  ({item.source})" if item.source else ""
        more = " ..." if item.causes and not depth else ""
        value = f"{brief(item.value)}{when if item.sample >= 0 else ''}"
        yield f"{first}{key}{item.signal} = {value}{source}{more}"
    causes = item.causes if depth else []
    for line in _details(item):
        yield f"{rest}{'│ ' if causes else '  '}{line}"
    for cause in causes:
        branch, below = ("└─ ", "   ") if cause is causes[-1] else ("├─ ", "│  ")
        yield from _lines(cause, item, rest + branch, rest + below, depth - 1)


def _details(item: Cause) -> Iterator[str]:
    for text in dict.fromkeys(each.text for each in item.comparisons):
        elements = most_telling_first(each for each in item.comparisons if each.text == text)
        yield from map(comparison, elements[:MOST_COMPARISONS])
        if others := elements[MOST_COMPARISONS:]:
            holding = sum(each.holds for each in others) or "none"
            yield f"and {len(others)} more, of which {holding} hold{'s' * (holding in (1, 'none'))}"
    yield from item.notes
    if item.constants:
        yield f"with {listed(item.constants)}"
    if item.state:
        yield f"state {listed(item.state)}"
