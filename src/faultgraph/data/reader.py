"""What every format offers to a table, and the chunks of rows that the table makes of it."""

import io
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import polars as pl
from numpy.typing import NDArray

from faultgraph.data.recording import Floats

LINE = "line"
"""The column of a batch that holds its line numbers. The others are called "0", "1", ..."""
Types = Mapping[int, type[pl.DataType]]
"""As what some columns are wanted. A format that can parse them so saves a conversion."""
Batches = Callable[[Types], Iterator[pl.DataFrame]]
File = Path | bytes
"""A binary file, or its content if it is not on this disk as it stands."""


def readable(file: File) -> Any:
    return file if isinstance(file, Path) else io.BytesIO(file)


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

    def estimate_rows(self, sample_bytes: int, all_bytes: int | None) -> None:
        if all_bytes is not None:
            self.rows = len(self.sample) * all_bytes // max(1, sample_bytes)


@dataclass
class Chunk:
    """Consecutive rows. It is empty when a live source has nothing new."""

    lines: NDArray[Any]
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
