"""The outer loop of both engines. It is plain Python that numba can compile too."""

from collections.abc import Callable
from typing import Any

from faultgraph.core.block import Array
from faultgraph.graph.flat import FIRED, Offsets


def drive(
    advance: Callable[[Array, Any, int, int], int],
    buffer: Array,
    channels: Any,
    start: int,
    stop: int,
    probes: Offsets,
    probed: Array,
    watched: Offsets,
    events: Array,
) -> int:
    """Run the rows from `start` to `stop`, or until `events` is full. Returns how many it holds.

    `advance` takes samples until an alarm fires and returns the next row. After each sample the
    cells at `probes` go to `probed`, and after each alarm those at `watched` go to `events`.
    """
    count = 0
    while start < stop and count < len(events):
        start = advance(buffer, channels, start, start + 1 if len(probes) else stop)
        if buffer[FIRED] < 0:  # the sample is paused for a fit
            break
        for i in range(len(probes)):
            probed[start - 1, i] = buffer[probes[i]]
        if buffer[FIRED]:
            for i in range(len(watched)):
                events[count, i] = buffer[watched[i]]
            count += 1
    return count
