"""The runs of a study, in groups that go side by side in lanes."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import TypeVar

from faultgraph.engine.lanes.running import TOGETHER, side_by_side
from faultgraph.engine.machine import Stint, Trace

Item = TypeVar("Item")

BATCH_SAMPLES = 100_000
SAMPLES_TOGETHER = 2_000_000
"""Their signals are all in memory at once."""


def runs_together(samples: int) -> int:
    """How many runs of this length go side by side. It is the same on every processor."""
    return next((count for count in (TOGETHER, 8, 4) if count * samples <= SAMPLES_TOGETHER), 1)


def runs_in_a_batch(samples: int) -> int:
    """How many a worker is given at once."""
    return max(BATCH_SAMPLES // samples, min(runs_together(samples), 8))


def in_groups(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    rest = iter(items)
    while group := list(islice(rest, size)):
        yield group


def finished(stints: Sequence[Stint], expected: int) -> list[Trace]:
    side_by_side(stints, expected)
    return [stint.finish() for stint in stints]
