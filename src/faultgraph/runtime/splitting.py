"""How the rows and columns of one table fall into streams."""

from collections.abc import Iterator, Sequence

from faultgraph.core.errors import DataError, UsageError
from faultgraph.core.wording import keyword
from faultgraph.data.columns import Choice, as_tuple, listed, required
from faultgraph.data.places import Places
from faultgraph.data.reader import Chunk
from faultgraph.data.recording import Recording
from faultgraph.data.table import Table
from faultgraph.runtime.assets import MOST_ASSETS, split_by
from faultgraph.runtime.plan import Plan

Piece = tuple[str | None, Recording, Places]
"""Some rows of one stream, with their lines."""


class Splitter:
    """Finds the streams of a table: one, or one for each column, each asset, or each of both.

    `share` is (i, n) where n workers each take every n-th stream of the table.
    """

    def __init__(self, plan: Plan, table: Table, share: tuple[int, int] | None = None) -> None:
        self.plan, self.table, self.share = plan, table, share or (0, 1)
        self.by = table.by = list(dict.fromkeys(map(table.columns.one, plan.by)))
        table.columns.values = [name for name in table.columns.values if name not in self.by]
        self._source = table.findings.source if len(plan.tables) > 1 else None
        self.order: dict[str | None, int] = {}
        self.refused: dict[str | None, str] = {}
        """The streams that cannot run, each with the reason."""
        self.choices: dict[str | None, Choice] = {}
        self._needed: list[str] = []
        port, columns = self._each()
        self._port = port
        self._columns: dict[str | None, str | None] = {}
        """For each stream so far, the column that is its own, if any."""
        for column in columns:
            selectors = plan.columns if column is None else plan.columns | {port: column}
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
        self.has_parts = bool(self.by) or columns[0] is not None
        self.is_fleet = self.has_parts or len(plan.tables) > 1

    def _each(self) -> tuple[str, Sequence[str | None]]:
        """The input that takes several columns in turn, and those columns."""
        plan, columns, inputs = self.plan, self.table.columns, required(self.plan.graph.inputs)
        columns.set_aside(plan.graph.inputs, plan.columns)
        free = [port for port in inputs if port not in plan.columns]
        if plan.each is None:
            is_lone = list(inputs.values()) == ["scalar"] and not plan.is_single
            if is_lone and free and columns.find(free[0]) is None and len(columns.values) > 1:
                return free[0], columns.values
            if is_lone and not free and columns.is_mixture(str(plan.columns[next(iter(inputs))])):
                return next(iter(inputs)), columns.values
            return "", [None]
        port, _, pattern = plan.each.partition("=")
        if port not in inputs or not pattern:
            unnamed = [port for port in free if columns.find(port) is None] or free[-1:]
            if len(unnamed) != 1:
                raise UsageError(
                    f"{keyword('each')} varies one input, but there are {listed(list(inputs))}. "
                    f"Give the others with {keyword('columns')}, or name it: "
                    + keyword("each", f"{list(inputs)[-1]}={plan.each}")
                )
            port, pattern = unnamed[0], plan.each
        others = {*self.by, *self.table.time_columns}
        for name in set(inputs) - {port}:
            others |= set(as_tuple(columns.select(plan.columns.get(name, name))))
        # A column that is asked for and holds no numbers is a bad stream, and must be told.
        among = columns.values if pattern == "*" else columns.names
        chosen = [name for name in as_tuple(columns.select(pattern, among)) if name not in others]
        if not chosen:
            each = keyword("each", pattern)
            raise DataError(f"{columns.source}: {each} leaves no column for '{port}'.")
        return port, list(dict.fromkeys(chosen))

    def name(self, asset: str | None, column: str | None) -> str | None:
        parts = [part for part in (self._source, asset, column) if part is not None]
        return ":".join(parts) if parts else None

    def choice(self, stream: str | None) -> Choice:
        return self.choices[self._columns[stream]]

    def picked(self, stream: str | None) -> dict[str, str]:
        """What picks one of several columns for a run of its own."""
        column = self._columns[stream]
        return {} if column is None else {self._port: column}

    def _is_mine(self, stream: str | None) -> bool:
        return self.order.setdefault(stream, len(self.order)) % self.share[1] == self.share[0]

    @property
    def description(self) -> str:
        """How the table is read, and which column feeds which input."""
        return self.table.describe(list(self.choices.values()))

    def pieces(self) -> Iterator[list[Piece]]:
        """For each chunk of the table, the rows that it has for each stream."""
        needed = list(dict.fromkeys(self._needed))
        if not self.by:
            yield list(self._of(None, self.table.no_rows(needed)))
        for chunk in self.table.chunks(needed, self.by):
            if not len(chunk):
                yield []
            elif not self.by:
                yield list(self._of(None, chunk))
            else:
                yield [
                    piece for asset, rows in self._assets(chunk) for piece in self._of(asset, rows)
                ]

    def awaited(self, streams: Sequence[str]) -> list[Piece]:
        """No rows for each of these streams of assets, so that it starts before any come."""
        empty = self.table.no_rows(list(dict.fromkeys(self._needed)))
        endings = [f":{column}" for column in self.choices if column] or [""]
        assets = [s.removesuffix(end) for s in streams for end in endings if s.endswith(end)]
        return [
            piece for asset in dict.fromkeys(assets) if self.by for piece in self._of(asset, empty)
        ]

    def _of(self, asset: str | None, chunk: Chunk) -> Iterator[Piece]:
        for column, choice in self.choices.items():
            if self._is_mine(stream := self.name(asset, column)):
                self._columns[stream] = column
                yield stream, *self.table.piece(chunk, choice)

    def _assets(self, chunk: Chunk) -> Iterator[tuple[str, Chunk]]:
        assets, parts = split_by([chunk.cells.pop(name) for name in self.by], chunk)
        if len(assets) + len(self.order) > 2 * MOST_ASSETS or len(self.order) > MOST_ASSETS:
            by = keyword("by", self.by)
            raise DataError(f"{by}: over {MOST_ASSETS:,} assets. Is it the right column?")
        for asset, rows in zip(assets, parts, strict=True):
            if asset:
                yield asset, rows
            else:
                what = f"a row with nothing in column {' or '.join(map(repr, self.by))} is skipped"
                self.table.findings.add(what, rows.lines)
