"""Read a whole table into memory: as a polars frame, or as a graph's inputs."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data.columns import Choice, Selectors, names_a_time
from faultgraph.data.findings import Findings
from faultgraph.data.formats.slices import from_frame
from faultgraph.data.frames import free_name
from faultgraph.data.opening import laid_out, open_table
from faultgraph.data.options import ReadOptions
from faultgraph.data.places import Places
from faultgraph.data.recording import Recording, Times
from faultgraph.data.rows import RowTable
from faultgraph.data.sniff.contents import content_of
from faultgraph.data.source import Source
from faultgraph.data.stowing import joined
from faultgraph.data.table import Table
from faultgraph.data.tags.table import TagTable
from faultgraph.data.time.timeline import Cadence

FilePath = str | os.PathLike[str]


def read(path: FilePath | Sequence[FilePath], **options: Any) -> pl.DataFrame:
    """Read a data file into a polars frame, with null for what is missing.

    The format is told from the content. The keywords override a guess each: `separator`,
    `decimal`, `encoding`, `skip`, `header`, `time`, `time_format`, `timezone`, `missing`, `sheet`,
    `wrapped`. `fill_gaps` puts empty rows into gaps in time; `wrap` unwraps angles and counters.

    Tags that each have their own time are put on a common clock. A long table is, if `tags` or
    `every` is given, and so is a list of files with `join=True`; see also `values`, `quality`,
    `hold` and `stale`. Whatever is odd about the file is issued as a `FaultgraphWarning`.

    Args:
        path: A file, or a list of files to `join`.
        options: The reading flags of the commands, as keywords.

    Examples:
        >>> log = fg.read("examples/data/pump_log.csv", missing="Bad", fill_gaps=True)
        >>> log.shape, log.columns
        ((120, 3), ['Time', 'Flow', 'Pressure'])
    """
    reading = ReadOptions.from_keywords(options)
    paths = list(path) if isinstance(path, list | tuple) and reading.join and path else [path]
    for each in paths:
        if not isinstance(each, str | os.PathLike):
            raise DataError(
                f"read takes the path of a file, not {type(each).__name__}. "
                f"A list of paths needs {keyword('join', True)}."
            )
    table = open_table([Source(each) for each in paths], reading, keep_long=True)  # type: ignore[arg-type]
    frame = read_frame(table)
    table.findings.warn()
    return frame


def read_frame(table: Table) -> pl.DataFrame:
    """Every column of a table."""
    # These speak of what a graph would make of the data.
    table.findings.ignore("seems to wrap")
    table.findings.ignore("of the first rows have a measurement")
    if isinstance(table, TagTable):
        return _frame_of_tags(table)
    assert isinstance(table, RowTable)
    return _frame_of_rows(table)


def _frame_of_tags(table: TagTable) -> pl.DataFrame:
    table.options = replace(table.options, hold=table.options.hold or ("none",))
    table.columns.worded, table.words = set(table.texts), {}
    names = list(table.columns.names)
    recording = _whole(table, {"tags": tuple(names)})
    columns = {}
    if recording.times is not None:
        columns[free_name(recording.time_name, names)] = recording.times.stamps
    for name, values in zip(names, recording.values["tags"].T, strict=True):
        columns[name] = pl.Series(values, nan_to_null=True)
        if name in table.texts:
            columns[name] = columns[name].replace_strict(
                table.words, default=None, return_dtype=pl.String
            )
    return pl.DataFrame(columns)


def _frame_of_rows(table: RowTable) -> pl.DataFrame:
    table.quality = {}  # The frame has those columns too.
    replaced, time_name = _place_of_stamps(table)
    others = [name for name in table.kinds if name != replaced]
    numeric = [name for name in others if table.kinds[name] == "number"]
    for name in numeric:
        table.doubt(name)
    chunk = table.whole(numeric, [name for name in others if name not in numeric])
    if table.options.hold or table.options.wrap:
        choice: Choice = {name: name for name in table.columns.values if name in numeric}
        sampler = table.sampler(choice, table.findings)
        chunk.numbers |= sampler.mended(*table.piece(chunk, choice)).values
        list(sampler.finish())
    columns = {}
    for name in table.kinds:
        if name == replaced:
            columns[time_name] = chunk.stamps
        elif name in chunk.numbers:
            columns[name] = pl.Series(chunk.numbers[name], nan_to_null=True)
        else:
            columns[name] = _late(table, name, chunk.cells[name], chunk.lines)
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


def _place_of_stamps(table: RowTable) -> tuple[str | None, str]:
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


def _late(table: RowTable, name: str, cells: pl.Series, lines: Places) -> pl.Series:
    """A column that showed no numbers at its start, judged again as a whole."""
    if cells.dtype != pl.String:
        return cells
    if name in table.margin or content_of(cells) not in ("number", "empty"):
        return cells.str.strip_chars().replace("", None)
    return pl.Series(table.numbers.convert(name, cells, lines), nan_to_null=True)


def table_of(data: Any, options: ReadOptions, by: Sequence[str] = ()) -> Table:
    """A file, a frame or a mapping of arrays."""
    if isinstance(data, str | os.PathLike):
        return open_table(Source(data), options, by=by)
    if options.time is None and (index := _time_index(data)) is not None:
        name = free_name(str(index.name or ""), [*map(str, data.columns)])
        data = data.copy(deep=False)
        data.insert(len(data.columns), name, index)
        options = replace(options, time=name)
    elif not isinstance(data, pl.DataFrame | pl.LazyFrame) and not hasattr(data, "items"):
        data = pl.DataFrame(data)
    findings = Findings("The data", "row")
    source = Source(findings.source, content=b"")
    return laid_out([from_frame(data, findings)], source, options, findings, by)


def read_recording(
    data: Any, inputs: Mapping[str, str], selectors: Selectors | None, options: ReadOptions
) -> Recording:
    """A file, a frame or a mapping as a graph's inputs, with its oddities issued as warnings."""
    table = table_of(data, options)
    recording = whole_recording(table, inputs, selectors)
    is_as_given = isinstance(table, RowTable) and not (table.is_newest_first or options.timezone)
    index = _time_index(data) if is_as_given and options.time is None else None
    if index is not None and len(index) == len(recording):
        recording.times = Times(index)
    table.findings.warn()
    return recording


def whole_recording(
    table: Table,
    inputs: Mapping[str, str],
    selectors: Selectors | None = None,
    tell: Callable[[str], None] | None = None,
) -> Recording:
    """All the rows of an open table as a graph's inputs. `tell` is told how they are read."""
    choice = table.columns.choose(inputs, selectors)
    if tell:
        table.check(choice)
        tell(table.describe([choice]) if isinstance(table, TagTable) else table.description)
    return _whole(table, choice)


def _whole(table: Table, choice: Choice) -> Recording:
    needed = table.check(choice)
    sampler = table.sampler(choice, table.findings)
    chunks = [table.whole(needed)] if sampler.takes_rows else filter(len, table.chunks(needed))
    parts = [rows for chunk in chunks for rows in sampler.take(*table.piece(chunk, choice))]
    return joined([*parts, *sampler.finish()] or [sampler.empty])


def _time_index(frame: Any) -> Any:
    """The index of a pandas frame, if it tells time rather than counts rows."""
    index = getattr(frame, "index", None)
    if index is None or getattr(index, "nlevels", 0) != 1:
        return None
    temporal = index.dtype.kind in "Mmf" or hasattr(index, "to_timestamp")
    return index if temporal or names_a_time(str(index.name)) else None
