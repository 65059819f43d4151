"""How much code a routine or a loop would become, which decides what is inlined and unrolled."""

from collections.abc import Sequence
from functools import lru_cache
from math import isfinite

from faultgraph.engine.translate.form import (
    Call,
    Count,
    Invoke,
    Routine,
    Statement,
    bodies,
    inputs,
    parts,
)

LARGEST_LOCAL = 16
"""Elements. A larger slot stays in the buffer."""
HEAVIEST_INLINED = 600
"""Statements and operands. The call of a heavier routine costs little beside its work."""
SMALL_GRAPH = 3500
"""The same, in all its steps. Up to `online_lasso`, heavy steps are worth inlining too."""
MOST_UNROLLED = 6000
MOST_UNROLLED_IF_WIDE = 500
"""The same, in a nest of loops. Unrolling more costs seconds of compiling, and gains little."""
WIDE = 5000
"""Cells in the buffer. A wider graph has many nests, and most are long enough to be vectorised."""


def is_light(routine: Routine) -> bool:
    return not routine.is_seldom and _size_of(routine, False) <= HEAVIEST_INLINED


def size_of(steps: Sequence[Routine]) -> float:
    return sum(_size_of(step, False) for step in steps)


def is_long(loop: Count, cells: int) -> bool:
    most = MOST_UNROLLED_IF_WIDE if cells > WIDE else MOST_UNROLLED
    return _trips(loop) * size_in_line(loop.body) > most


def size_in_line(body: Sequence[Statement]) -> float:
    """With its loops unrolled and its light routines inlined."""
    return _size(body, True)


@lru_cache(maxsize=4096)
def _size_of(routine: Routine, is_unrolled: bool) -> float:
    return _size(routine.body, is_unrolled)


def _size(body: Sequence[Statement], is_unrolled: bool) -> float:
    size = 0.0
    for each in body:
        items = [each, *parts(inputs(each))]
        called = [x.routine for x in items if isinstance(x, Invoke | Call) and is_light(x.routine)]
        size += len(items) + sum(_size_of(routine, is_unrolled) for routine in called)
        inner = sum(_size(part, is_unrolled) for part in bodies(each))
        size += inner * _trips(each) if is_unrolled and isinstance(each, Count) else inner
    return size


def _trips(loop: Count) -> float:
    """The most, or 1 if that is unknown, since such a loop is not unrolled."""
    low, high = loop.counter.bounds
    return max(high - low + 1, 1) if isfinite(high - low) else 1
