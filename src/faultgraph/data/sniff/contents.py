"""What a column holds, judged from a spread of its cells."""

from collections import Counter
from typing import Literal

import polars as pl

from faultgraph.data.columns import fold
from faultgraph.data.sniff.cells import Kind, kind_of, unit_of
from faultgraph.data.sniff.numbers import FLAGS
from faultgraph.data.sniff.units import without_prefix

Content = Literal["number", "flag", "time", "text", "empty"]
FEW_WORDS = 5
"""A status takes few forms, and free text many."""


def content_of(cells: pl.Series) -> Content:
    """A column of numbers stays one, however many status words stand among them."""
    if cells.dtype != pl.String:
        return _of_type(cells.dtype)
    some = some_cells(cells)
    kinds = Counter(map(kind_of, some))
    if len(some) < cells.count() and not kinds[Kind.NUMBER] + kinds[Kind.STAMP]:
        some = some_cells(cells.unique(maintain_order=True))
        kinds = Counter(map(kind_of, some))
    if kinds[Kind.STAMP] > max(kinds[Kind.NUMBER], kinds[Kind.WORD]):
        return "time"
    numbers = [cell for cell in some if kind_of(cell) is Kind.NUMBER]
    words = {cell for cell in some if kind_of(cell) in (Kind.WORD, Kind.STAMP)}
    if not numbers:
        return "empty" if not words else "flag" if set(map(fold, words)) <= set(FLAGS) else "text"
    units = Counter(without_prefix(unit_of(cell))[0] for cell in numbers)
    if units.most_common(1)[0][1] < len(numbers) / 2:
        return "text"
    is_numeric = (
        len(numbers) >= kinds[Kind.WORD] + kinds[Kind.STAMP]
        or len(set(numbers)) > len(words)
        or len(words) <= FEW_WORDS <= len(numbers)
    )
    return "number" if is_numeric else "text"


def _of_type(dtype: pl.DataType) -> Content:
    if dtype.is_temporal():
        return "time"
    if dtype.is_numeric():
        return "number"
    return "flag" if dtype == pl.Boolean else "empty" if dtype == pl.Null else "text"


def some_cells(cells: pl.Series, most: int = 120) -> list[str]:
    """About `most` filled cells from all over a column of text."""
    cells = cells.drop_nulls() if cells.null_count() else cells
    spread = cells.gather_every(len(cells) // most) if len(cells) > 2 * most else cells
    return [cell.strip().strip('"') for cell in spread.to_list()]
