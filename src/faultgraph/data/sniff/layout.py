"""Find the table in the first lines of a text, by its shape alone.

Each separator is tried. The commonest pattern of numbers in a line gives the data's shape; the
first run of that shape, extended upwards over rows with holes, gives its start; the header is
sought just above. The separator that explains the most digits and has a header wins.
"""

import re
from collections import Counter
from dataclasses import dataclass, field
from itertools import pairwise
from typing import TypeVar

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data.options import ReadOptions
from faultgraph.data.sniff.cells import BLANKS, DATA, NO_SEPARATOR, Kind, kind_of
from faultgraph.data.sniff.headers import Header, Row, SplitLines, find_header, forced_header
from faultgraph.data.sniff.numbers import plain_number

SEPARATORS = ("\t", ";", "|", ",", BLANKS, NO_SEPARATOR)
SAMPLE = 60
RUN = 4
Item = TypeVar("Item")


@dataclass
class Layout:
    """Where the table lies. Lines count from 0 here."""

    separator: str
    start: int
    width: int
    """Cells in a line of data, with any empty ones at its end."""
    typical: Row
    """A line of the commonest shape."""
    sample: list[Row]
    header: Header
    has_axis: bool
    """Whether the first column of data counts or tells time, so that a word there is a label."""
    score: float = 0.0
    above: list[Row] = field(default_factory=list)
    double_spaced: bool = False


def find_layout(lines: list[str], options: ReadOptions, source: str) -> Layout:
    """The layout of a table whose first lines these are."""
    first = options.skip or 0
    declared = re.fullmatch(r'"?sep=(.)"?', lines[0].strip(" ")) if lines else None
    if options.separator or (declared and declared[1].isascii()):
        separators = [options.separator or (declared[1] if declared else ",")]
    else:
        text = "\n".join(line.strip(" ") for line in _spread(lines[first:]))
        separators = [
            separator
            for separator in SEPARATORS
            if (separator in text or separator == NO_SEPARATOR) and separator != options.decimal
        ]
        if BLANKS not in separators and "\t" in text:
            separators.insert(-1, BLANKS)
        if text.count("\t") > text.count("\n") / 2:
            separators.remove(NO_SEPARATOR)
    layouts = [_try(SplitLines(lines, separator, first), options) for separator in separators]
    best = max(filter(None, layouts), key=lambda layout: round(layout.score, 2), default=None)
    if best is None:
        raise DataError(_no_table(lines[first:], source, options))
    return best


def _no_table(lines: list[str], source: str, options: ReadOptions) -> str:
    text = [line for line in lines if line.strip()]
    if not text:
        return f"{source} is empty{f' after line {options.skip}' if options.skip else ''}."
    if len(text) == 1:
        return f"{source} has no rows of data, only the line {text[0][:60]!r}."
    return (
        f"{source} holds no table of numbers: its last line read is {text[-1][:60]!r}. "
        f"If it does, give {keyword('separator')}, {keyword('skip')} or {keyword('encoding')}."
    )


