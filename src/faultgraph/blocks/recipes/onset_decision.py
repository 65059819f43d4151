import numpy as np

from faultgraph.core.block import Block, Input, Output, State, missing


class OnsetDecision(Block):
    """Alarms when there is enough support for a change, and its likeliest onset has stopped moving.

    The onset of a real change stays put as samples arrive, while that of a gentle curve or a
    passing swell slides along. So the alarm waits until the candidate with most `evidence` has
    stayed within one sample of its place for `patience` samples. The count starts again after an
    alarm. Candidates with a missing value are passed over; if all are, nothing changes.
    """

    onsets = Input("k", doc="The candidate onsets.")
    evidence = Input("k", doc="For each; the highest gives the onset.")
    support = Input("k", doc="For each, the part of its evidence that counts towards an alarm.")
    threshold = Input(default=10.0, doc="Higher means fewer and later alarms.")
    patience = Input(default=6, at_least=0, doc="For how many samples the onset must stay put.")

    alarm = Output(event=True, doc="1 on the sample at which the change is accepted.")
    statistic = Output(doc="The highest support.")
    onset = Output(doc="The onset with most evidence.")
    best = Output(doc="Its place among the candidates.")

    steady = State(initial=-1.0, doc="For how many samples the onset has stayed put.")

    example = {
        "onsets": [10, 20],
        "evidence": "[u, y]",
        "support": "[u, y]",
        "patience": 1,
        "threshold": 1,
    }

    def step(self) -> None:
        self.alarm = 0.0
        best, support = -1, -np.inf
        for i in range(len(self.onsets)):
            if not missing(self.onsets[i] + self.evidence[i] + self.support[i]):
                support = max(support, self.support[i])
                if best < 0 or self.evidence[i] > self.evidence[best]:
                    best = i
        if best < 0:
            return
        self.steady = self.steady + 1.0 if abs(self.onsets[best] - self.onset) <= 1.0 else 0.0
        self.statistic, self.onset, self.best = support, self.onsets[best], best
        if support > self.threshold and self.steady >= self.patience:
            self.alarm, self.steady = 1.0, -1.0
