from collections.abc import Iterator

import numpy as np

from faultgraph.core.block import Block, Input, Output, State, missing, rarely
from faultgraph.core.wording import counted

HUGE = 1e18
"""Loggers write the largest integer, 1e20, 3.4e38, 1e300 and the like for a bad reading."""
LEAP = 1e6
"""Hardly a sensor has this range, and least squares soon recovers from a smaller spike."""
LASTING = 3.0


class SkipOverloads(Block):
    """Turns overload codes, such as 3.4e38, into missing samples, and says so after the run.

    One such value would swamp a recursion's sums for thousands of samples, or for good. A value is
    skipped if it is over a million times as large as all before it. The first that is not zero is
    skipped if it is over 1e18. The third in a row is believed, unless it is one code over 1e18 that
    repeats. The signal is not delayed. For ordinary spikes, see `despike`.
    """

    x = Input("n")

    value = Output("n", may_be_missing=True, doc="x, or NaN in place of an overload.")

    first = State("n", doc="The size of the first value that was let through, zeros aside.")
    limit = State("n", doc="A million times the largest size since then.")
    doubted = State("n", doc="How many readings in a row have been beyond it.")
    code = State("n", doc="The size of the latest of those.")
    count = State(doc="How many values have been skipped.")
    latest = State(doc="The sample of the last.")

    example = {"x": "x * where(sample == 50, 1e35, 1)"}

    def step(self) -> None:
        # All are tested first, so that the usual sample needs one branch.
        is_any_beyond = False
        for i in range(len(self.x)):
            self.value[i] = self.x[i]
            is_any_beyond |= not abs(self.x[i]) <= self.limit[i]
        if not rarely(is_any_beyond):
            for i in range(len(self.x)):
                self.follow(i)
            return
        for i in range(len(self.x)):
            size = abs(self.x[i])
            if size <= self.limit[i]:
                self.follow(i)
            elif missing(size) or not self.admit(i, size):
                self.value[i] = np.nan

    def follow(self, i: int) -> None:
        self.limit[i], self.doubted[i] = max(self.limit[i], LEAP * abs(self.x[i])), 0.0

    def admit(self, i: int, size: float) -> bool:
        """Whether to believe a value beyond the limit."""
        is_held_code = size >= HUGE and size == self.code[i]
        self.doubted[i], self.code[i] = 0.0 if is_held_code else self.doubted[i] + 1.0, size
        first = self.first[i]
        is_huge = size >= (LEAP * first if first else HUGE)
        if is_huge and self.doubted[i] < LASTING:
            self.count, self.latest = self.count + 1.0, self.sample
            return False
        if first:
            self.limit[i] = LEAP * size
        else:
            self.first[i] = size
        self.doubted[i] = 0.0
        return True

    def remarks(self) -> Iterator[str]:
        if count := int(self.count):
            yield (
                f"{counted(count, 'huge value')} skipped as an overload code, "
                f"{'the latest ' * (count > 1)}at sample {self.latest:.0f}."
            )
        if np.any((self.limit > 0) & (self.first > self.limit)):
            yield (
                "the first reading was over a million times as large as any later one, and may "
                "hide every change since. Leave out that row."
            )
