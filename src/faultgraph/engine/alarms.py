"""Alarms, and how they are read from the cells that the engine copies when one fires."""

from dataclasses import dataclass, field, fields
from math import isfinite
from typing import Any

import numpy as np

from faultgraph.graph.flat import SAMPLE, AlarmTap, FlatGraph, Slot


@dataclass(frozen=True, slots=True)
class Alarm:
    """A condition of the graph turned true."""

    name: str
    sample: int
    time: Any = None
    """The data's own time stamp at `sample`."""
    onset: int | None = None
    """The estimated first sample of the new regime."""
    branches: tuple[int, ...] = ()
    """The true elements of a vector condition."""
    labels: tuple[str, ...] = ()
    size: float | None = None
    kind: str | float | None = None
    onset_time: Any = field(default=None, compare=False, repr=False)
    """The time stamp at `onset`, if it is still known."""
    stream: str | None = field(default=None, compare=False, repr=False)
    """In a fleet, the stream that raised it."""

    def values(self) -> dict[str, Any]:
        """The fields in the order in which they are written. Only a fleet's alarm has `stream`."""
        return {name: getattr(self, name) for name in WRITTEN[self.stream is None :]}

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON takes them."""
        return {name: plain(value) for name, value in self.values().items()}


_FIRST = ("stream", "name", "sample", "time", "onset", "onset_time")
WRITTEN = (*_FIRST, *(each.name for each in fields(Alarm) if each.name not in _FIRST))
"""A new field comes last, so that a table which an earlier release began can go on."""


def plain(value: Any) -> Any:
    """A field's value as JSON takes it."""
    if isinstance(value, str | int | float | None):
        return value
    if isinstance(value, tuple):
        return list(value)
    return value.isoformat() if hasattr(value, "isoformat") else str(value)


class AlarmReader:
    def __init__(self, flat: FlatGraph) -> None:
        self.taps = flat.alarms
        self.columns: dict[Slot, int] = {}
        offsets = [SAMPLE]
        for tap in flat.alarms:
            kinds = tap.kind.values() if isinstance(tap.kind, dict) else [tap.kind]
            for slot in (tap.fired, tap.when, tap.onset, tap.size, *kinds):
                if isinstance(slot, Slot):
                    self.columns[slot] = len(offsets)
                    offsets += range(slot.offset, slot.offset + slot.size)
        self.watched = np.array(offsets, dtype=np.intp)
        """The cells to copy when an alarm fires. The first is the sample."""

    def read(self, event: list[float], time: Any = None) -> list[Alarm]:
        """The alarms of one sample, from the values of its watched cells."""
        return [
            self._alarm(tap, event, time) for tap in self.taps if event[self.columns[tap.fired]]
        ]

    def _alarm(self, tap: AlarmTap, event: list[float], time: Any) -> Alarm:
        when, start = tap.when, self.columns[tap.when]
        branches: tuple[int, ...] = ()
        if when.shape:
            branches = tuple(i for i in range(when.size) if abs(event[start + i]) > 0)
        labels = tuple(when.labels[i % len(when.labels)] for i in branches) if when.labels else ()

        def read(slot: Slot | None) -> float | None:
            if slot is None:
                return None
            value = event[self.columns[slot] + (branches[0] if branches and slot.size > 1 else 0)]
            return value if isfinite(value) else None

        kind: str | float | None
        if isinstance(tap.kind, dict):
            kind = next((word for word, slot in tap.kind.items() if read(slot)), None)
        elif isinstance(tap.kind, Slot):
            kind = code = read(tap.kind)
            if code is not None and tap.kind.names:
                kind = dict(enumerate(tap.kind.names)).get(int(code))
        else:
            kind = tap.kind
        onset = read(tap.onset)
        onset = None if onset is None else round(onset)
        return Alarm(tap.name, int(event[0]), time, onset, branches, labels, read(tap.size), kind)
