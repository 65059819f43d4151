from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flushed
from faultgraph.core.block import Block, Input, Output, Setting, SettingError, State, missing

FRACTIONS = 3
"""A period is compared with its half and its third."""
CYCLES = 7.0
"""How many cycles the spreads are averaged over."""
DIP, DOUBT = 0.8, 0.3
"""After k cycles of differences, a period needs a relative spread below DIP - DOUBT / k."""
OUTLIER = 20.0
"""A difference counts for at most this many of the largest spread."""


class ExpectedSeason(Block):
    """Tells whether a signal repeats with one of a few expected periods, such as a day and a week.

        spread(p) = mean |d - mean d|,  with d = x(t) - x(t - p)

    From its second cycle on, a period is accepted if its spread is well below those of its half
    and its third, and below that of the shorter period that was accepted. It is given up when it
    is no better than they are. Unlike `season_finder`, it costs no more for a long period.
    A missing sample keeps its place in the cycle.
    """

    x = Input()
    periods = Setting("n", at_least=0, doc="In whole samples, shortest first. Under 4 is none.")

    period = Output(initial=1.0, doc="The longest that is accepted; 1 while there is none.")

    past = State("room", initial=np.nan, doc="A ring of past x.")
    seen = State(integer=True)
    counts = State("n", FRACTIONS)
    means = State("n", FRACTIONS)
    spreads = State("n", FRACTIONS, doc="At each period, its half and its third.")
    accepted = State("n")

    example = {"x": "y", "periods": [4, 12]}

    def sizes(self) -> Mapping[str, int]:
        return {"room": int(max(self.periods)) + 1}

    def setup(self) -> None:
        if (self.periods % 1).any():
            raise SettingError("periods", "expected whole numbers of samples.")

    def step(self) -> None:
        self.past[self.seen % len(self.past)] = self.x
        self.period, shorter = 1.0, np.inf
        for i in range(len(self.periods)):
            period = int(self.periods[i])
            if FRACTIONS < period <= self.seen:
                self.measure(i, period)
                spread, cycles = self.spreads[i, 0], self.counts[i, 0] / period
                rival = min(0.5 * (self.spreads[i, 1] + self.spreads[i, 2]), shorter)
                if self.seen >= 2 * period and spread * cycles < (DIP * cycles - DOUBT) * rival:
                    self.accepted[i] = 1.0
                elif spread > rival:
                    self.accepted[i] = 0.0
                if self.accepted[i] > 0.0:
                    self.period, shorter = period, spread
        self.seen += 1

    def measure(self, i: int, period: int) -> None:
        limit = OUTLIER * max(self.spreads[i, 0], self.spreads[i, 1], self.spreads[i, 2])
        for k in range(FRACTIONS):
            earlier = self.past[(self.seen - period // (k + 1)) % len(self.past)]
            surprise = self.x - earlier - self.means[i, k]
            if missing(surprise):
                continue
            self.counts[i, k] = count = min(self.counts[i, k] + 1.0, CYCLES * period)
            if abs(surprise) > limit > 0.0 and count > FRACTIONS:
                surprise *= limit / abs(surprise)
            self.means[i, k] = flushed(self.means[i, k] + surprise / count)
            if count > 1.0:
                spread = self.spreads[i, k]
                self.spreads[i, k] = flushed(spread + (abs(surprise) - spread) / (count - 1.0))
