"""How each stream went, and the totals that end a run."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

from faultgraph.core.wording import counted
from faultgraph.engine.episodes import Episode, News
from faultgraph.engine.fits import Notice

MOST_NOTICES = 100


@dataclass
class Summary:
    """How one stream went."""

    stream: str | None
    order: int = 0
    first_sample: int = 0
    samples: int = 0
    missing: int = 0
    """Samples in which an input, or a part of one, was missing."""
    alarms: int = 0
    engine: str | None = None
    error: str | None = None
    goes_on: bool = False
    """Whether its source holds rows that its state had seen."""
    notices: list[Notice] = field(default_factory=list)
    """The first of what its blocks had to say."""
    untold: list[News] = field(default_factory=list)
    """Its alarms, while those of the streams before it are still to come."""
    standing: list[Episode] = field(default_factory=list)
    """The alarms that have not ended, if the plan asks for ends."""
    shared: dict[str, list[Any]] = field(default_factory=dict)
    """Likewise its rows for each table that the fleet shares."""
    kept: Any = None
    """What a sink has made for the caller."""

    def hear(self, notice: Notice) -> None:
        if len(self.notices) < MOST_NOTICES:
            self.notices.append(notice)

    def about(self, text: str) -> str:
        return text if self.stream is None else f"{self.stream}: {text}"


class Totals:
    """The streams of a run together: its last line, or the head of its JSON."""

    def __init__(self, summaries: Sequence[Summary]) -> None:
        self.summaries = summaries
        self.is_fleet = len(summaries) != 1 or summaries[0].stream is not None
        self.samples = sum(summary.samples for summary in summaries)
        self.missing = sum(summary.missing for summary in summaries)
        self.alarms = sum(summary.alarms for summary in summaries)
        self.engine = next((summary.engine for summary in summaries if summary.engine), None)

    def to_dict(self) -> dict[str, Any]:
        head: dict[str, Any] = {"samples": self.samples, "missing": self.missing}
        head |= {"engine": self.engine, "notes": [], "warnings": []}
        for summary in self.summaries:
            for notice in summary.notices:
                kind = "warnings" if isinstance(notice, Warning) else "notes"
                head[kind].append(summary.about(str(notice)))
        if not self.is_fleet:
            return {**head, "first_sample": self.summaries[0].first_sample}
        keys = ("stream", "first_sample", "samples", "missing", "alarms", "error")
        streams = [{key: getattr(summary, key) for key in keys} for summary in self.summaries]
        return {**head, "streams": streams}

    def __str__(self) -> str:
        text = counted(self.samples, "sample")
        if self.is_fleet:
            failed = sum(summary.error is not None for summary in self.summaries)
            streams = counted(len(self.summaries), "stream")
            text = f"{streams} ({failed:,} failed), {text}" if failed else f"{streams}, {text}"
        elif first := self.summaries[0].first_sample:
            text += f" from sample {first}"
        # So many are seldom lost data, but would read as that.
        is_sparse = self.samples / 2 <= self.missing < self.samples
        where = " in some input (as between a slow tag's readings)" * is_sparse
        text += f", {self.missing:,} missing{where}, {counted(self.alarms, 'alarm')}"
        return f"{text} ({self.engine} engine)" if self.engine else text
