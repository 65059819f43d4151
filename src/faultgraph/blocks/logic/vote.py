from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import Block, Input, Output, Setting, SettingError, State, holds, missing


class Vote(Block):
    """Raise an alarm while at least k of n conditions agree, k being the `threshold`.

    Among `elements`, each element of x has one vote, which stands for `window` samples, since
    detectors seldom fire together. Among `samples`, each of the last `window` samples has one,
    cast if any element held then: "3 of the last 5". A missing element casts no vote. When all
    are missing, nothing is raised and the window does not move.
    """

    example = {"x": "x > 0", "threshold": 2}

    x = Input("*", doc="The conditions, such as a list of detectors' alarms.")
    threshold = Setting(default=2.0, above=0, doc="The votes needed.")
    window = Setting(default=1, at_least=1, doc="How many samples a vote stands for.")
    among = Setting(choices=("elements", "samples"), default="elements", doc="Who has a vote.")

    alarm = Output(event=True, doc="1 while there are enough votes.")
    statistic = Output(doc="The number of votes that stand.")
    onset = Output(doc="The sample of the earliest of them, when they last became enough.")

    ticks = State(integer=True, doc="The samples that were not missing.")
    expires = State("voters", doc="The tick at which each vote lapses.")
    cast = State("voters", doc="The sample of each vote.")

    def sizes(self) -> Mapping[str, int]:
        return {"voters": len(self.x) if self.among == "elements" else self.window}

    def setup(self) -> None:
        if self.threshold > len(self.expires):
            raise SettingError(
                "threshold",
                f"{self.threshold:g} votes can never come from {len(self.expires)} {self.among}. "
                "Lower it, or give more conditions or a longer window.",
            )

    def step(self) -> None:
        self.alarm = 0.0
        heard = False
        for i in range(len(self.x)):
            heard |= not missing(self.x[i])
            if holds(self.x[i]):
                voter = i if self.among == "elements" else self.ticks % self.window
                self.expires[voter] = self.ticks + self.window
                self.cast[voter] = self.sample
        if not heard:
            return
        votes, earliest = 0.0, np.inf
        for voter in range(len(self.expires)):
            if self.expires[voter] > self.ticks:
                votes += 1.0
                earliest = min(earliest, self.cast[voter])
        self.alarm = votes >= self.threshold
        if votes >= self.threshold > self.statistic:
            self.onset = earliest
        self.statistic = votes
        self.ticks += 1
