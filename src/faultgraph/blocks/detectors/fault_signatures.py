from collections.abc import Mapping

from faultgraph.blocks.detectors._suspects import SENSOR, Suspects
from faultgraph.core.block import Input, Labels, Output, State, holds, missing, seldom

KINDS = ("unknown", "sensor", "actuator", "process")
UNKNOWN = 0
QUIET, CALM = 0.45, 0.7
"""Shares of the threshold. A fault began after the statistic last lay under the first,
give or take `LEAD` rows. It is over once the statistic stays under the second."""
LEAD = 40
SECOND_LOOKS = (24.0, 56.0, 120.0)
"""The rows after a suspicion at which an open diagnosis is tried again."""
TIE, WIN = 0.4, 0.55
"""At these shares of its frozen test's limit, a sensor ties with the best other cause, and
rules it out."""


class FaultSignatures(Suspects):
    """Raise one alarm for a fault, and tell from the last errors which channel is to blame.

    When `x` passes the threshold, each cause is tried on the errors of `one_step_fit`, at every
    onset and with its size integrated out (after Willsky and Jones, 1976):

    - a sensor with an offset, a drift, another gain, more noise, or a frozen reading;
    - an actuator with another gain, an offset, or more delay;
    - the process: slower or faster, a load on one output, or errors that are larger and smoother.

    The causes within `certainty` of the best remain. If that is one sensor the alarm comes at
    once, and otherwise after `patience` rows and a second look. `kind` is what all that remain
    share, or else `unknown`. Until one remains it looks again, up to 120 rows on, and tells by
    `settled` when it knows. No new alarm is raised while `fault` stands.
    A row with no readings changes nothing but the time.
    """

    example = {
        "x": "abs(y) / 3",
        "error": "y",
        "trusted": "[u, y]",
        "set_aside": 0,
        "response": "eye(12)[0:2]",
    }

    x = Input(doc="The largest statistic of the tests.")
    threshold = Input(default=1.0, above=0, doc="Higher means fewer and later alarms.")
    frozen = Input("*", default=0, doc="The statistic of `frozen_test`.")
    certainty = Input(default=6.0, at_least=0, doc="The log odds that rule a cause out.")
    patience = Input(default=10, at_least=0, doc="The rows to wait for a clearer picture.")
    recovery = Input(default=400, at_least=1, doc="The calm rows after which a fault is over.")
    ready = Input(default=1, doc="While it is false, all is forgotten.")

    alarm = Output(event=True, doc="1 when a fault is declared.")
    settled = Output(event=True, doc="1 when its cause becomes known later.")
    fault = Output(doc="1 from the alarm until the fault is over.")
    statistic = Output(doc="x, or its peak while the alarm waits.")
    onset = Output(doc="The likeliest first sample of the fault.")
    kind = Output(names=KINDS)
    blame = Output("channels", doc="Above 0 for the channels that remain: 1 for the likeliest.")
    evidence = Output("causes", doc="The log odds of each cause against the best.")

    unquiet = State(doc="The rows since the statistic was quiet.")
    suspected = State(initial=-1.0, doc="The rows since it passed the threshold, or -1.")
    earlier = State(doc="`unquiet` at that row.")
    is_open = State(doc="Whether the cause is still unknown.")
    calm = State()

    def labels(self) -> Mapping[str, Labels]:
        channels = self.labels_of("trusted")
        return {"evidence": (*channels, "process") if channels else ()}

    def step(self) -> None:
        self.alarm = self.settled = 0.0
        if not holds(self.ready):
            self.fault = self.statistic = self.unquiet = 0.0
            self.stored, self.suspected = 0, -1.0
            return
        self.store()
        x = 0.0 if missing(self.x) else self.x
        is_waiting = self.suspected >= 0 and not self.fault
        self.statistic = max(x, self.statistic) if is_waiting else x
        self.unquiet = self.unquiet + 1.0 if x > QUIET * self.threshold else 0.0
        if self.suspected >= 0:
            self.suspected += 1.0
        elif x > self.threshold:
            self.suspected, self.earlier, self.is_open = 0.0, self.unquiet, 1.0
        if self.suspected >= 0 and self.is_open and self.is_time_to_look():
            self.look()
        self.recover(x)

    def is_time_to_look(self) -> bool:
        is_due = self.suspected == 0 or (self.suspected >= self.patience and not self.fault)
        for rows in SECOND_LOOKS:
            is_due = is_due or (self.suspected == rows and self.fault > 0)
        return bool(is_due)

    @seldom
    def look(self) -> None:
        self.weigh(min(int(self.earlier + self.suspected) + LEAD, self.stored))
        remaining = self.rank()
        is_sure = remaining == 1
        if self.fault:
            self.settled = is_sure
        elif self.suspected >= self.patience or (is_sure and self.kind == SENSOR):
            self.alarm = self.fault = 1.0
        self.is_open = not (is_sure and self.fault > 0)

    def rank(self) -> int:
        """Set the outputs from the evidence. Returns how many causes remain."""
        channels, total = len(self.trusted), self.total
        inputs, best = channels - len(self.error), total[0]
        for cause in range(channels + 1):
            best = max(best, total[cause])
        for i in range(min(len(self.frozen), len(self.error))):
            lead = self.certainty * (self.frozen[i] / self.threshold - TIE) / (WIN - TIE)
            if self.frozen[i] > 0 and best + lead > total[inputs + i]:
                total[inputs + i], self.ages[inputs + i] = best + lead, self.repeats(inputs + i)
        first = likeliest = 0
        for cause in range(channels + 1):
            first = cause if total[cause] > total[first] else first
            likeliest = first if cause < channels else likeliest
        remaining, self.kind = 0, self.side(first)
        for cause in range(channels + 1):
            self.evidence[cause] = total[cause] - total[first]
            if self.evidence[cause] >= -self.certainty:
                remaining += 1
                self.kind = self.kind if self.kind == self.side(cause) else UNKNOWN
        # The worse the likeliest channel explains the errors, the less its lead means.
        reach = self.certainty - self.evidence[likeliest]
        for c in range(channels):
            behind = total[likeliest] - total[c]
            self.blame[c] = 1 / (1 + behind) if behind <= reach else 0.0
        self.onset = self.sample - self.ages[first]
        return remaining

    def recover(self, x: float) -> None:
        """A row that is doubted, or has no readings, says little for the plant's health."""
        # Health sits near 0.5 whatever the threshold, so a low one must not demand more calm.
        calm = min(self.threshold, CALM * max(self.threshold, 1.0))
        if not self.fault or x > calm:
            self.calm = 0.0
            return
        for i in range(len(self.error)):
            if not missing(self.error[i]):
                self.calm += 1 / self.doubt**2
                break
        if self.calm >= self.recovery:
            self.fault, self.suspected = 0.0, -1.0
