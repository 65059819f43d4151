from collections.abc import Mapping

import numpy as np

from faultgraph.blocks.recipes._moments import (
    FIRST_REGRESSOR,
    TIME,
    add_sample,
    clear,
    copy,
    subtract,
)
from faultgraph.core.block import (
    Block,
    Input,
    Output,
    Scratch,
    Setting,
    State,
    any_missing,
    holds,
    missing,
)

TIE = 1e-6
"""Evidence that differs by less is equal, so that rounding decides nothing."""


class CandidateOnsets(Block):
    """Keeps a few possible onsets of a change, each with the moments of the data on either side.

    `level_split`, `variance_split` and `spectrum_split` fit regressions of y on phi to these
    moments, so a segment of any length is searched in fixed memory. Every sample becomes a
    candidate. To make room, the three candidates whose ages are closest in ratio compete, and the
    one with the least `evidence` goes. The ages thus stay spread on a logarithmic scale, while
    a true onset beats its neighbours and is kept to the sample.

    After `restart` the segment begins at `onset`, so the samples that came between a change and
    its alarm are not lost. A missing sample is skipped.
    """

    y = Input(doc="The signal.")
    phi = Input("n", optional=True, doc="Regressors, the most important first.")
    index = Input(optional=True, doc="The sample that y stands for, if it comes late.")
    evidence = Input("candidates", default=0.0, delayed=True, doc="For each candidate.")
    restart = Input(default=0.0, delayed=True, doc="True once a change has been accepted.")
    onset = Input(default=0.0, delayed=True, doc="The onset of that change.")
    candidates = Setting(default=16, at_least=4, at_most=1000, doc="How many onsets to keep.")
    warm_up = Input(default=8, at_least=1, doc="The fewest samples of a segment before an onset.")
    settling = Input(
        default=0,
        at_least=0,
        doc="How many first samples of a segment to leave out, since their lags lie before it.",
    )

    onsets = Output("candidates", initial=np.nan, may_be_missing=True, doc="NaN for a free place.")
    ages = Output("candidates", doc="How many samples each has had; 0 for a free place.")
    fresh = Output("candidates", event=True, doc="1 if it is new, or its segment has restarted.")
    before = Output("candidates", "m", "m", doc="The moments of the segment before each onset.")
    after = Output("candidates", "m", "m", doc="The moments from each onset on.")
    whole = Output("m", "m", doc="The moments of the whole segment.")
    length = Output(doc="How many samples the segment has.")

    places = State("candidates", doc="The places in use, the oldest onset first.")
    used = State(integer=True)
    settled = State(doc="How many samples have been left out.")
    row = Scratch("m")
    deviations = Scratch("m")
    shares = Scratch("candidates")

    example = {"y": "y", "phi": "x", "candidates": 4}

    def sizes(self) -> Mapping[str, int]:
        return {"m": FIRST_REGRESSOR + len(self.phi) + 1}

    def step(self) -> None:
        for i in range(self.candidates):
            self.fresh[i] = 0.0
        if holds(self.restart):
            self.begin_segment()
        if not missing(self.y):
            if self.settled < self.settling:
                self.settled += 1.0
            elif not any_missing(self.phi):
                self.take_sample()
        self.length = self.whole[0, 0]
        for i in range(self.candidates):
            self.ages[i] = self.after[i, 0, 0]

    def take_sample(self) -> None:
        row = self.row
        row[TIME] = float(self.sample) if missing(self.index) else self.index
        for j in range(len(self.phi)):
            row[FIRST_REGRESSOR + j] = self.phi[j]
        row[len(row) - 1] = self.y
        for i in range(self.candidates):  # apart, so that no update waits for its division
            self.shares[i] = 1.0 / (self.after[i, 0, 0] + 1.0)
        if self.whole[0, 0] >= max(self.warm_up, 1.0):
            self.add_onset(row[TIME])
        add_sample(self.whole, row, 1.0 / (self.whole[0, 0] + 1.0), self.deviations)
        for i in range(self.candidates):
            if not missing(self.onsets[i]):
                add_sample(self.after[i], row, self.shares[i], self.deviations)

    def add_onset(self, onset: float) -> None:
        free = 0
        if self.used == self.candidates:
            rank = self.weakest()
            free = self.place(rank)
            self.drop(rank)
        while self.after[free, 0, 0] > 0.0:
            free += 1
        self.places[self.used] = free
        self.used += 1
        self.onsets[free], self.fresh[free], self.shares[free] = onset, 1.0, 1.0
        copy(self.whole, self.before[free])

    def place(self, rank: int) -> int:
        return int(self.places[rank])

    def age(self, rank: int) -> float:
        age: float = self.after[self.place(rank), 0, 0]
        return age

    def weakest(self) -> int:
        """The rank of the candidate with least evidence among the three that are most crowded."""
        first, tightest = 0, np.inf
        for rank in range(self.candidates - 2):
            ratio = (self.age(rank) + 2.0) / (self.age(rank + 2) + 2.0)
            first, tightest = rank if ratio < tightest else first, min(tightest, ratio)
        weakest = first + 1
        for rank in (first, first + 2):
            if self.evidence[self.place(rank)] < self.evidence[self.place(weakest)] - TIE:
                weakest = rank
        return weakest

    def drop(self, rank: int) -> None:
        self.onsets[self.place(rank)] = np.nan
        clear(self.after[self.place(rank)])
        self.used -= 1
        for later in range(rank, self.used):
            self.places[later] = self.places[later + 1]

    def begin_segment(self) -> None:
        """Forget all before the first candidate that lies `settling` samples past the onset."""
        while self.used > 0 and self.onsets[self.place(0)] < self.onset:
            self.drop(0)
        since_onset = self.age(0) if self.used > 0 else 0.0
        while self.used > 0 and since_onset - self.age(0) < self.settling:
            self.drop(0)
        if self.used == 0:
            clear(self.whole)
            self.settled = since_onset
            return
        copy(self.after[self.place(0)], self.whole)
        while self.used > 0 and self.whole[0, 0] - self.age(0) < max(self.warm_up, 1.0):
            self.drop(0)
        for rank in range(self.used):
            i = self.place(rank)
            subtract(self.whole, self.after[i], self.before[i])
            self.fresh[i] = 1.0
