from collections.abc import Iterator, Mapping

from faultgraph.blocks.filters._median import median
from faultgraph.core.block import Block, Input, Output, Scratch, Setting, State, missing


class Deseason(Block):
    """Takes a repeating pattern out of a signal, and leaves its level, trend and noise.

        season(t)   = median over the last `cycles` cycles k of
                      x(t - k period) - the mean of the one cycle of x that is centred there
        adjusted(t) = x(t) - season(t)

    The centred mean follows a trend, and the median ignores the one cycle that a step or an
    outlier has spoilt. With `period` 1, or until a cycle and a half have passed, x goes through
    untouched. A missing sample gives a missing output, and keeps its place in the cycle.

    Source: the classical decomposition by moving averages, made causal.
    """

    x = Input()
    period = Input(default=1, at_least=0, doc="In whole samples. It may change as the graph runs.")
    longest = Setting(default=60, at_least=1, at_most=100_000, doc="The longest period.")
    cycles = Setting(default=7, at_least=1, at_most=100, doc="How many cycles to learn from.")

    adjusted = Output(may_be_missing=True, doc="x less the season.")
    season = Output(doc="The pattern, about a mean of 0.")
    removed = Output(initial=1.0, doc="The period that is being taken out; 1 for none.")

    history = State("room", doc="A ring of past x, less `origin`, with the gaps filled.")
    origin = State(doc="The first x, taken off so that an offset costs no precision.")
    level = State(doc="The latest `adjusted`, less `origin`. With the season, it fills a gap.")
    seen = State(integer=True)
    deviations = Scratch("cycles")

    example = {"x": "y", "period": 4, "longest": 4, "cycles": 3}

    def sizes(self) -> Mapping[str, int]:
        return {"room": (self.cycles + 1) * self.longest}

    def step(self) -> None:
        period = int(self.period) if 2.0 <= self.period <= self.longest else 1
        cycles = min(self.cycles, (self.seen - period // 2) // period) if period > 1 else 0
        self.season, self.removed = 0.0, 1.0
        if cycles > 0:
            for k in range(cycles):
                self.deviations[k] = self.deviation((k + 1) * period, period)
            self.season, self.removed = median(self.deviations, cycles), period
        self.adjusted = self.x - self.season
        if missing(self.x) and self.seen == 0:
            return
        if self.seen == 0:
            self.origin = self.x
        if not missing(self.x):
            self.level = self.x - self.origin - self.season
        self.history[self.seen % len(self.history)] = self.level + self.season
        self.seen += 1

    def remarks(self) -> Iterator[str]:
        if self.period >= 2.0 and self.removed == 1.0:
            yield (
                f"a period of {self.period:g} needs more than {1.5 * self.period:.0f} samples and "
                f"there were {self.seen}, so the season was not learnt."
                if self.period <= self.longest
                else f"the period of {self.period:g} is above `longest`, so it was left in."
            )

    def ago(self, lag: int) -> float:
        value: float = self.history[(self.seen - lag) % len(self.history)]
        return value

    def deviation(self, lag: int, period: int) -> float:
        """An even period has no middle sample, so its two ends count half each."""
        half = period // 2
        total = 0.0 if period % 2 else -0.5 * (self.ago(lag - half) + self.ago(lag + half))
        for k in range(lag - half, lag + half + 1):
            total += self.ago(k)
        return self.ago(lag) - total / period
