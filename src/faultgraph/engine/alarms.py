"""Alarms, and how they are read from the cells that the engine copies when one fires."""

from dataclasses import dataclass, field, fields
from math import isfinite
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.graph.flat import SAMPLE, AlarmDetails, AlarmTap, FlatGraph, Slot


@dataclass(frozen=True, slots=True)
class Alarm:
    """A condition of the graph turned true.

    Examples:
        >>> graph = fg.load({"inputs": ["y"], "alarms": {"high": "y > 2"}})
        >>> [alarm] = graph.run({"time": [10, 20, 30], "y": [0, 3, 3]}).alarms
        >>> alarm.name, alarm.sample, alarm.time
        ('high', 1, 20)
    """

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
    priority: str | None = None
    """low, medium or high."""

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
            for slot in (tap.fired, tap.since, tap.ended, *tap.details.slots()):
                if slot not in self.columns:
                    self.columns[slot] = len(offsets)
                    offsets += slot.offsets
        self.watched = np.array(offsets, dtype=np.intp)
        """The cells to copy when an alarm fires. The first is the sample."""
        self.fired = np.array([self.columns[tap.fired] for tap in self.taps], dtype=np.intp)
        """The columns that tell whether each alarm has fired."""

    def read(self, event: list[float], time: Any = None) -> list[Alarm]:
        """The alarms of one sample, from the values of its watched cells."""
        return [
            self._alarm(tap, event, time) for tap in self.taps if event[self.columns[tap.fired]]
        ]

    def onsets(self, tap: AlarmTap, events: Array) -> Array:
        """Of one alarm, or NaN. A study reads thousands, and nothing else of them."""
        source, has_fired = tap.details, events[:, self.columns[tap.fired]] != 0
        onsets = np.full(len(events), np.nan)
        if source.onset and source.onset.size == 1:
            found = np.rint(events[has_fired, self.columns[source.onset]] * source.stride)
            onsets[has_fired] = np.where(np.isfinite(found), found, np.nan)
        elif source.onset or source.copies:
            alarms = (self._alarm(tap, event, None) for event in events[has_fired].tolist())
            onsets[has_fired] = np.array([alarm.onset for alarm in alarms], float)
        return onsets

    def cells(self, slot: Slot, event: list[float]) -> list[float]:
        return event[self.columns[slot] : self.columns[slot] + slot.size]

    def _alarm(self, tap: AlarmTap, event: list[float], time: Any) -> Alarm:
        true = self._true(tap.when, event)
        fresh = self.cells(tap.since, event).index(event[0])
        branches = true if tap.when.shape else ()
        details: dict[str, Any] = {"branches": branches, "labels": tap.when.labels_of(branches)}
        details |= self._details(tap.details, event, true[0], fresh)
        return Alarm(tap.name, int(event[0]), time, **details)

    def _true(self, when: Slot, event: list[float]) -> tuple[int, ...]:
        return tuple(i for i, value in enumerate(self.cells(when, event)) if abs(value) > 0)

    def _details(
        self, source: AlarmDetails, event: list[float], branch: int, fresh: int
    ) -> dict[str, Any]:
        """Vectors are read at `branch`. In a bank, the copy is the one with the element `fresh`."""

        def read(slot: Slot) -> float | None:
            value = event[self.columns[slot] + (branch if 1 < slot.size > branch else 0)]
            return value if isfinite(value) else None

        found = self._inherited(source, event, branch, fresh)
        if source.onset:
            onset = read(source.onset)
            found["onset"] = None if onset is None else round(onset * source.stride)
        if source.blame:
            shares = self.cells(source.blame, event)
            ranked = sorted(
                (i for i, share in enumerate(shares) if share > 0), key=lambda i: -shares[i]
            )
            found |= {"branches": tuple(ranked), "labels": source.blame.labels_of(ranked)}
        if source.size:
            found["size"] = read(source.size)
        if isinstance(source.kind, dict):
            found["kind"] = next((word for word, slot in source.kind.items() if read(slot)), None)
        elif isinstance(source.kind, Slot):
            found["kind"] = code = read(source.kind)
            if code is not None and source.kind.names:
                found["kind"] = dict(enumerate(source.kind.names)).get(int(code))
        elif source.kind:
            found["kind"] = source.kind
        return found | {"priority": source.priority} if source.priority else found

    def _inherited(
        self, source: AlarmDetails, event: list[float], branch: int, fresh: int
    ) -> dict[str, Any]:
        copies = source.copies
        if not copies:
            return {}
        if source.when.size == len(copies) * copies[0].when.size:
            number, fresh = divmod(fresh, copies[0].when.size)
            return self._details(copies[number], event, fresh if copies[1:] else branch, fresh)
        for copy in copies:  # the condition is any() of them
            if true := self._true(copy.when, event):
                return self._details(copy, event, true[0], true[0])
        return {}
