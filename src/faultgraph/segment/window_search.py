"""The window-norm problem solved by search, which is exact where the MILP counts change times.

Any part of a feasible segment is feasible, so greedy segments from the end bound the number of
changes from below, and where each may lie. It is only a bound, because a window that straddles a
change couples its two segments. A depth-first search then settles the rest.
"""

import math
from collections.abc import Callable
from itertools import islice

import numpy as np

from faultgraph.segment.partition import by_count, refit
from faultgraph.segment.window_norm import TOLERANCE, NormFitter


class WindowSearch:
    """Holds the best answer so far in `changes`, so that giving up loses nothing."""

    def __init__(self, fitter: NormFitter, guess: list[int]) -> None:
        self.fitter = fitter
        self.length = len(fitter.y)
        self.guess = guess
        self.changes: list[int] | None = None
        self.fewest = 0
        """No fewer changes than this can meet a fixed bound."""
        self._partitions = by_count(fitter.phi, fitter.y, 1)
        self._least_squares: list[list[int]] = []

    def fixed(self, bound: float) -> None:
        """The fewest changes that keep the norm within the bound."""
        if self._fits(self.guess, bound):
            self.changes = self.guess
        level = _Level(self.fitter, bound)
        while not level.may_do_with(self.fewest):
            self.fewest += 1
        while self.changes is None or self.fewest < len(self.changes):
            if self._fits(candidate := self._best_fit(self.fewest), bound):
                self.changes = candidate
                return
            if self.changes is None:
                self.changes = level.greedy()
            elif (found := level.solve(0, self.fewest)) is not None:
                self.changes = found
            else:
                self.fewest += 1

    def free(self, weight: float) -> None:
        """The least value of changes + weight * norm."""
        best = math.inf

        def offer(changes: list[int]) -> None:
            nonlocal best
            value = len(changes) + weight * self.fitter.least([0, *changes, self.length])
            if value < best:
                best, self.changes = value, changes

        offer(self.guess)
        for count in range(self.length):
            while (bound := (best - count) / weight * (1 - 1e-5) - 10 * TOLERANCE) >= 0:
                level = _Level(self.fitter, bound)
                if not level.may_do_with(count):
                    break
                found: list[int] | None = self._best_fit(count)
                if not self._fits(self._best_fit(count), bound):
                    found = level.solve(0, count)
                if found is None:
                    break
                offer(found)
            if count + 1 >= best:
                return

    def polish(self, bound: float) -> None:
        """Many answers tie. Move towards least squares for as long as the bound allows it."""
        assert self.changes is not None
        if self.changes == self.guess:
            return
        if self._fits(best := self._best_fit(len(self.changes)), bound):
            self.changes = best
            return
        # Twice over, since one move makes room for another.
        for index in 2 * list(range(len(best))):
            start, place, end = [0, *self.changes, self.length][index : index + 3]
            phi, y = self.fitter.phi[start:end], self.fitter.y[start:end]
            ideal = start + next(islice(by_count(phi, y, 1), 1, None))[0]
            cost = np.sum(refit(phi, y, [place - start])[1] ** 2)
            for trial in dict.fromkeys(round(at) for at in np.linspace(ideal, place, 6)):
                moved = [*self.changes[:index], trial, *self.changes[index + 1 :]]
                better = np.sum(refit(phi, y, [trial - start])[1] ** 2) < cost
                if better and self._fits(moved, bound):
                    self.changes = moved
                    break

    def _fits(self, changes: list[int], bound: float) -> bool:
        return self.fitter.fits([0, *changes, self.length], bound)

    def _best_fit(self, count: int) -> list[int]:
        """The least-squares partition with so many changes."""
        while count != len(self.guess) and len(self._least_squares) <= count:
            self.fitter.check_time()
            self._least_squares.append(next(self._partitions))
        return self.guess if count == len(self.guess) else self._least_squares[count]


class _Level:
    """The search at one value of the bound."""

    def __init__(self, fitter: NormFitter, bound: float) -> None:
        self.fitter, self.bound = fitter, bound
        self.length = len(fitter.y)
        self.earliest = [self.length]
        """Entry j: no tail of the record that starts sooner can do with j segments."""
        self.solved: dict[tuple[int, int], list[int] | None] = {}

    def may_do_with(self, count: int) -> bool:
        """Whether the greedy bound allows so few changes."""
        while len(self.earliest) <= count + 1:
            self.earliest.append(self._reach_back(self.earliest[-1]))
        return self.earliest[count + 1] == 0

    def greedy(self) -> list[int]:
        """An answer that keeps the bound, perhaps with changes to spare."""
        edges = [0]
        while edges[-1] < self.length:
            edges.append(max(self._reach(edges), edges[-1] + 1))
        return edges[1:-1]

    def solve(self, start: int, count: int) -> list[int] | None:
        """At most `count` changes for the tail from `start` taken alone, or None."""
        self.may_do_with(count)
        if (start, count) not in self.solved:
            self.solved[start, count] = self._complete([start], count)
        return self.solved[start, count]

    def _complete(self, edges: list[int], count: int) -> list[int] | None:
        """The changes that are still to come after segments that start at these edges."""
        if self._fits([*edges, self.length]):
            return []
        if count == 0:
            return None
        for change in range(self._reach(edges), max(edges[-1], self.earliest[count] - 1), -1):
            rest = self.solve(change, count - 1)
            if rest is None:
                # What fails with no past fails with any, and so does every longer tail.
                self.earliest[count] = change + 1
                return None
            if not self._fits([*edges, change, *rest, self.length]):
                rest = self._complete([*edges, change], count - 1)
            if rest is not None:
                return [change, *rest]
        return None

    def _reach(self, edges: list[int]) -> int:
        """The furthest end of the last segment."""
        room = self.length - edges[-1]
        return edges[-1] + _longest(lambda size: self._fits([*edges, edges[-1] + size]), room)

    def _reach_back(self, end: int) -> int:
        """The earliest start of one segment, taken alone."""
        return end - _longest(lambda size: self._fits([end - size, end]), end)

    def _fits(self, edges: list[int]) -> bool:
        return self.fitter.fits(edges, self.bound)


def _longest(fits: Callable[[int], bool], room: int) -> int:
    """The largest size up to `room` that fits, by growing and then by bisection."""
    good, bad = 0, room + 1
    while bad - good > 1:
        size = min(room, max(64, 4 * good)) if bad > room else (good + bad) // 2
        good, bad = (size, bad) if fits(size) else (good, size)
    return good
