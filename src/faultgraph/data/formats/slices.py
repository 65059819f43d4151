"""Tables whose columns have types already, and can be cut anywhere: frames, and binary files."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.frames import as_series
from faultgraph.data.places import RowNumbers
from faultgraph.data.reader import LINE, Reader, Types, spelt_out
from faultgraph.data.recording import Times

CELLS_IN_A_BATCH = 1 << 20
CELLS_OF_A_FRAME = 1 << 27
"""Its slices cost no memory, and the streams of a fleet gain by long pieces that come together."""
SAMPLE_ROWS = 2000
PROBES = 12
Named = list[tuple[str, pl.Series]]
Take = Callable[[int, int], Named]
"""Gives, from a first row and a count, those rows of every column."""


def from_slices(
    take: Take, rows: int, description: str, findings: Findings, most: int = CELLS_IN_A_BATCH
) -> Reader:
    first = take(0, SAMPLE_ROWS)
    widths = [_width(at, cells, take, rows) for at, (_, cells) in enumerate(first)]

    def batch(start: int, named: Named, findings: Findings) -> tuple[list[str], pl.DataFrame]:
        stop = start + (len(named[0][1]) if named else 0)
        columns = []
        for (name, cells), width in zip(named, widths, strict=True):
            if width is None:
                columns.append((name, cells))
            else:
                columns += _elements(name, cells, width, RowNumbers(range(start, stop)), findings)
        numbered = [cells.alias(str(at)) for at, (_, cells) in enumerate(columns)]
        return [name for name, _ in columns], pl.DataFrame(numbered)

    is_whole = rows <= SAMPLE_ROWS
    names, sample = batch(0, first, findings if is_whole else Findings(""))
    sample = pl.DataFrame([*map(spelt_out, sample), pl.Series(LINE, np.arange(len(sample)))])

    def batches(types: Types) -> Iterator[pl.DataFrame]:
        if is_whole:
            yield sample
            return
        count = max(SAMPLE_ROWS, most // max(1, len(names)))
        for start in range(0, rows, count):
            yield batch(start, take(start, count), findings)[1]

    def further(column: int) -> list[str]:
        spots = np.linspace(0, rows - 1, PROBES, dtype=int).tolist()
        return [str(batch(at, take(at, 1), Findings(""))[1][0, column]) for at in spots]

    return Reader(names, sample, batches, [description], is_whole, rows, further=further)


def _width(at: int, cells: pl.Series, take: Take, rows: int) -> int | None:
    """How many columns a column of vectors makes. It is settled once, by its first vectors."""
    if isinstance(cells.dtype, pl.Array):
        return cells.dtype.size
    if not isinstance(cells.dtype, pl.List):
        return None
    start = len(cells)
    while not cells.count() and start < rows:
        cells, start = take(start, start)[at][1], 2 * start
    lengths = cells.drop_nulls().head(SAMPLE_ROWS).list.len()
    return int(lengths[0]) if lengths.n_unique() == 1 else None


def _elements(name: str, cells: pl.Series, width: int, lines: Any, findings: Findings) -> Named:
    """A column of vectors as `x[0]`, `x[1]`, ..."""
    if isinstance(cells.dtype, pl.Array):
        return [(f"{name}[{at}]", cells.alias("").arr.get(at)) for at in range(width)]
    odd = (cells.list.len() != width).fill_null(False)
    if odd.any():
        what = f"a list in column {excerpt(name)} has not {width} elements, and is read as missing"
        findings.add(what, lines[odd.to_numpy()])
        cells = pl.select(pl.when(~odd).then(cells)).to_series()
    return [(f"{name}[{at}]", cells.alias("").list.get(at)) for at in range(width)]


def from_frame(frame: Any, findings: Findings) -> Reader:
    """A polars frame, a pandas frame or a mapping of arrays."""
    if isinstance(frame, pl.LazyFrame):
        frame = frame.collect()
    if isinstance(frame, pl.DataFrame):
        columns = [(cells.name, cells) for cells in frame.get_columns()]
    else:
        columns = [(str(name), series_of(cells)) for name, cells in frame.items()]
    if len({len(cells) for _, cells in columns}) > 1:
        found = ", ".join(f"'{name}' has {len(cells)}" for name, cells in columns[:8])
        raise DataError(f"All columns must have the same number of samples, but {found}.")
    return from_slices(
        lambda start, count: [(name, cells.slice(start, count)) for name, cells in columns],
        len(columns[0][1]) if columns else 0,
        "a frame",
        findings,
        CELLS_OF_A_FRAME,
    )


def series_of(cells: Any) -> pl.Series:
    if isinstance(cells, pl.Series):
        return cells
    if hasattr(cells, "iloc"):
        if cells.dtype.kind in "Mm" or hasattr(cells.array, "to_timestamp"):
            return as_series(Times(cells.array))
        if cells.dtype.kind in "biuf":
            plain = isinstance(cells.dtype, np.dtype)
            return pl.Series(cells.to_numpy() if plain else cells.to_numpy(float, na_value=np.nan))
        if cells.dtype.name in ("category", "str", "string"):  # Each word is spelt only once.
            codes, words = cells.factorize()
            return pl.Series([*map(str, words), None], dtype=pl.String).gather(codes)
        cells = cells.astype(object).where(cells.notna(), None)
    array = np.asarray(cells)
    if array.dtype.kind in "biufMm":
        return as_series(Times(array.astype(array.dtype.newbyteorder("="), copy=False)))
    if array.dtype.kind == "S":
        array = np.char.decode(array, errors="replace")
    return pl.Series([None if cell is None else str(cell) for cell in array], dtype=pl.String)
