"""Read a whole table into memory: as a polars frame, or as a graph's inputs."""

import os
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.data.columns import Selectors, names_a_time
from faultgraph.data.findings import Findings
from faultgraph.data.formats.arrays import from_frame
from faultgraph.data.frames import free_name
from faultgraph.data.opening import open_table
from faultgraph.data.options import ReadOptions
from faultgraph.data.recording import Recording, Times
from faultgraph.data.sniff.contents import content_of
from faultgraph.data.source import Source
from faultgraph.data.table import Table
from faultgraph.data.time.timeline import Cadence


def read(path: str | os.PathLike[str], **options: Any) -> pl.DataFrame:
    """Read a data file into a polars frame, with null for what is missing.

    Delimited text, Excel, Parquet, NPY, NPZ, MAT, WAV and JSON Lines are told apart by their
    content. The keywords override a guess each: `separator`, `decimal`, `encoding`, `skip`,
    `header`, `time`, `time_format`, `missing`, `sheet`, `wrapped`; `fill_gaps` puts empty rows
    into gaps in time. Whatever is odd about the file is issued as a `FaultgraphWarning`.
    """
    if not isinstance(path, str | os.PathLike):
        raise DataError(f"read takes the path of a file, not {type(path).__name__}.")
    table = open_table(Source(path), ReadOptions.from_keywords(options))
    frame = read_frame(table)
    table.findings.warn()
    return frame


def read_frame(table: Table) -> pl.DataFrame:
    """Every column of a table, in the file's order."""
    replaced, time_name = _place_of_stamps(table)
    others = [name for name in table.kinds if name != replaced]
    numeric = [name for name in others if table.kinds[name] == "number"]
    for name in numeric:
        table.doubt(name)
    chunk = table.whole(numeric, [name for name in others if name not in numeric])
    columns = {}
    for name in table.kinds:
        if name == replaced:
            columns[time_name] = chunk.stamps
        elif name in chunk.numbers:
            columns[name] = pl.Series(chunk.numbers[name], nan_to_null=True)
        else:
            columns[name] = _late(table, name, chunk.cells[name], pl.Series(chunk.lines))
    frame = pl.DataFrame(columns)
    # The row numbers go through the check on time, and come back with NaN where it fills a gap.
    rows = Recording({"row": np.arange(len(chunk), dtype=float)}, len(chunk))
    rows.times = None if chunk.stamps is None else Times(chunk.stamps)
    rows = Cadence().check(rows, chunk.lines, table.findings, table.options.fill_gaps)
    if len(rows) > len(frame) and rows.times is not None:
        order = pl.Series(rows.values["row"], nan_to_null=True).cast(pl.Int64)
        frame = frame.select(pl.all().gather(order))
        frame = frame.with_columns(rows.times.stamps.alias(time_name))
    return frame


def _place_of_stamps(table: Table) -> tuple[str | None, str]:
    """The column that the time stamps replace, if any, and the name that they then have."""
    clock = table.clock
    if clock is None:
        return None, ""
    if not clock.columns:  # A stated interval, for which a column may have been left empty.
        return (clock.name if clock.name in table.kinds else None), clock.name
    first = clock.columns[0]
    if len(clock.columns) > 1 and table.kinds[first] == "number":  # Year, month and so on stay.
        return None, clock.name
    return first, first if clock.name in table.kinds else clock.name


def _late(table: Table, name: str, cells: pl.Series, lines: pl.Series) -> pl.Series:
    """A column that showed no numbers at its start, judged again as a whole."""
    if cells.dtype != pl.String:
        return cells
    in_margin = list(table.kinds).index(name) in table.reader.margin
    if in_margin or content_of(cells) not in ("number", "empty"):
        return cells.str.strip_chars().replace("", None)
    return pl.Series(table.numbers.convert(name, cells, lines), nan_to_null=True)


def read_recording(
    data: Any, inputs: Mapping[str, str], selectors: Selectors | None, options: ReadOptions
) -> Recording:
    """A file, a frame or a mapping as a graph's inputs, with its oddities issued as warnings."""
    index = None
    if isinstance(data, str | os.PathLike):
        table = open_table(Source(data), options)
    else:
        if options.time is None and (index := _time_index(data)) is not None:
            name = free_name(str(index.name or ""), [*map(str, data.columns)])
            data = data.copy(deep=False)
            data.insert(len(data.columns), name, index)
            options = replace(options, time=name)
        elif not isinstance(data, pl.DataFrame | pl.LazyFrame) and not hasattr(data, "items"):
            data = pl.DataFrame(data)
        table = Table(from_frame(data), options, Findings("The data", "row"))
    recording = whole_recording(table, inputs, selectors)
    if index is not None and len(index) == len(recording):
        recording.times = Times(index)
    table.findings.warn()
    return recording


def whole_recording(
    table: Table, inputs: Mapping[str, str], selectors: Selectors | None = None
) -> Recording:
    """All the rows of an open table as a graph's inputs."""
    choice = table.columns.choose(inputs, selectors)
    chunk = table.whole(table.check(choice))
    recording = table.recording(chunk, choice)
    return Cadence().check(recording, chunk.lines, table.findings, table.options.fill_gaps)


def _time_index(frame: Any) -> Any:
    """The index of a pandas frame, if it tells time rather than counts rows."""
    index = getattr(frame, "index", None)
    if index is None or getattr(index, "nlevels", 0) != 1:
        return None
    temporal = index.dtype.kind in "Mmf" or hasattr(index, "to_timestamp")
    return index if temporal or names_a_time(str(index.name)) else None
