"""What the blocks that work from a spectrum share: Welch's average over the latest segments."""

from collections.abc import Mapping

import numpy as np

from faultgraph.core.block import (
    Array,
    Block,
    Constant,
    Input,
    Scratch,
    Setting,
    State,
    missing,
)


class Welch(Block, register=False):
    x = Input()
    window = Setting(default=256, at_least=4, doc="The samples in a segment. It sets the bins.")
    hop = Setting(default=0, at_least=0, doc="From one segment to the next. 0: half a window.")
    averages = Setting(default=8, at_least=0, doc="How many of the latest segments. 0: all.")
    taper = Setting(
        choices=("hann", "hamming", "blackman", "flattop", "boxcar"),
        default="hann",
        doc="The shape of the window.",
    )
    sampling_time = Setting(default="sampling_time", above=0, doc="In seconds.")

    weights = Constant("window")
    roots = Constant("window", 2, doc="Of unity, for the Fourier transform.")
    recent = State("window")
    place = State(integer=True)
    wait = State(doc="Samples until the next segment is whole.")
    taken = State(integer=True)
    kept = State("rows", "bins", doc="The latest periodograms, or the sum of all.")
    work = Scratch("twice", 2)

    def sizes(self) -> Mapping[str, int]:
        bins = self.window // 2 + 1
        return {"bins": bins, "rows": max(self.averages, 1), "twice": 2 * self.window}

    def setup(self) -> None:
        from scipy.signal import get_window

        weights = get_window(self.taper, self.window)
        self.weights = weights * np.sqrt(self.sampling_time / np.square(weights).sum())
        angles = 2 * np.pi * np.arange(self.window) / self.window
        self.roots = np.column_stack([np.cos(angles), -np.sin(angles)])
        self.wait = self.window

    def take(self, density: Array) -> int:
        """Take a sample. If it ends a segment, write the density and tell how many it rests on."""
        self.recent[self.place] = self.x
        self.place = (self.place + 1) % self.window
        self.wait = self.window if missing(self.x) else self.wait - 1.0
        if self.wait > 0.0:
            return 0
        self.wait = self.hop if self.hop else self.window - self.window // 2
        self.add_segment()
        self.taken += 1
        count = min(self.taken, self.averages) if self.averages else self.taken
        for k in range(len(density)):
            total = 0.0
            for row in range(len(self.kept)):
                total += self.kept[row, k]
            density[k] = total / count
        return count

    def add_segment(self) -> None:
        length, work, mean = self.window, self.work, 0.0
        for i in range(length):
            mean += self.recent[i] / length
        for i in range(length):
            work[i, 0] = (self.recent[(self.place + i) % length] - mean) * self.weights[i]
            work[i, 1] = 0.0
        first = transform(work, self.roots)
        row = self.kept[self.taken % len(self.kept)]
        for k in range(len(row)):
            real, imaginary = work[first + k, 0], work[first + k, 1]
            sides = 1.0 if k == 0 or 2 * k == length else 2.0
            earlier = 0.0 if self.averages else row[k]
            row[k] = earlier + sides * (real * real + imaginary * imaginary)


def transform(work: Array, roots: Array) -> int:
    """The Fourier transform of the first half of `work`, by Stockham's passes, one a prime factor.

    The halves take turns. Returns the row at which the result starts.
    """
    length, source, stride, radix = len(roots), 0, 1, 2
    while stride < length:
        while length // stride % radix:
            radix += 1
        target, groups = length - source, length // stride // radix
        for group in range(groups):
            for k in range(radix):
                out = target + stride * (radix * group + k)
                for t in range(stride):
                    work[out + t, 0] = work[out + t, 1] = 0.0
                for j in range(radix):
                    row = stride * (group + groups * j)
                    cos, sin = roots[row * k % length, 0], roots[row * k % length, 1]
                    for t in range(stride):
                        real, imaginary = work[source + row + t, 0], work[source + row + t, 1]
                        work[out + t, 0] += real * cos - imaginary * sin
                        work[out + t, 1] += real * sin + imaginary * cos
        source, stride = target, stride * radix
    return source
