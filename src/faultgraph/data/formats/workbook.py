"""A sheet of an Excel or OpenDocument workbook, as the text that a table is then found in."""

import io
import re
import zipfile
from collections.abc import Iterator
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import fastexcel
import polars as pl

from faultgraph.core.errors import DataError, suggest
from faultgraph.core.wording import keyword
from faultgraph.data.columns import fold
from faultgraph.data.findings import Findings
from faultgraph.data.formats.text import open_delimited
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader
from faultgraph.data.sniff.decoding import Lines
from faultgraph.data.source import Source

_DAY_ZERO = r"^1899-12-3[01] "


def open_file(file: File, options: ReadOptions, findings: Findings) -> Reader:
    """The first sheet that holds a table."""
    content = file.read_bytes() if isinstance(file, Path) else file
    if content.startswith(b"PK"):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if not {"[Content_Types].xml", "mimetype"} & set(archive.namelist()):
                raise DataError(f"{findings.source} is a ZIP archive. Unpack it first.")
    findings.unit = "line"
    failure = DataError(f"{findings.source} has no sheets.")
    for description, text in _sheets(content, options.sheet, findings.source):
        sheet = Source(findings.source, content=text)
        try:
            lines = Lines(sheet, sheet.blocks(), None, findings)
            head = next(filter(None, lines), b"")
            reader = open_delimited(head, lines, replace(options, separator="\t"), findings)
        except DataError as error:
            failure = error
            continue
        reader.description[0], reader.separator = description, ""
        return reader
    raise failure


def _sheets(content: bytes, wanted: str | None, source: str) -> Iterator[tuple[str, bytes]]:
    """Each sheet, or the wanted one, with words for it and its cells separated by tabs."""
    book = fastexcel.read_excel(content)
    names = book.sheet_names
    for at, name in enumerate(names):
        if wanted is None or fold(str(wanted)) in (fold(name), f"#{at + 1}"):
            is_open = len(names) > 1 and not wanted
            others = f" of {len(names)} (see {keyword('sheet')})" if is_open else ""
            yield f"sheet {name!r}{others}", _as_text(book, at)
            if wanted is not None:
                return
    if wanted is not None:
        raise DataError(f"{source} has no sheet {wanted!r}. {suggest(wanted, names)}")


def _passes_a_day(text: pl.Series) -> bool:
    """Times of over 24 hours come as dates in January 1900. True dates then have no hours."""
    dated = text.str.contains(r"^1900-01-\d\d \d\d:")
    has_hours = dated & ~text.str.ends_with(" 00:00:00")
    return dated.any() and (has_hours.any() or text.str.contains(_DAY_ZERO).any())


def _elapsed(book: fastexcel.ExcelReader, sheet: int, column: int) -> pl.Series:
    """A column in the format `[h]:mm:ss`, spelt as `1 days 03:15:00.000`."""
    cells = book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes="duration").to_polars()
    lengths = cells[:, column]
    of_day = (
        pl.select(datetime(1970, 1, 1) + pl.lit(lengths)).to_series().dt.strftime("%H:%M:%S%.3f")
    )
    return lengths.dt.total_days().cast(pl.String) + " days " + of_day


def _as_text(book: fastexcel.ExcelReader, sheet: int) -> bytes:
    # As text, fastexcel rounds numbers, so they are taken from a second reading as floats.
    texts, floats = (
        book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
        for dtype in ("string", "float")
    )
    if texts.is_empty():
        return b""
    columns: list[pl.Series] = []
    for at, (text, number) in enumerate(zip(texts, floats, strict=True)):
        text = text.cast(pl.String)
        if _passes_a_day(text):
            text = _elapsed(book, sheet, at).fill_null(text)
        # What is not rounded stays as written: the text `1.210` may have a point for thousands.
        differs = text.cast(pl.Float64, strict=False) != number
        is_rounded = (text.str.contains(r"^-?[0-9.]+$") & differs).fill_null(False)
        exact = number.cast(pl.String).str.strip_suffix(".0")
        text = text.str.replace_all(r"\s+", " ").str.replace(_DAY_ZERO, "")
        if text.str.contains(" 00:00:00$").sum() == text.str.contains(r" \d\d:\d\d:\d\d").sum():
            text = text.str.strip_suffix(" 00:00:00")
        columns.append(exact.zip_with(is_rounded, text).alias(str(len(columns))))
    table = pl.DataFrame(columns).write_csv(include_header=False, separator="\t")
    return re.sub(r"(?m)^\"\"$", "", table).encode()
