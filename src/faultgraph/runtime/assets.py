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
        words = [(cell or "").strip(_SPACES) for cell in cells]
        found.setdefault(":".join(words) if all(words) else "", []).append(row)
    ordered = chunk if len(found) == len(chunk) else chunk[np.array([*chain(*found.values())])]
    return [*found], _cut(ordered, [*accumulate(map(len, found.values()), initial=0)])


def _in_turn(keys: pl.DataFrame, chunk: Chunk) -> Split | None:
    """Time by time, with the assets always in the same order."""
    head = keys.head(MOST_ASSETS)
    again = (~_differ(head, keys.head(1))).arg_true()
    if len(again) < 2 or (count := again[1]) == 1:
        return None
    if _differ(keys[count:], keys[:-count]).any() or not (assets := _distinct(keys[:count])):
        return None
    return assets, chunk.dealt(count)


def _one_after_another(keys: pl.DataFrame, chunk: Chunk) -> Split | None:
    changes = _differ(keys[1:], keys[:-1])
    if changes.sum() >= MOST_ASSETS:
        return None
    starts = [0, *(changes.arg_true() + 1)]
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
    return reduce(or_, (key.ne_missing(other) for key, other in zip(keys, others, strict=True)))


def _rows_by_key(keys: pl.DataFrame) -> pl.DataFrame:
    return keys.with_row_index("row").group_by(keys.columns, maintain_order=True).agg("row")


def _distinct(keys: pl.DataFrame) -> list[str] | None:
    """Their names, unless two are spelt alike."""
    names = _names(keys)
    return names.to_list() if names.is_unique().all() else None


def _names(keys: pl.DataFrame) -> pl.Series:
    parts = pl.all().cast(pl.String).str.strip_chars(_SPACES).replace("", None)
    return keys.select(asset=pl.concat_str(parts, separator=":").fill_null("")).to_series()
