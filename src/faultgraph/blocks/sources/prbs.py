from faultgraph.core.block import Block, Constant, Input, Output, Setting, State

FEEDBACK = {
    2: (1,), 3: (2,), 4: (3,), 5: (3,), 6: (5,), 7: (6,), 8: (7, 6, 1), 9: (5,), 10: (7,),
    11: (9,), 12: (11, 10, 4), 13: (12, 11, 8), 14: (13, 12, 2), 15: (14,), 16: (15, 13, 4),
    17: (14,), 18: (11,), 19: (18, 17, 14), 20: (17,),
}  # fmt: skip
"""For each order, the middle powers of a primitive polynomial over GF(2)."""


class Prbs(Block):
    """A pseudo-random binary sequence: ±amplitude, with a flat spectrum and no randomness.

    It comes from a shift register of `order` bits that start as ones, and repeats every
    hold (2^order - 1) samples.
    """

    order = Setting(default=10, at_least=2, at_most=20, doc="The length of the register.")
    amplitude = Input(default=1.0)
    hold = Input(default=1, at_least=1, doc="How many samples each bit lasts.")

    value = Output()

    taps = Constant("order")
    bits = State("order", initial=1.0)
    sign = State()
    left = State(doc="How many more samples the latest bit lasts.")

    example = {"order": 7, "hold": 2}

    def setup(self) -> None:
        self.taps[[0, *FEEDBACK[self.order]]] = 1.0

    def step(self) -> None:
        if not self.left > 0.0:
            self.left = self.hold
            self.sign = 2.0 * self.bits[0] - 1.0
            ones = 0.0
            for i in range(self.order):
                ones += self.taps[i] * self.bits[i]
            for i in range(self.order - 1):
                self.bits[i] = self.bits[i + 1]
            self.bits[self.order - 1] = ones % 2.0
        self.left -= 1.0
        self.value = self.amplitude * self.sign
