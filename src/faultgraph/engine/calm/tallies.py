"""Turns the tests at each sample of a stretch into a few running values, judged at its end."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import reduce
from math import inf

from faultgraph.engine.calm.algebra import Quantity, in_order, reached
from faultgraph.engine.calm.recurrence import Recurrence
from faultgraph.engine.translate.form import FLAG, NUMBER

_SWAPPED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}


class Tallies:
    """Their cells lie after the buffer's."""

    def __init__(self, recurrence: Recurrence) -> None:
        self.recurrence = recurrence
        self.algebra = algebra = recurrence.algebra
        self.initial: dict[int, Quantity] = {}
        self.after: dict[int, Quantity] = {}
        self._changing = {algebra.cell(i) for i in (*recurrence.after, *recurrence.fed)}
        for each in in_order(reached(recurrence.troubles)):
            if not self._changing.isdisjoint(each.operands):
                self._changing.add(each)
        finite: list[Quantity] = []
        fixed, troubles, others = [], [], []
        limits: dict[tuple[str, Quantity], list[Quantity]] = defaultdict(list)
        for flag in self._apart(recurrence.troubles):
            name, operands = flag.operator, flag.operands
            if self._is_fixed(flag):
                fixed.append(flag)
            elif name == "not" and operands[0].operator == "isfinite":
                finite += operands[0].operands
            elif name in _SWAPPED and operands[0].kind == NUMBER and self._is_fixed(operands[1]):
                limits[name, operands[1]].append(operands[0])
            elif name in _SWAPPED and operands[0].kind == NUMBER and self._is_fixed(operands[0]):
                limits[_SWAPPED[name], operands[0]].append(operands[1])
            else:
                others.append(flag)
        for (name, limit), values in limits.items():
            extreme = self._tally(*(("max", -inf) if ">" in name else ("min", inf)), values)
            troubles.append(algebra.test(name, extreme, limit))
        if others:
            marks = algebra.choice(algebra.any_of(others), *map(algebra.literal, (1.0, 0.0)))
            troubles.append(algebra.holds(self._tally("max", 0.0, [marks])))
        troubles += map(algebra.is_missing, self._witnesses(finite))
        self.must_fail = algebra.any_of(fixed)
        """Whether the first sample is not calm, by cells that no calm sample changes."""
        self.has_failed = algebra.any_of(troubles)
        """Whether any sample was not calm, from the cells before the last."""

    def _apart(self, flags: Iterable[Quantity]) -> list[Quantity]:
        """Flags of which any holds if any of these does, with no `or` among them."""

        def sides(flag: Quantity) -> Iterable[Quantity]:
            if flag.operator == "not" and flag.operands[0].operator == "&":
                return [*map(self.algebra.negated, flag.operands[0].operands)]
            return flag.operands if flag.operator == "|" and flag.kind == FLAG else ()

        return [flag for flag in in_order(reached(flags, sides)) if not sides(flag)]

    def _is_fixed(self, quantity: Quantity) -> bool:
        return self._changing.isdisjoint((quantity, *quantity.operands))

    def _tally(self, name: str, initial: float, values: Iterable[Quantity]) -> Quantity:
        algebra, cell = self.algebra, len(self.recurrence.cells) + len(self.after)
        self.initial[cell] = algebra.literal(initial)
        self.after[cell] = reduce(
            lambda a, b: algebra.operation(name, NUMBER, a, b), values, algebra.cell(cell)
        )
        return self.after[cell]

    def _witnesses(self, numbers: list[Quantity]) -> list[Quantity]:
        """Values that are finite after the last sample only if these were at each.

        A NaN or an infinity spoils all that is made from it. If it so reaches a cell that spoils
        itself in the next sample, or another such cell, it is still there at the end. Only what
        reaches none needs a running sum.
        """
        finite, after = reached(numbers, _spoilers), self.recurrence.after
        lasting = {i for i in self.recurrence.carried() if after[i] in finite}
        while True:
            shown = reached((after[i] for i in lasting), _spoilers)
            kept = {i for i in lasting if self.algebra.cell(i) in shown}
            if kept == lasting:
                break
            lasting = kept
        shown |= reached((each for number in numbers for each in _spoilers(number)), _spoilers)
        rest = [each for each in numbers if each not in shown]
        return [after[i] for i in sorted(lasting)] + ([self._tally("+", 0.0, rest)] if rest else [])


def _spoilers(quantity: Quantity) -> Iterator[Quantity]:
    """The operands that are finite whenever it is."""
    if quantity.kind == NUMBER and quantity.operator in ("+", "-", "*", "negative", "abs", "sqrt"):
        yield from quantity.operands
    elif quantity.kind == NUMBER and quantity.operator == "/":
        yield quantity.operands[0]
