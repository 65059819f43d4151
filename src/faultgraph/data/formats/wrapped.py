"""One signal written several values to a line, as strong-motion records and Fortran lists are."""

import re
from collections.abc import Iterator

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data.findings import Findings
from faultgraph.data.reader import LINE
from faultgraph.data.sniff.cells import BLANKS, split
from faultgraph.data.sniff.headers import Row
from faultgraph.data.sniff.layout import Layout
from faultgraph.data.sniff.numbers import plain_number

_COUNT_WORD = re.compile(r"(?i)\b(npts|n?points|n?samples|values)\b")
_WHOLE_NUMBER = re.compile(r"(?<![\d.])\d{1,12}(?!\.?\d)")


def is_wrapped(layout: Layout, lines: list[str], body: bytes | None, source: str) -> bool:
    """Whether the columns are really one signal. Where that is uncertain, the user is asked.

    `lines` are the first lines of the text, and `body` is all its data, if that is known.
    """
    width, named = layout.typical.filled, layout.header.line is not None
    if layout.typical.shape != tuple(range(width)) or width < 3 or layout.has_axis:
        return False
    if named and layout.separator != BLANKS:
        return False
    if named and layout.header.filled == width and len(layout.above) < 3:
        return False
    rows, last = (0, width) if body is None else _extent(body, layout)
    if rows == 1 and width > 20 and not named:
        return True
    first = [Row(line, layout.separator) for line in lines[layout.start :][:1]]
    above = lines[: layout.start + any(map(_is_prose, first))]
    stated = {int(number) for line in above for number in _WHOLE_NUMBER.findall(line)}
    if rows > 1 and rows in stated and last == width:
        return False
    flows = _flows_across(lines[len(above) :][:300], layout.separator, width)
    if (rows > 1 and (rows - 1) * width + last in stated) or (flows and last < width):
        return True
    # A count of the values that is not the count of the lines: cut short, or too long to check.
    counted = any(_COUNT_WORD.search(line) and _WHOLE_NUMBER.search(line) for line in above)
    is_odd = last < width or (counted and layout.separator == BLANKS)
    if flows or (is_odd and above and not named):
        raise DataError(
            f"{source} may be one signal wrapped {width} values to a line, or {width} columns. "
            f"Say which with {keyword('wrapped', True)} or {keyword('wrapped', False)}."
        )
    return False


def unwrapped(
    blocks: Iterator[bytes], layout: Layout, findings: Findings
) -> Iterator[pl.DataFrame]:
    """The values in the order of reading, as batches of one column."""
    line = layout.start + 1
    for block in blocks:
        lines = block.decode(errors="replace").split("\n")[:-1]
        rows = [Row(text, layout.separator, line + at) for at, text in enumerate(lines)]
        line += len(lines)
        rows = [row for row in rows if not row.is_comment]
        if prose := [row.number for row in rows if _is_prose(row)]:
            findings.add("a line of text amid the values is skipped", prose)
            rows = [row for row in rows if not _is_prose(row)]
        cells = [(cell, row.number) for row in rows for cell in row.cells[: row.filled]]
        yield pl.DataFrame(cells, schema={"0": pl.String, LINE: pl.Int64}, orient="row")


def _is_prose(row: Row) -> bool:
    """Such as `4096 0.01 NPTS, DT` before the values, or `End of channel 1` after them."""
    return len(set(row.words)) > max(1, len(row.shape) - 1)


def _extent(body: bytes, layout: Layout) -> tuple[int, int]:
    """The number of lines with values, and the number of values on the last of them."""
    lines = [line for line in body.decode(errors="replace").split("\n") if line.strip()]
    ends = [Row(line, layout.separator) for line in [*lines[:1], *lines[1:][-5:]]]
    kept = [row for row in ends if row.shape and not _is_prose(row)]
    return len(lines) - len(ends) + len(kept), kept[-1].filled if kept else 0


def _flows_across(lines: list[str], separator: str, width: int) -> bool:
    """Whether values follow on from one line's end to the next one's start as along a line."""
    rows = [split(line, separator)[:width] for line in lines]
    values = np.array([list(map(plain_number, row)) for row in rows if len(row) == width])
    values = values[(np.abs(values) < 1e300).all(axis=1)] if len(values) else values
    if len(values) < 20:
        return False
    along = np.median(np.abs(np.diff(values, axis=1)), axis=0)
    around = np.median(np.abs(values[1:, 0] - values[:-1, -1]))
    down = np.median(np.abs(np.diff(values, axis=0)))
    return bool(
        0 < around < 0.6 * down and np.all(along < 2 * around) and np.all(2 * along > around)
    )
