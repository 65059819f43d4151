"""What a run tells as it goes: its alarms, in words and as a table, and who hears them."""

from collections.abc import Iterable, Sequence
from typing import Any

import polars as pl

from faultgraph.engine.alarms import Alarm


def alarm_table(events: Sequence[Alarm], fleet: bool) -> pl.DataFrame:
    """One row an alarm. Times are text, since the streams of a fleet may keep them differently."""
    rows = [event.to_dict() for event in events]
    types: dict[str, Any] = {"stream": pl.String} if fleet else {}
    types |= {"name": pl.String, "sample": pl.Int64, "time": pl.String, "onset": pl.Int64}
    types |= dict.fromkeys(["onset_time", "branches", "labels"], pl.String)
    types |= {"size": pl.Float64, "kind": pl.String}

    def cells(name: str) -> Iterable[Any]:
        for value in (row[name] for row in rows):
            if isinstance(value, list):
                yield ", ".join(map(str, value)) or None
            else:
                yield str(value) if value is not None and types[name] == pl.String else value

    return pl.DataFrame([pl.Series(name, list(cells(name)), types[name]) for name in types])


class Listener:
    """Hears a run. This one keeps what it hears, for a worker to send back."""

    def __init__(self) -> None:
        self.notes: list[str] = []
        self.descriptions: dict[str, str] = {}
        self.is_stopped = False
        self.has_begun = False

    def wants(self, count: int) -> bool:
        """Whether some more alarms are worth putting into words."""
        return True

    def alarms(self, events: list[Alarm]) -> None:
        raise NotImplementedError("A worker's streams keep their alarms.")

    def note(self, text: str) -> None:
        self.notes.append(text)

    def describe(self, source: str, description: str) -> None:
        self.descriptions[source] = description

    def warn(self, text: str) -> None:
        self.note(f"warning: {text}")

    def expect(self, samples: int | None) -> None:
        """A source begins, and will give about this many samples."""

    def progress(self, samples: int) -> None:
        """Some more samples have been taken."""
