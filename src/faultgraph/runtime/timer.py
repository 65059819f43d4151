"""Tells when a checkpoint is due. However slow they are, they take a fifth of the time."""

from collections.abc import Iterator
from contextlib import contextmanager
from time import monotonic

WORK_PER_SAVING = 4


class CheckpointTimer:
    def __init__(self, every: float) -> None:
        self.every, self._next = every, 0.0

    @property
    def is_due(self) -> bool:
        return monotonic() >= self._next

    @contextmanager
    def saving(self) -> Iterator[None]:
        began = monotonic()
        yield
        self._next = monotonic() + max(self.every, WORK_PER_SAVING * (monotonic() - began))
