"""The arrays that a run reads from and writes to, one row a sample."""

import ctypes
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from faultgraph.core.block import Array
from faultgraph.graph.flat import FlatGraph, Offsets, Slot


def fed_slots(flat: FlatGraph) -> list[Slot]:
    """The slots that are filled from outside before each sample: the inputs, then the noise."""
    return [*flat.inputs.values(), *flat.noise]


def address_of(array: Array | Offsets) -> int:
    if array.flags.carray and array.size:  # three times as fast, but it must be writeable
        return ctypes.addressof(ctypes.c_char.from_buffer(array))  # type: ignore[arg-type]
    return array.ctypes.data


@dataclass
class Channels:
    initial: Array
    """The buffer that `reset` goes back to."""
    feeds: list[Array]
    """For each of `fed_slots`: C-contiguous float64."""
    outputs: list[Array]
    """For each of the graph's outputs, or none at all if they are not recorded."""

    @cached_property
    def addresses(self) -> Offsets:
        """The same for the compiled loop. A zero after the feeds means that nothing is recorded."""
        arrays = [self.initial, *self.feeds, *self.outputs]
        return np.array([*map(address_of, arrays), 0], np.intp)
