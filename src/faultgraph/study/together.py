"""The runs of a study, in groups that go side by side in lanes."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import TypeVar

Item = TypeVar("Item")

BATCH_SAMPLES = 100_000
MOST_TOGETHER = 56
"""Enough to share the Python of a group, and few enough for their rows to stay in the cache."""
SAMPLES_TOGETHER = 2_000_000
"""Their signals and buffers are all in memory at once."""


def runs_together(samples: int, cells: int = 0) -> int:
    """How many runs of this length, and with buffers of this size, go side by side."""
    counts = (MOST_TOGETHER, 16, 8, 4)
    return next((count for count in counts if count * max(samples, cells) <= SAMPLES_TOGETHER), 1)


def runs_in_a_batch(samples: int) -> int:
    """How many a worker is given at once."""
    return max(BATCH_SAMPLES // samples, min(runs_together(samples), 8))


def in_groups(items: Iterable[Item], size: int) -> Iterator[list[Item]]:
    rest = iter(items)
    while group := list(islice(rest, size)):
        yield group
