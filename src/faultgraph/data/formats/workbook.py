"""A sheet of an Excel or OpenDocument workbook, as the text that a table is then found in."""

import re
from collections.abc import Iterator
from pathlib import Path

import fastexcel
import polars as pl

from faultgraph.core.errors import DataError, suggest
from faultgraph.data.columns import fold


def sheets(file: Path | bytes, wanted: str | None, source: str) -> Iterator[tuple[str, bytes]]:
    """Each sheet, or the wanted one, with words for it and its cells separated by tabs."""
    book = fastexcel.read_excel(file.read_bytes() if isinstance(file, Path) else file)
    names = book.sheet_names
    for at, name in enumerate(names):
        if wanted is None or fold(str(wanted)) in (fold(name), f"#{at + 1}"):
            others = f" of {len(names)} (see --sheet)" if len(names) > 1 and not wanted else ""
            yield f"sheet {name!r}{others}", _as_text(book, at)
            if wanted is not None:
                return
    if wanted is not None:
        raise DataError(f"{source} has no sheet {wanted!r}. {suggest(wanted, names)}")


def _as_text(book: fastexcel.ExcelReader, sheet: int) -> bytes:
    # As text, fastexcel rounds numbers, so they are taken from a second reading as floats.
    texts, floats = (
        book.load_sheet(sheet, header_row=None, skip_rows=0, dtypes=dtype).to_polars()
        for dtype in ("string", "float")
    )
    if texts.is_empty():
        return b""
    columns: list[pl.Series] = []
    for text, number in zip(texts, floats, strict=True):
        text = text.cast(pl.String)
        # What is not rounded stays as written: the text `1.210` may have a point for thousands.
        differs = text.cast(pl.Float64, strict=False) != number
        is_rounded = (text.str.contains(r"^-?[0-9.]+$") & differs).fill_null(False)
        exact = number.cast(pl.String).str.strip_suffix(".0")
        text = text.str.replace_all(r"\s+", " ").str.replace(r"^1899-12-3[01] ", "")
        if text.str.contains(" 00:00:00$").sum() == text.str.contains(r" \d\d:\d\d:\d\d").sum():
            text = text.str.strip_suffix(" 00:00:00")
        columns.append(exact.zip_with(is_rounded, text).alias(str(len(columns))))
    table = pl.DataFrame(columns).write_csv(include_header=False, separator="\t")
    return re.sub(r"(?m)^\"\"$", "", table).encode()