def _spread(items: list[Item]) -> list[Item]:
    return items[:: max(1, len(items) // SAMPLE)]


def _try(rows: SplitLines, options: ReadOptions) -> Layout | None:
    numbers = [number for number in range(rows.first, len(rows)) if rows.lines[number].strip()]
    sample = [row for row in map(rows.__getitem__, _spread(numbers)) if not row.is_comment]
    typical = _typical(sample, len(rows))
    if typical is None:
        return None
    shape = typical.shape
    core = [row for row in sample if row.shape == shape and _continues(row, typical)]
    has_axis = typical.kinds[shape[0]] is Kind.STAMP or _rises(core, shape[0])
    if options.skip is not None or options.header is not None:
        start = _start(rows, typical, has_axis)
        header, start = forced_header(rows, start, typical, has_axis, options)
    else:
        header, start = find_header(rows, _start(rows, typical, has_axis), typical, has_axis)
    if header.line is not None and options.skip is None:
        # Files that were joined repeat their header, and the first of them may be short.
        first = rows.lines.index(rows.lines[header.line])
        if first < header.line:
            header.line, start = first, start - (header.line - first)
    body = [row for row in sample if row.number >= start and row.shape] or [typical]
    width = Counter(len(row.cells) for row in body).most_common(1)[0][0]
    layout = Layout(
        rows.separator, start, max(width, shape[-1] + 1), typical, body, header, has_axis
    )
    layout.above = [rows[number] for number in range(rows.first, start)]
    spacing = [not line.strip() for line in rows.lines[start : start + 40]]
    layout.double_spaced = len(spacing) > 5 and all(spacing[1::2])
    layout.score = _score(layout, sample)
    return layout


def _typical(sample: list[Row], lines: int) -> Row | None:
    """The last row of the commonest kind, among those of the commonest shape."""
    shapes: Counter[tuple[int, ...]] = Counter()
    patterns: Counter[tuple[Kind, ...]] = Counter()
    data = [row for row in sample if row.shape]
    for row in data:
        # Settings come as a word and a value; later lines are likelier to be data.
        purity = 0.3 if row.kinds[0] is Kind.WORD else 1.0
        weight = int(len(row.shape) * purity * (100 + 100 * row.number / lines))
        shapes[row.shape] += weight
        patterns[row.kinds] += weight
    return max(data[::-1], key=lambda row: (shapes[row.shape], patterns[row.kinds]), default=None)


def _rises(rows: list[Row], column: int) -> bool:
    values = [plain_number(row.cells[column]) for row in rows]
    return len(values) > RUN and all(a < b for a, b in pairwise(values))


def _continues(row: Row, typical: Row) -> bool:
    """Whether a row is beyond doubt a row of the table."""
    anchor = typical.shape[0]
    return (
        typical.shape[-1] < len(row.cells)
        and row.kinds[: anchor + 1] == typical.kinds[: anchor + 1]
        and row.filled <= max(len(typical.cells), len(typical.cells) + len(typical.cells) // 4)
        and not row.is_comment
    )


def _start(rows: SplitLines, typical: Row, has_axis: bool) -> int:
    """The first line of data: the start of the first run, and what belongs to it above."""
    start, longest = typical.number, 0
    run: list[int] = []
    for number in range(rows.first, len(rows)):
        row = rows[number]
        if row.is_blank or row.is_comment:
            continue
        run = [*run, number] if _continues(row, typical) else []
        if len(run) > longest:
            start, longest = run[0], len(run)
        if longest == RUN:
            break
    recurring = {
        cell
        for number in range(start, min(start + 200, len(rows)))
        for cell in rows[number].words
        if rows[number].shape
    }
    doubtful: list[Row] = []
    for number in range(start - 1, rows.first - 1, -1):
        row = rows[number]
        if row.is_comment or row.is_blank:
            continue
        if row.could_name(typical) and not _is_datum(rows, number, typical):
            # Under a header, a row with a hole is still a row, unless labelled like a setting.
            labelled = has_axis and any(r.kinds[0] is Kind.WORD and r.shape for r in doubtful)
            rest = [r.number for r in doubtful if r.shape or _is_datum(rows, r.number, typical)]
            return start if labelled else min([start, *rest])
        if _belongs(row, typical, recurring) and all(r.spans(typical) for r in doubtful):
            start, doubtful = number, []
        elif row.shape and (len(set(row.words)) > len(row.shape) or row.is_setting):
            break
        else:
            doubtful.append(row)
    return start


def _is_datum(rows: SplitLines, number: int, typical: Row) -> bool:
    """Whether a line of words is a status in every column, and so no header."""
    words = set(rows[number].words)
    if number == rows.first or len(words) > 1:
        return False
    above = rows[number - 1]
    if above.shape == typical.shape and len(above.cells) == len(typical.cells):
        return True
    return above.could_name(typical) and rows.lines[number] in rows.lines[number + 1 :]


def _belongs(row: Row, typical: Row, recurring: set[str]) -> bool:
    """Whether a row above the first run is a row of data with holes in it."""
    if not row.spans(typical) or row.filled > len(typical.cells):
        return False
    anchor = typical.shape[0]
    if row.kinds[anchor] in DATA:
        return row.kinds[anchor] is typical.kinds[anchor]
    if any(
        row.kinds[column] is Kind.WORD and row.cells[column] not in recurring
        for column in typical.shape
    ):
        return False
    # Dashes alone are a rule under the header, or stand for no unit.
    return bool(row.shape) or any(cell.strip("-–—=") for cell in row.cells)


def _score(layout: Layout, sample: list[Row]) -> float:
    def digits(cell: str) -> int:
        return sum(map(str.isdigit, cell))

    rows = sample[len(sample) // 2 :][-12:]
    cells = [cell for row in rows for cell in row.cells[:40]]
    explained = sum(digits(cell) for cell in cells if kind_of(cell) in DATA)
    score = explained / max(1, sum(map(digits, cells)))
    score += 0.5 * sum(len(row.cells) == layout.width for row in layout.sample) / len(layout.sample)
    if layout.header.line is not None:
        score += 0.4 if layout.header.filled <= layout.width else 0.3
    if layout.separator == BLANKS and Kind.WORD in layout.typical.kinds:
        score -= 0.3
    if layout.separator == "," and any(re.fullmatch(r"0\d+", row.cells[-1]) for row in rows):
        score -= 0.05  # `1,05` is one number rather than two.
    if layout.width == 1 and layout.separator != NO_SEPARATOR:
        score -= 0.05
    return score
