"""Random numbers for the blocks that ask for them.

They are drawn a page at a time. A page depends only on the seed, the block's path and the page's
number, so a run can be chunked, resumed or rewound with no generator state to save.
"""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import BlockError, UsageError
from faultgraph.graph.flat import FlatGraph, Slot

Seed = int | Sequence[int]

PAGE = 1024
_NO_PAGE = np.zeros(0)


def check_seed(seed: Seed) -> tuple[int, ...]:
    if type(seed) is int and seed >= 0:
        return (seed,)
    numbers = tuple(seed) if isinstance(seed, Sequence) else (seed,)
    if not numbers or not all(isinstance(n, int | np.integer) and n >= 0 for n in numbers):
        raise UsageError(f"A seed is a whole number, 0 or more; found {seed!r}.")
    return tuple(map(int, numbers))


class NoiseSource:
    def __init__(self, flat: FlatGraph, slot: Slot, seed: tuple[int, ...]) -> None:
        assert slot.writer is not None
        self.slot = slot
        self.block = slot.writer.over(flat.initial, protect=True)
        self.path = slot.writer.path
        self.bits = np.random.PCG64(0)
        self.generator = np.random.Generator(self.bits)
        self.reseed(seed)

    def reseed(self, seed: tuple[int, ...]) -> None:
        self.key = f"{seed}:{self.path}"
        self.latest: tuple[int, Array] = (-1, _NO_PAGE)

    def rows(self, first: int, count: int) -> Array:
        """The values for `count` samples from the sample `first` on."""
        number, start = divmod(first, PAGE)
        if start + count <= PAGE:
            return self.page(number)[start : start + count]
        pages = range(number, (first + count - 1) // PAGE + 1)
        return np.concatenate([*map(self.page, pages)])[start : start + count]

    def rows_for(self, seeds: Sequence[tuple[int, ...]], first: int, count: int) -> Array:
        """Those of one seed after another."""
        rows = np.empty((len(seeds), count, self.slot.size))
        for own, seed in zip(rows, seeds, strict=True):
            self.reseed(seed)
            own[:] = self.rows(first, count)
        return rows.reshape(len(seeds) * count, self.slot.size)

    def page(self, number: int) -> Array:
        if self.latest[0] != number:
            digest = hashlib.sha256(f"{self.key}:{number}".encode()).digest()
            state: Any = {
                "state": int.from_bytes(digest[:16]),
                "inc": int.from_bytes(digest[16:]) | 1,
            }
            self.bits.state = {
                "bit_generator": "PCG64",
                "state": state,
                "has_uint32": 0,
                "uinteger": 0,
            }
            try:
                drawn = np.ascontiguousarray(
                    self.block.draw(self.generator, PAGE), dtype=np.float64
                )
                self.latest = number, drawn.reshape(PAGE, self.slot.size)
            except Exception as error:
                raise BlockError(f"{self.slot.name}: `draw` failed: {error}") from error
        return self.latest[1]


def noise_sources(flat: FlatGraph, seed: tuple[int, ...]) -> list[NoiseSource]:
    return [NoiseSource(flat, slot, seed) for slot in flat.noise]
