"""Finds the value of a param at which a chain raises a given number of alarms on fixed data."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

from faultgraph.core.errors import GraphError
from faultgraph.study.estimates import Ratio

DIGITS = 6
"""Values are rounded before they are tried, so what is reported is what was measured."""
FIRST_STEP = 0.2
LONGEST_STEP = 0.7
MOST_STEPS = 36
NARROWEST = 1e-5
TOLERANCE = 0.2
"""A count is near enough within this share of its own standard deviation."""


class OutOfReach(Exception):
    """No value gives the count."""


@dataclass
class Search:
    """Works on a position: the logarithm of the value, or for a signed param the value itself."""

    measure: Callable[[float], Ratio]
    """The alarms at a value. It raises GraphError for a value that the graph refuses."""
    is_positive: bool
    samples: float
    """Counts are scaled to so many samples, as a chain that trips shortens its own healthy time."""
    quieter: int = 1
    """1 if a higher value means fewer alarms, else -1."""
    tried: dict[float, Ratio] = field(default_factory=dict)
    refusal: str = ""

    def value(self, position: float) -> float:
        return float(f"{math.exp(position) if self.is_positive else position:.{DIGITS}g}")

    def position(self, value: float) -> float:
        return math.log(value) if self.is_positive else value

    def count(self, position: float) -> float | None:
        value = self.value(position)
        if value not in self.tried:
            try:
                self.tried[value] = self.measure(value)
            except GraphError as error:
                self.refusal = str(error)
                return None
        return self._scaled(self.tried[value])

    def _scaled(self, alarms: Ratio) -> float:
        return alarms.amount * (self.samples / alarms.base) if alarms.base else 0.0

    def orient(self, start: float) -> None:
        """Find out which way is quieter."""
        middle = self.count(start) or 0.0
        ups, downs = self._walk(start, 1, FIRST_STEP), self._walk(start, -1, FIRST_STEP)
        up = down = middle
        for _ in range(MOST_STEPS):
            up, down = next(ups, (0, up))[1], next(downs, (0, down))[1]
            if abs(math.log((up + 5) / (down + 5))) > 0.5:
                self.quieter = 1 if up < down else -1
                return
        raise OutOfReach

    def solve(self, target: float, start: float, slope: float | None = None) -> float:
        """The position at which the count is `target`.

        `slope`, if known, is how far the position moves as the count falls by a factor of e.
        """
        tolerance = max(TOLERANCE * math.sqrt(target), 0.5)
        count = self.count(start)
        if count is None:
            raise OutOfReach
        step = FIRST_STEP if slope is None else abs(slope * math.log((count + 0.5) / target))
        if max(map(self._scaled, self.tried.values())) < target - tolerance:
            # A condition that is always true alarms only once, so more may lie either way.
            walks = (self._walk(start, way, step) for way in (-self.quieter, self.quieter))
            if not any(count >= target - tolerance for walk in walks for _, count in walk):
                raise OutOfReach
        noisy, quiet = self._bracket(target - tolerance)
        if quiet is None and noisy[1] > target + tolerance:
            walk = self._walk(noisy[0], self.quieter, step)
            if not any(count <= target + tolerance for _, count in walk):
                raise OutOfReach
        for attempt in range(2 * MOST_STEPS):
            noisy, quiet = self._bracket(target - tolerance)
            if quiet is None or noisy[1] <= target + tolerance:
                return noisy[0]
            if abs(quiet[0] - noisy[0]) < NARROWEST:
                break
            # The logarithm of the count is nearly straight. Halving now and then is the safeguard.
            share = math.log(noisy[1] / target) / math.log(noisy[1] / max(quiet[1], 0.25))
            share = 0.5 if attempt % 3 == 2 else min(max(share, 0.05), 0.95)
            self.count(noisy[0] + share * (quiet[0] - noisy[0]))
        assert quiet is not None
        return quiet[0]

    def _bracket(self, least: float) -> tuple[tuple[float, float], tuple[float, float] | None]:
        """The quietest point with at least so many alarms, and the next point beyond it."""
        points = [(self.position(value), self._scaled(each)) for value, each in self.tried.items()]
        points.sort(reverse=self.quieter < 0)
        last = max(i for i, (_, count) in enumerate(points) if count >= least)
        return points[last], points[last + 1] if last + 1 < len(points) else None

    def _walk(self, position: float, way: int, step: float) -> Iterator[tuple[float, float]]:
        """Ever longer steps in one direction, which shorten where the graph refuses the value."""
        step = max(step, 10 * NARROWEST)
        for _ in range(MOST_STEPS):
            step = min(step, LONGEST_STEP) if self.is_positive else step
            count = self.count(position + way * step)
            if count is None:
                step /= 3.0
            else:
                position += way * step
                step *= 1.6
                yield position, count
