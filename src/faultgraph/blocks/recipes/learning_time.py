from collections.abc import Iterator

from faultgraph.core.block import Block, Input, Output, State, holds, missing


class LearningTime(Block):
    """Counts the samples that a chain has learnt from, and says when it may start to watch.

    Wire `ready` to a detector's `enable`. If a record ends before it is ever ready, the run warns
    that nothing was watched, so that silence is not taken for health. A missing x does not count.
    """

    x = Input(doc="The signal that is learnt from.")
    samples = Input(default=100, at_least=0, doc="How many are needed.")
    restart = Input(default=0.0, doc="True to count afresh, from this sample on.")

    ready = Output(doc="1 once more than `samples` have come.")
    count = Output(doc="How many have come since the last restart.")

    was_ready = State()

    example = {"x": "y", "samples": 5}

    def step(self) -> None:
        if holds(self.restart):
            self.count = 0.0
        if not missing(self.x):
            self.count += 1.0
        self.ready = 1.0 if self.count > self.samples else 0.0
        self.was_ready = max(self.was_ready, self.ready)

    def remarks(self) -> Iterator[str]:
        if not self.was_ready:
            yield (
                f"learning takes {self.samples:g} samples and there were {self.count:g}, "
                "so nothing was watched. Give more data, or a shorter time to learn."
            )
