"""Open a source as a table, in the format that its first bytes show and the layout that it has."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import polars as pl

from faultgraph.core.errors import DataError, FaultgraphError
from faultgraph.data import registry
from faultgraph.data.findings import Findings
from faultgraph.data.formats.text import open_text
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import Reader
from faultgraph.data.rows import RowTable
from faultgraph.data.sniff.decoding import Lines
from faultgraph.data.source import PACKED, Source
from faultgraph.data.table import Table
from faultgraph.data.tags import shapes
from faultgraph.data.tags.parts import ClockedTable, LongPart
from faultgraph.data.tags.table import TagTable


def open_table(
    source: Source | Sequence[Source],
    options: ReadOptions | None = None,
    guesses: Mapping[str, Any] | None = None,
    by: Sequence[str] = (),
    keep_long: bool = False,
) -> Table:
    """Look at the start of a file or pipe, and return it as a table that is ready to be read.

    Several sources are joined by time. `guesses` are those of an earlier table, `by` are the
    columns that tell assets apart, and with `keep_long` a table that has one time column is left
    as it stands, unless the options speak of tags.
    """
    options = options or ReadOptions()
    sources = [source] if isinstance(source, Source) else list(source)
    findings = Findings(" + ".join(each.name for each in sources[:4]), guesses=guesses)
    if len(sources) == 1:
        readers = _readers(sources[0], options, findings)
        return laid_out(readers, sources[0], options, findings, by, keep_long)
    parts: list[ClockedTable] = []
    for each in sources:
        if each.live:
            raise DataError(f"{each.name} has no end, so it cannot be joined to other files.")
        own = findings.of_part(each.name)
        table = laid_out(_readers(each, options, own), each, options, own, by)
        if isinstance(table, RowTable):
            parts.append(ClockedTable(table, [table.columns.one(name) for name in by]))
        elif isinstance(table, TagTable):
            parts += table.parts
    return TagTable(parts, sources, options, findings)


def laid_out(
    readers: list[Reader],
    source: Source,
    options: ReadOptions,
    findings: Findings,
    by: Sequence[str] = (),
    keep_long: bool = False,
) -> Table:
    """The table of one source: its rows as they stand, or its tags."""
    tables = [RowTable(reader, options, findings) for reader in readers]
    table, is_plain = tables[0], options.tags == ("none",)
    by = [table.columns.one(name) for name in by]
    if len(tables) == 1 and not is_plain:
        if not by and (groups := shapes.split_by_clock(table)):
            tables = [RowTable(reader, options, findings) for reader in groups]
        elif by and shapes.has_several_clocks(table):
            findings.add(
                "several columns have a time of their own, but a fleet pairs readings by line",
                advice="If those times differ, give each asset a file.",
            )
    if len(tables) > 1:
        return TagTable([ClockedTable(each, by) for each in tables], [source], options, findings)
    is_asked = options.tags is not None or options.values or options.every
    if not is_plain and (is_asked or table.reader.tag_columns or not keep_long):
        if shape := shapes.long_shape(table, by):
            return TagTable([LongPart(table, by, shape, source)], [source], options, findings)
        if shapes.has_one_tag_a_message(table, by):
            return TagTable([ClockedTable(table, by, is_sparse=True)], [source], options, findings)
    if options.every:
        return TagTable([ClockedTable(table, by, is_sparse=True)], [source], options, findings)
    return table


def _readers(source: Source, options: ReadOptions, findings: Findings) -> list[Reader]:
    blocks = source.blocks()
    start = next(filter(None, blocks), b"")
    blocks = chain([start], blocks)
    known = registry.find(registry.BINARY, start, source.path)
    if source.live and start.startswith(tuple(PACKED)):
        raise DataError(
            f"{source.name} is compressed. Unpack it on the way, as `zcat FILE |` does."
        )
    if known is None:
        if what := registry.unread(start):
            raise DataError(
                f"{source.name} is {what}, and faultgraph cannot read that. Export it as CSV."
            )
        found = open_text(Lines(source, blocks, options.encoding, findings), options, findings)
        found = found if isinstance(found, list) else [found]
        return [replace(reader, is_followed=source.follow) for reader in found]
    if source.follow:
        raise DataError(f"{source.name} is a {known.name} file, and only text can be followed.")
    on_disk = source.size is not None and source.content is None and not source.packed
    findings.unit = "row"
    try:
        found = known.load().open_file(
            source.path if on_disk else b"".join(blocks), options, findings
        )
    except (FaultgraphError, MemoryError):
        raise
    except (Exception, pl.exceptions.PanicException) as error:
        # Each library has its own ways of failing on a damaged file.
        raise DataError(f"Cannot read {source.name} as {known.name}: {error}") from None
    return found if isinstance(found, list) else [found]
