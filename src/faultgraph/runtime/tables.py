"""Sinks that write a table file: a row for each sample, or a row for each event."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, ClassVar

import polars as pl

from faultgraph.core.errors import UsageError
from faultgraph.runtime.runner import Batch
from faultgraph.runtime.sink import Sink, Surroundings
from faultgraph.runtime.writing import open_output
from faultgraph.runtime.writing.base import Mark, TableFile

Row = Mapping[str, Any]


class TableSink(Sink):
    def __init__(self, target: Path, surroundings: Surroundings) -> None:
        super().__init__(target, surroundings)
        self.file = open_output(target, surroundings.warn)
        self.commits_early = self.file.commits_early

    def go_on(self, mark: Mark | None, skipped: range) -> None:
        file, warn = self.file, self.surroundings.warn
        if mark is not None and file.is_there and file.go_on(mark, skipped.start):
            if skipped:
                warn(f"{file.path} lacks samples {skipped[0]} to {skipped[-1]}, run without it.")
            return
        if mark is not None and file.is_there and not skipped:
            raise UsageError(
                f"{file.path} has changed since the state was saved, so the run cannot go on "
                f"in it. Move it away, or write to a new file."
            )
        file.spares_earlier = True
        if skipped.stop and (mark or file.is_there or self.surroundings.summary.goes_on):
            warn(f"{file.path} starts at sample {skipped.stop}, as the state does.")

    def commit(self) -> Mark:
        return self.file.commit()

    def show(self) -> None:
        # Not if that would replace an earlier result.
        if self.commits_early and not self.file.target.exists():
            self.file.commit()

    def abandon(self) -> None:
        self.file.abandon()

    def rescue(self) -> None:
        self.surroundings.note(f"The rows so far are in {self.file.set_aside()}.")


class EventTable(TableSink):
    """A subclass gives `columns` and `rows`. A fleet may share one such table."""

    columns: ClassVar[dict[str, Any]]
    """The type of each column. `stream` is left out of the table of a single run."""

    def __init__(self, target: Path, surroundings: Surroundings) -> None:
        super().__init__(target, surroundings)
        self.shared: list[Row] | None = None
        """If the fleet shares the table, where this stream's rows wait for their turn in it."""
        self._is_begun = False

    def rows(self, batch: Batch) -> Sequence[Row]:
        raise NotImplementedError

    def write(self, batch: Batch) -> None:
        self.add(self.rows(batch))

    def add(self, rows: Sequence[Row]) -> None:
        if self.shared is not None:
            self.shared += rows
        elif rows or not self._is_begun:
            write_events(
                self.file, self.columns, rows, self.surroundings.summary.stream is not None
            )
            self._is_begun = True


class SharedRows(Sink):
    """One stream's part of a table that its fleet shares. The run writes the file."""

    def __init__(self, table: EventTable, rows: list[Row]) -> None:
        self.table, table.shared = table, rows

    def write(self, batch: Batch) -> None:
        self.table.write(batch)

    def finish(self) -> None:
        self.table.finish()


def write_events(
    file: TableFile, columns: Mapping[str, Any], rows: Sequence[Row], is_fleet: bool
) -> None:
    """A table that an earlier release began keeps its columns, which are the first of today's."""
    names = [name for name in columns if is_fleet or name != "stream"]
    starts = (names[:count] for count in range(len(names), 0, -1))
    names = next(filter(file.has_columns, starts), names)

    def cells(name: str) -> Iterable[Any]:
        as_cell: Callable[[Any], Any] = _text if columns[name] == pl.String else lambda value: value
        return [as_cell(row.get(name)) for row in rows]

    file.write(pl.DataFrame([pl.Series(name, cells(name), columns[name]) for name in names]))


def _text(value: Any) -> str | None:
    if isinstance(value, list):
        return ", ".join(map(str, value)) or None
    return None if value is None else str(value)
