"""The alarms with their ends: one row each as it ends, and at last those that still stand."""

from pathlib import Path

import polars as pl

from faultgraph.engine.episodes import WRITTEN
from faultgraph.runtime.runner import Batch
from faultgraph.runtime.sink import Surroundings
from faultgraph.runtime.tables import EventTable, Row
from faultgraph.runtime.writing.base import Mark


class EpisodeTable(EventTable):
    """The rows of standing alarms lie beyond the state's mark, so the next run writes them anew."""

    columns = {name: pl.Int64 if name in ("sample", "end") else pl.String for name in WRITTEN}

    def __init__(self, target: Path, surroundings: Surroundings) -> None:
        super().__init__(target, surroundings)
        self._standing: list[Row] = []
        self._mark: Mark | None = None

    @property
    def can_be_left(self) -> bool:
        return super().can_be_left and not self._standing

    def go_on(self, mark: Mark | None, skipped: range) -> None:
        super().go_on(mark, skipped)
        self._standing = mark["standing"] if mark else []

    def rows(self, batch: Batch) -> list[Row]:
        # The stamp of an alarm that has stood for long, or since an earlier run, is only here.
        times = {(row["name"], row["sample"]): row["time"] for row in self._standing}
        rows: list[Row] = [
            row | {"time": times.get((row["name"], row["sample"]), row["time"])}
            for row in (episode.to_dict() for episode in batch.episodes)
        ]
        self._standing = [row for row in rows if row["end"] is None]
        return sorted((row for row in rows if row["end"] is not None), key=lambda row: row["end"])

    def finish(self) -> None:
        if self.commits_early and self.shared is None:
            self._mark = self.commit()
        self.add(self._standing)

    def commit(self) -> Mark:
        mark = super().commit()
        return self._mark or mark | {"standing": self._standing}
