"""What every format offers to a table, and the chunks of rows that the table makes of it."""

import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.data.places import Places, RowNumbers
from faultgraph.data.recording import Floats

LINE = "line"
"""The column of a batch with its lines, unless they count its rows. The others are "0", "1", ..."""
Types = Mapping[int, type[pl.DataType]]
"""As what some columns are wanted. A format that can parse them so saves a conversion."""
ROWS_DEALT_AT_ONCE = 1 << 14
Batches = Callable[[Types], Iterator[pl.DataFrame]]
File = Path | bytes
"""A binary file, or its content if it is not on this disk as it stands."""


def readable(file: File) -> Any:
    return file if isinstance(file, Path) else io.BytesIO(file)


def spelt_out(cells: pl.Series) -> pl.Series:
    """Categories as text."""
    return cells.cast(pl.String) if cells.dtype in (pl.Categorical, pl.Enum) else cells


@dataclass
class Reader:
    """The names and first rows of a table, and a way to take all its rows in batches."""

    names: list[str]
    sample: pl.DataFrame
    batches: Batches
    description: list[str]
    complete: bool = True
    """Whether the sample is all there is."""
    rows: int | None = None
    """About how many there are, if the source has a known end."""
    aliases: list[list[str]] = field(default_factory=list)
    """Other rows of names."""
    interval: float | None = None
    """The seconds between samples, if the file states them."""
    time: int | None = None
    """The column that tells the time, if the format says so."""
    units: list[str] = field(default_factory=list)
    tag_columns: list[str] = field(default_factory=list)
    """If the format is a long table, the columns that name a tag together."""
    is_followed: bool = False
    separator: str = ""
    margin: frozenset[int] = frozenset()
    """Columns that hold settings beside the data."""
    further: Callable[[int], list[str]] = lambda column: []
    """Cells of a column from beyond the sample."""

    def placed(self, types: Types) -> Iterator[tuple[pl.DataFrame, Places]]:
        """Each batch with its lines."""
        rows = range(0)
        for batch in self.batches(types):
            rows = range(rows.stop, rows.stop + len(batch))
            yield batch, batch[LINE].to_numpy() if LINE in batch else RowNumbers(rows)

    def estimate_rows(self, sample_bytes: int, all_bytes: int | None) -> None:
        if all_bytes is not None:
            self.rows = len(self.sample) * all_bytes // max(1, sample_bytes)


@dataclass
class Chunk:
    """Consecutive rows. It is empty when a live source has nothing new."""

    lines: Places
    numbers: dict[str, Floats] = field(default_factory=dict)
    cells: dict[str, pl.Series] = field(default_factory=dict)
    stamps: pl.Series | None = None

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, rows: slice | NDArray[Any]) -> "Chunk":
        return Chunk(
            self.lines[rows],
            {name: values[rows] for name, values in self.numbers.items()},
            {name: cells[rows] for name, cells in self.cells.items()},
            None if self.stamps is None else self.stamps[rows],
        )

    def dealt(self, hands: int) -> Iterator["Chunk"]:
        """Its rows as cards are dealt: the first to the first hand, the second to the second..."""
        tables = {name: _dealt(values, hands) for name, values in self.numbers.items()}
        rest = Chunk(self.lines, {}, self.cells, self.stamps)
        for hand in range(hands):
            chunk = rest[hand::hands]
            chunk.numbers = {name: table[hand, : len(chunk)] for name, table in tables.items()}
            yield chunk


def _dealt(values: Floats, hands: int) -> Floats:
    """A row for each hand. A few rounds at a time stay in the cache, and so go thrice as fast."""
    rounds, left = divmod(len(values), hands)
    table, whole = np.empty((hands, rounds + 1)), values[: rounds * hands].reshape(rounds, hands)
    step = max(1, ROWS_DEALT_AT_ONCE // hands)
    for start in range(0, rounds, step):
        table[:, start : min(start + step, rounds)] = whole[start : start + step].T
    table[:left, rounds] = values[rounds * hands :]
    return table
