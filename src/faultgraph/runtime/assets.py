"""Groups rows by the columns that name their asset, without a copy where their order allows."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate, chain, pairwise
from operator import or_
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.data.reader import Chunk

MOST_ASSETS = 100_000
FEW_ROWS = 500
"""Python groups so many sooner than polars has planned its query."""
ROWS_COMPARED_AT_ONCE = 1 << 20
_SPACES = "".join(filter(str.isspace, map(chr, range(0x3001))))

Split = tuple[list[str], Iterator[Chunk]]
"""The assets in the order of their coming, with "" for none, and the rows of each."""


def split_by(keys: list[pl.Series], chunk: Chunk) -> Split:
    if len(chunk) <= FEW_ROWS and all(key.dtype == pl.String for key in keys):
        return _few(keys, chunk)
    table = pl.DataFrame({str(at): key for at, key in enumerate(keys)})
    return _in_turn(table, chunk) or _one_after_another(table, chunk) or _in_any_order(table, chunk)


def _few(keys: list[pl.Series], chunk: Chunk) -> Split:
    found: dict[str, list[int]] = {}
    for row, cells in enumerate(zip(*(key.to_list() for key in keys), strict=True)):
        found.setdefault(_name(cells), []).append(row)
    ordered = chunk if len(found) == len(chunk) else chunk[np.array([*chain(*found.values())])]
    return [*found], _cut(ordered, [*accumulate(map(len, found.values()), initial=0)])


def _in_turn(keys: pl.DataFrame, chunk: Chunk) -> Split | None:
    """Time by time, with the assets always in the same order."""
    if len(keys) < 2 or keys.row(0) == keys.row(1):
        return None
    again = (~_differ(keys.head(MOST_ASSETS), keys.head(1))).arg_true()
    if len(again) < 2 or (count := again[1]) == 1:
        return None
    if _differ(keys[count:], keys[:-count]).any() or not (assets := _distinct(keys[:count])):
        return None
    return assets, chunk.dealt(count)


def _one_after_another(keys: pl.DataFrame, chunk: Chunk) -> Split | None:
    # To filter a few row numbers again and again is ten times as fast as `arg_true`.
    starts, rows = [0], pl.Series(np.arange(min(len(keys), ROWS_COMPARED_AT_ONCE), dtype=np.int32))
    for first in range(1, len(keys), len(rows)):
        later = keys.slice(first, len(rows))
        changes = _differ(later, keys.slice(first - 1, len(later)))
        starts += [first + row for row in rows.slice(0, len(later)).filter(changes).to_list()]
        if len(starts) > MOST_ASSETS:
            return None
    assets = _distinct(keys[starts])
    return (assets, _cut(chunk, [*starts, len(chunk)])) if assets else None


def _in_any_order(keys: pl.DataFrame, chunk: Chunk) -> Split:
    groups = _rows_by_key(keys)
    # To spell a key is slow, so that is done for each row only if two keys are spelt alike.
    if not (assets := _distinct(groups.drop("row"))):
        groups = _rows_by_key(_names(keys).to_frame())
        assets = groups["asset"].to_list()
    rows: NDArray[Any] = groups["row"].explode().to_numpy()
    return assets, _cut(chunk[rows], [0, *groups["row"].list.len().cum_sum()])


def _cut(chunk: Chunk, edges: Sequence[int]) -> Iterator[Chunk]:
    return (chunk[start:end] for start, end in pairwise(edges))


def _differ(keys: pl.DataFrame, others: pl.DataFrame) -> pl.Series:
    return reduce(or_, map(_unlike, keys.get_columns(), others.get_columns()))


def _unlike(key: pl.Series, other: pl.Series) -> pl.Series:
    """`ne_missing` plans a query, and so takes much longer."""
    return key.ne_missing(other) if key.has_nulls() or other.has_nulls() else key != other


def _rows_by_key(keys: pl.DataFrame) -> pl.DataFrame:
    return keys.with_row_index("row").group_by(keys.columns, maintain_order=True).agg("row")


def _distinct(keys: pl.DataFrame) -> list[str] | None:
    """Their names, unless two are spelt alike."""
    words = (key.cast(pl.String).to_list() for key in keys)
    names = [*map(_name, zip(*words, strict=True))]
    return names if len(set(names)) == len(names) else None


def _name(cells: Sequence[str | None]) -> str:
    words = [(cell or "").strip(_SPACES) for cell in cells]
    return ":".join(words) if all(words) else ""


def _names(keys: pl.DataFrame) -> pl.Series:
    """The `_name` of each of many rows."""
    parts = pl.all().cast(pl.String).str.strip_chars(_SPACES).replace("", None)
    return keys.select(asset=pl.concat_str(parts, separator=":").fill_null("")).to_series()
