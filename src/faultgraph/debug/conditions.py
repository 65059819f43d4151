"""Which parts of an expression decided its value, and how its comparisons stand."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from faultgraph.core.block import Array, Labels
from faultgraph.debug.arrays import holds
from faultgraph.debug.causes import Comparison
from faultgraph.graph.expressions.formula import COMPARISONS, Form
from faultgraph.graph.expressions.terms import Apply, Fixed, Previous, Term, is_view, parts


class Reasoning:
    def __init__(
        self, term: Term, read: Callable[[Term, int], Array], form_of: Callable[[Term], Form]
    ) -> None:
        """`read` gives the value of a part of the term, so many samples ago."""
        self.read, self.form_of = read, form_of
        self.comparisons: list[Comparison] = []
        self.operands: list[tuple[Term, int]] = []
        """The signals that mattered, each with how many samples ago."""
        self.visit(term, 0, True)

    def visit(self, term: Term, lag: int, matters: bool) -> None:
        if is_view(term):
            known = [(each.text, ago) for each, ago in self.operands]
            if matters and not isinstance(term, Fixed) and (term.text, lag) not in known:
                self.operands.append((term, lag))
            return
        if isinstance(term, Apply) and term.operator in COMPARISONS:
            left, right = (self.read(side, lag) for side in term.arguments)
            outcome, labels = self.read(term, lag), self.form_of(term).labels
            self.comparisons += compared(term.text, left, term.operator, right, outcome, labels)
        for part, decides in zip(parts(term), self.deciding(term, lag), strict=True):
            self.visit(part, lag + isinstance(term, Previous), matters and decides)

    def deciding(self, term: Term, lag: int) -> list[bool]:
        """A false `and` is down to its false parts, and a true `or` to its true ones."""
        everything = [True] * len(parts(term))
        if not isinstance(term, Apply) or term.operator not in ("and", "or", "where"):
            return everything
        truths = [holds(self.read(part, lag)) for part in term.arguments]
        if term.operator == "where":
            return [True, bool(truths[0].any()), not truths[0].all()]
        if holds(self.read(term, lag)).any() == (term.operator == "and"):
            return everything
        if term.operator == "or":
            return [bool(truth.any()) for truth in truths]
        # Vectors can each be true somewhere, and yet nowhere together.
        never = [not truth.any() for truth in truths]
        return never if any(never) else [not truth.all() for truth in truths]


def compared(
    text: str, left: Array, operator: str, right: Array, outcome: ArrayLike, labels: Labels
) -> list[Comparison]:
    """A comparison for each element."""
    lefts, rights, truths = np.broadcast_arrays(left, right, holds(outcome))
    return [
        Comparison(text, float(lefts[i]), operator, float(rights[i]), bool(truths[i]), label)
        for i, label in zip(np.ndindex(truths.shape), names(truths.shape, labels), strict=True)
    ]


def names(shape: tuple[int, ...], labels: Labels) -> list[str]:
    """What to call each element: its label, or else its index."""
    if len(shape) == 1 and len(labels) == shape[0]:
        return list(labels)
    return [str(list(index)) if index else "" for index in np.ndindex(shape)]
