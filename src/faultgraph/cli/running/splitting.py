"""How the rows and columns of one table fall into streams."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.cli.running.plan import Plan
from faultgraph.core.errors import DataError, UsageError
from faultgraph.data.columns import Choice, as_tuple, listed
from faultgraph.data.reader import Chunk
from faultgraph.data.recording import Recording
from faultgraph.data.table import Table

MOST_ASSETS = 100_000
Piece = tuple[str | None, Recording, NDArray[Any]]
"""Some rows of one stream, with their lines."""


class Splitter:
    """Finds the streams of a table: one, or one for each column, each asset, or each of both.

    `share` is (i, n) where n workers each take every n-th stream of the table.
    """

    def __init__(self, plan: Plan, table: Table, share: tuple[int, int] = (0, 1)) -> None:
        self.plan, self.table, self.share = plan, table, share
        self.by = table.columns.one(plan.by) if plan.by else None
        table.columns.values = [name for name in table.columns.values if name != self.by]
        self.order: dict[str | None, int] = {}
        self.refused: dict[str | None, str] = {}
        """The streams that cannot run, each with the reason."""
        self.choices: dict[str | None, Choice] = {}
        self._needed: list[str] = []
        port, columns = self._each()
        self._inputs = {self.name(None, name): f"{port}={name}" for name in columns if name}
        for column in columns:
            selectors = plan.selectors if column is None else plan.selectors | {port: column}
            choice = table.columns.choose(plan.graph.inputs, selectors)
            if not (self.by or self._is_mine(self.name(None, column))):
                continue
            try:
                self._needed += table.check(choice)
                self.choices[column] = choice
            except DataError as error:
                if column is None or self.by:
                    raise
                self.refused[self.name(None, column)] = str(error)
        self.streams = len(columns)
        self.is_fleet = bool(self.by) or self.name(None, columns[0]) is not None

    def _each(self) -> tuple[str, Sequence[str | None]]:
        """The input that takes several columns in turn, and those columns."""
        plan, columns, inputs = self.plan, self.table.columns, self.plan.graph.inputs
        free = [port for port in inputs if port not in plan.selectors]
        if plan.each is None:
            is_lone = list(inputs.values()) == ["scalar"]
            if is_lone and free and columns.find(free[0]) is None and len(columns.values) > 1:
                return free[0], columns.values
            return "", [None]
        port, _, pattern = plan.each.partition("=")
        if port not in inputs or not pattern:
            unnamed = [port for port in free if columns.find(port) is None] or free[-1:]
            if len(unnamed) != 1:
                raise UsageError(
                    f"--each varies one input, and the graph has {listed(list(inputs))}. Give the "
                    f"others with --input, or name it: --each '{list(inputs)[-1]}={plan.each}'"
                )
            port, pattern = unnamed[0], plan.each
        clock = self.table.clock
        others = {self.by, *(clock.columns if clock else ())}
        for name in set(inputs) - {port}:
            others |= set(as_tuple(columns.select(plan.selectors.get(name, name))))
        # A column that is asked for and holds no numbers is a bad stream, and must be told.
        among = columns.values if pattern == "*" else columns.names
        chosen = [name for name in as_tuple(columns.select(pattern, among)) if name not in others]
        if not chosen:
            raise DataError(f"{columns.source}: --each {pattern!r} leaves no column for '{port}'.")
        return port, list(dict.fromkeys(chosen))

    def name(self, asset: str | None, column: str | None) -> str | None:
        source = self.table.findings.source if len(self.plan.sources) > 1 else None
        parts = [part for part in (source, asset, column) if part is not None]
        return ":".join(parts) if parts else None

    def flags(self, stream: str | None) -> list[str]:
        """The flags that pick one of several columns for a run of its own."""
        return ["--input", self._inputs[stream]] if stream in self._inputs else []

    def _is_mine(self, stream: str | None) -> bool:
        return self.order.setdefault(stream, len(self.order)) % self.share[1] == self.share[0]

    @property
    def description(self) -> str:
        """How the table is read, and which column feeds which input."""
        text, choices = self.table.description, list(self.choices.values())
        bound = []
        for port in choices[0] if choices else ():
            names = list(dict.fromkeys(n for choice in choices for n in as_tuple(choice[port])))
            each = len({choice[port] for choice in choices}) > 1
            if names != [port]:
                bound.append(f"{port} = {'each of ' * each}{listed(names, 4)}")
        return "; ".join([text, *bound])

    def pieces(self) -> Iterator[list[Piece]]:
        """For each chunk of the table, the rows that it has for each stream."""
        needed = list(dict.fromkeys(self._needed))
        if not self.by:
            yield list(self._of(None, self.table.no_rows(needed)))
        for chunk in self.table.chunks(needed, [self.by] if self.by else []):
            if not len(chunk):
                yield []
            elif self.by is None:
                yield list(self._of(None, chunk))
            else:
                yield [
                    piece for asset, rows in self._assets(chunk) for piece in self._of(asset, rows)
                ]

    def _of(self, asset: str | None, chunk: Chunk) -> Iterator[Piece]:
        for column, choice in self.choices.items():
            if self._is_mine(stream := self.name(asset, column)):
                yield stream, self.table.recording(chunk, choice), chunk.lines

    def _assets(self, chunk: Chunk) -> Iterator[tuple[str, Chunk]]:
        assert self.by is not None
        names = chunk.cells.pop(self.by).cast(pl.String).str.strip_chars().fill_null("")
        groups = (
            names.to_frame("asset").with_row_index("row").group_by("asset", maintain_order=True)
        )
        assets = groups.agg("row")
        if len(assets) + len(self.order) > 2 * MOST_ASSETS or len(self.order) > MOST_ASSETS:
            raise DataError(f"--by {self.by}: over {MOST_ASSETS:,} assets. Is it the right column?")
        ordered = chunk[assets["row"].explode().to_numpy()]
        ends = np.cumsum(assets["row"].list.len().to_numpy()).tolist()
        for asset, start, end in zip(assets["asset"], [0, *ends], ends, strict=False):
            if asset:
                yield asset, ordered[start:end]
            else:
                what = f"a row with nothing in column {self.by!r} is skipped"
                self.table.findings.add(what, ordered.lines[start:end])
