"""Alarms with their ends.

The engine stops only when an alarm fires. Each element of a condition notes when it last turned
true and last turned false, so the cells at those stops, and at both ends of a run, tell the rest.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from faultgraph.engine.alarms import Alarm, AlarmReader, plain
from faultgraph.graph.flat import AlarmTap

Cells = list[float]
"""The watched cells after a sample."""
WRITTEN = ("stream", "name", "sample", "end", "time", "end_time", "branches", "labels")


@dataclass(frozen=True, slots=True)
class Episode:
    """An alarm, from the sample that raised it to its end.

    Examples:
        >>> graph = fg.load({"inputs": ["y"], "alarms": {"high": "y > 2"}})
        >>> [(each.sample, each.end) for each in graph.run({"y": [3, 3, 0, 5]}).episodes]
        [(0, 2), (3, None)]
    """

    name: str
    sample: int
    end: int | None = None
    """The first sample at which it is clear, or None while it stands."""
    time: Any = field(default=None, compare=False)
    end_time: Any = field(default=None, compare=False)
    branches: tuple[int, ...] = field(default=(), compare=False)
    """The elements of a vector condition that raised it. It ends with the last of them."""
    labels: tuple[str, ...] = field(default=(), compare=False)
    stream: str | None = field(default=None, compare=False, repr=False)

    def values(self) -> dict[str, Any]:
        """The fields in the order in which they are written. Only a fleet's has `stream`."""
        return {name: getattr(self, name) for name in WRITTEN[self.stream is None :]}

    def to_dict(self) -> dict[str, Any]:
        """The fields as JSON takes them."""
        return {name: plain(value) for name, value in self.values().items()}


News = Alarm | Episode
"""What a run tells as it goes: that an alarm was raised, or that it has ended."""


def read_episodes(
    reader: AlarmReader, stops: Sequence[Cells], time_at: Callable[[int], Any]
) -> list[Episode]:
    """The episodes that stood at any time from the first of these stops to the last."""
    found = [each for tap in reader.taps for each in _of_one_alarm(reader, tap, stops)]
    found.sort(key=lambda episode: episode.sample)
    return [
        replace(each, time=time_at(each.sample), end_time=each.end and time_at(each.end))
        for each in found
    ]


def _of_one_alarm(reader: AlarmReader, tap: AlarmTap, stops: Sequence[Cells]) -> Iterator[Episode]:
    standing: dict[int, int] = {}
    """For each element that stands, the sample that raised it."""
    ends: dict[int, dict[int, int | None]] = {}
    """For each such sample, the end of each of its elements."""
    for cells in stops:
        marks = zip(reader.cells(tap.since, cells), reader.cells(tap.ended, cells), strict=True)
        for element, (since, ended) in enumerate(marks):
            if ended > standing.get(element, ended):
                ends[standing.pop(element)][element] = int(ended)
            if since > ended and element not in standing:
                standing[element] = int(since)
                ends.setdefault(int(since), {})[element] = None
    for sample, elements in ends.items():
        branches = tuple(elements) if tap.when.shape else ()
        end = _last(elements.values())
        yield Episode(tap.name, sample, end, branches=branches, labels=tap.when.labels_of(branches))


def _last(ends: Iterable[int | None]) -> int | None:
    known = list(ends)
    return None if None in known else max(filter(None, known))
