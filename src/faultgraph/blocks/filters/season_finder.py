from collections.abc import Mapping

import numpy as np

from faultgraph.blocks._flushing import flush, is_flush_due
from faultgraph.core.block import Block, Input, Output, Setting, State, holds, missing

MEMORY = 400.0
"""Samples over which the differences are averaged."""
SEARCH_EVERY = 4
OUTLIER = 8.0
"""A difference counts for at most this many spreads, or this many usual moves."""
UNCLIPPED = 8.0
"""How many first differences count in full, since nothing is usual yet."""
DIP, LOST_DIP = 0.8, 0.95
"""A period needs a relative spread surely below the first, and is kept up to the second."""
DOUBT, DOUBT_PER_CYCLE = 2.0, 0.35
"""What chance can do to the relative spread of one sample, and of one cycle."""
CLEARLY = 0.7
"""A longer or a new period must have a dip of at most this share of the best so far."""
NEIGHBOURS = 8
"""A lag is judged together with those within 1 / NEIGHBOURS of it."""


class SeasonFinder(Block):
    """Finds the period of a season: a lag at which the signal comes back to where it was.

        spread(p) = mean |d - mean d|,  with d = x(t) - x(t - p)

    For noise, a trend, a random walk or a step, the spread stays level or grows with the lag.
    Only a season makes it dip. A lag is accepted if its spread is well below the mean of those of
    the shorter lags, and the fewer cycles have been seen, the deeper the dip must be. A clear
    season takes two to three cycles. The period is given up when its dip has gone.
    A missing sample keeps its place in the cycle.

    Source: the normalised difference function of de Cheveigné and Kawahara (2002).
    """

    x = Input()
    longest = Setting(default=60, at_least=2, at_most=10_000, doc="The longest period to try.")

    period = Output(initial=1.0, doc="In samples; 1 while there is no season.")

    past = State("lags", initial=np.nan, doc="x, newest first.")
    counts = State("lags")
    means = State("lags")
    spreads = State("lags")
    seen = State(integer=True)
    last = State(initial=np.nan, doc="The latest reading.")
    readings = State()
    moves = State(doc="How many of them differed from the one before.")
    usual = State(doc="The mean size of those moves.")

    example = {"x": "y", "longest": 8}

    def sizes(self) -> Mapping[str, int]:
        return {"lags": self.longest + self.longest // NEIGHBOURS + 2}

    def step(self) -> None:
        x, move, usual = self.x, abs(self.x - self.last), self.usual
        for lag in range(1, len(self.past)):
            self.measure(lag, x - self.past[lag - 1], usual)
        for lag in range(len(self.past) - 1, 0, -1):
            self.past[lag] = self.past[lag - 1]
        if holds(move):
            self.moves += 1.0
            move = min(move, OUTLIER * usual) if self.moves > UNCLIPPED else move
            self.usual += (move - usual) / min(self.moves, MEMORY)
        if not missing(x):
            self.last, self.readings = x, self.readings + 1.0
        self.past[0] = x
        self.seen += 1
        if self.seen % SEARCH_EVERY == 0:
            self.search()
        if is_flush_due(self.sample):
            flush(self.means)
            flush(self.spreads)

    def measure(self, lag: int, difference: float, usual: float) -> None:
        """It has no branch, so that several lags are taken at once."""
        surprise, spread = difference - self.means[lag], self.spreads[lag]
        weight = 0.0 if missing(surprise) else 1.0
        self.counts[lag] = count = self.counts[lag] + weight
        rate = weight / min(max(count, 1.0), MEMORY)
        limit = OUTLIER * max(usual, spread)
        limit = limit if limit > 0.0 and count > UNCLIPPED else np.inf
        surprise = min(max(surprise, -limit), limit) if weight > 0.0 else 0.0
        self.means[lag] += rate * surprise
        self.spreads[lag] = spread + (rate if count > 1.0 else 0.0) * (abs(surprise) - spread)

    def search(self) -> None:
        period, total, tried = int(self.period), 0.0, 0
        found, lowest, kept = 1, np.inf, np.inf
        for lag in range(1, min(self.longest, self.seen // 2) + 1):
            count, spread = self.counts[lag], self.spreads[lag]
            if count < lag:
                continue
            if total > 0.0 and (lag == period or spread * tried < DIP * total):
                dip = spread * tried / total
                # A signal that seldom moves, such as a count of rare events, has shown little.
                worth = min(count, MEMORY) * self.moves / self.readings
                bound = dip + DOUBT / np.sqrt(worth) + DOUBT_PER_CYCLE * lag / count
                kept = dip if lag == period else kept
                if bound < DIP and bound < CLEARLY * lowest:
                    found, lowest = lag, bound
            total, tried = total + spread, tried + 1
        if kept > LOST_DIP or lowest < CLEARLY * kept:
            period = found
        self.period = period
        for lag in (period - 1, period + 1):
            if NEIGHBOURS <= lag <= self.longest and self.is_nearer(lag, period):
                self.period = lag

    def is_nearer(self, lag: int, period: int) -> bool:
        """A smooth season has a flat dip, whose middle is best told from its sides."""
        spreads, reach, there, here = self.spreads, period // NEIGHBOURS, 0.0, 0.0
        if self.counts[lag] < 0.5 * self.counts[period]:  # regular gaps hide some lags
            return False
        for k in range(-reach, reach + 1):
            there += spreads[lag + k] * (reach + 1 - abs(k))
            here += spreads[period + k] * (reach + 1 - abs(k))
        return there < 0.99 * here and bool(spreads[lag] < 1.1 * spreads[period])
