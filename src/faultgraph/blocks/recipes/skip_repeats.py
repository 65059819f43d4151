import numpy as np

from faultgraph.core.block import Block, Input, Output, Setting, State, missing

MEMORY = 50.0
"""Moves over which their size and spacing are measured."""
FINE = 3.0
"""A sensor is finely resolved if its mean move is more than this many of its smallest."""
PATIENCE = 3.0
"""A reading that has stood this many times as long as usual is no longer a mere repeat."""
OFF_THE_GRID = 0.05
"""A move that misses every multiple of the smallest by this share of it shows a finer grid."""


class SkipRepeats(Block):
    """Turns the repeats of a held reading into missing samples.

    A logger that is faster than its sensor writes each reading several times. The copies are
    no new evidence, but a test would count them. A repeat is skipped if the signal usually moves
    at least every `longest` samples, and by much more than its smallest move. So the repeats of
    a coarse sensor, of small counts and of a set point are kept. So are those of a sensor that has
    stuck, once it has stood for three times as long as usual. A missing sample stays missing.
    """

    x = Input("n")
    longest = Input(default=12, at_least=1, doc="The most samples between readings, on average.")
    grid = Setting(
        default=False,
        doc="Also learn from moves that are no multiple of the smallest. It decides sooner.",
    )

    fresh = Output("n", may_be_missing=True, doc="x, or NaN where it is a copy.")

    last = State("n", initial=np.nan)
    standing = State("n", doc="For how many samples it has stood.")
    moves = State("n")
    smallest = State("n", initial=np.inf)
    size = State("n", doc="The mean size of recent moves.")
    spacing = State("n", doc="The mean number of samples between them.")

    example = {"x": "x"}

    def step(self) -> None:
        for i in range(len(self.x)):
            self.fresh[i] = self.x[i]
            if missing(self.x[i]):
                continue
            move = abs(self.x[i] - self.last[i])
            if move > 0.0:
                self.moves[i] = min(self.moves[i] + 1.0, MEMORY)
                self.smallest[i] = self.finer(self.smallest[i], move)
                self.size[i] += (move - self.size[i]) / self.moves[i]
                self.spacing[i] += (self.standing[i] - self.spacing[i]) / self.moves[i]
                self.standing[i] = 0.0
            elif self.is_held(i) and self.standing[i] < PATIENCE * self.spacing[i]:
                self.fresh[i] = np.nan
            self.last[i] = self.x[i]
            self.standing[i] += 1.0

    def finer(self, smallest: float, move: float) -> float:
        """The smaller of the two, or what is left of the larger: a step of Euclid's algorithm."""
        small, large = min(smallest, move), max(smallest, move)
        if self.grid and large * OFF_THE_GRID < small:
            rest: float = abs(large - small * np.floor(large / small + 0.5))
            if rest > OFF_THE_GRID * small:
                return rest
        return small

    def is_held(self, i: int) -> bool:
        return bool(self.size[i] > FINE * self.smallest[i] and self.spacing[i] <= self.longest)
