"""What a chain called each kind of change: a confusion matrix."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

UNKNOWN, MISSED = "unknown", "missed"

Calls = Mapping[tuple[str, str | None], int]
"""How often a change of each name got each `kind`, or None for no alarm."""


class Confusion(NamedTuple):
    changes: list[str]
    kinds: list[str]
    """The changes' names, any other kinds that were given, and last `missed`."""
    counts: list[list[int]]
    """A row for each change, and a column for each kind."""

    @classmethod
    def of(cls, calls: Calls, names: Sequence[str]) -> "Confusion":
        changes = list(dict.fromkeys([*names, *sorted(change for change, _ in calls)]))
        others = sorted({kind for _, kind in calls if kind is not None} - {*changes, UNKNOWN})
        kinds = list(dict.fromkeys([*changes, *others, UNKNOWN]))
        counts = [[calls.get((change, kind), 0) for kind in (*kinds, None)] for change in changes]
        return cls(changes, [*kinds, MISSED], counts)

    def lines(self) -> list[str]:
        """A column of a change's name has its number instead, to keep the table narrow."""
        numbers = [str(number + 1) for number in range(len(self.changes))]
        rows = [["true \\ named", *numbers, *self.kinds[len(numbers) :]]]
        for number, change, counts in zip(numbers, self.changes, self.counts, strict=True):
            rows.append([f"{number} {change}", *(f"{n:,}" if n else "." for n in counts)])
        first, *widths = [max(3, *map(len, column)) for column in zip(*rows, strict=True)]
        return ["  ".join([row[0].ljust(first), *map(str.rjust, row[1:], widths)]) for row in rows]
