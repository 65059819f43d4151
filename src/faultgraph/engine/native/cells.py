"""An index as a sum of terms, which tells whether two accesses to an array can meet."""

from collections import Counter
from math import gcd
from typing import NamedTuple

from faultgraph.engine.translate.form import Literal, Memory, Operation, Typed, Variable, parts

Term = tuple[str, ...]
"""A variable's name. Any other formula is its text and then the names in it; a constant is ()."""


class Cell(NamedTuple):
    memory: Memory
    factors: frozenset[tuple[Term, int]]

    def stays(self, counter: str) -> bool:
        return not any(counter in term for term, _ in self.factors)

    def moves_with(self, counter: str) -> bool:
        """Whether the index is the counter plus something that stays."""
        return [each for each in self.factors if counter in each[0]] == [((counter,), 1)]

    def may_be(self, other: "Cell") -> bool:
        if self.memory != other.memory:
            return False
        gap = self._less(other)
        constant, spacing = gap.pop((), 0), gcd(*gap.values())
        return (constant % spacing if spacing else constant) == 0

    def keeps_step(self, other: "Cell", counter: str, turns: int) -> bool:
        """Whether no two turns of a loop meet at these cells: they are whole rows apart."""
        both_move = self.moves_with(counter) and other.moves_with(counter)
        return both_move and not 0 < gcd(*self._less(other).values()) < turns

    def _less(self, other: "Cell") -> Counter[Term]:
        gap = Counter(dict(self.factors))
        gap.subtract(dict(other.factors))
        return gap


def cell_at(memory: Memory, index: Typed) -> Cell:
    factors: Counter[Term] = Counter()

    def add(value: Typed, times: int) -> None:
        match value:
            case Literal(constant):
                factors[()] += times * int(constant)
            case Variable(name):
                factors[name,] += times
            case Operation("+" | "-" as sign, (left, right)):
                add(left, times)
                add(right, times if sign == "+" else -times)
            case Operation("*", (factor, Literal(constant)) | (Literal(constant), factor)):
                add(factor, times * int(constant))
            case _:
                names = (each.name for each in parts([value]) if isinstance(each, Variable))
                factors[repr(value), *names] += times

    add(index, 1)
    return Cell(memory, frozenset(each for each in factors.items() if each[1]))
