"""Lines as rows of cells, and which of the rows above a table names its columns."""

import re
from dataclasses import dataclass, field
from itertools import takewhile

from faultgraph.data.columns import distinct, names_a_time
from faultgraph.data.options import ReadOptions
from faultgraph.data.sniff.cells import BLANKS, DATA, Kind, is_unit, kind_of, split, uncommented

_REMARKS = re.compile(r"(?i)descript(ion|or)|(eng\w* ?)?units?|comments?")
"""Labels of a row that says something about each column, and does not name it."""


class Row:
    """One line, split. The cells of a comment are those of its text."""

    def __init__(self, line: str, separator: str, number: int = 0) -> None:
        self.line = line
        self.separator = separator
        self.number = number
        comment = uncommented(line, separator)
        self.is_comment = comment is not None
        self.is_blank = not line.strip(" ")
        self.cells = split(line if comment is None else comment, separator)
        self.kinds = tuple(map(kind_of, self.cells))
        self.shape = tuple(column for column, kind in enumerate(self.kinds) if kind in DATA)
        """The columns that hold data."""
        self.filled = max((at + 1 for at, cell in enumerate(self.cells) if cell), default=0)
        """The number of cells, not counting empty ones at the end."""

    @property
    def words(self) -> list[str]:
        return [
            cell for cell, kind in zip(self.cells, self.kinds, strict=True) if kind is Kind.WORD
        ]

    @property
    def is_setting(self) -> bool:
        return any(cell.endswith(("=", ":")) for cell in self.cells)

    def spans(self, typical: "Row") -> bool:
        return len(self.cells) > typical.shape[-1]

    def could_name(self, typical: "Row") -> bool:
        """Whether the row has words, and no numbers, over the columns of data."""
        kinds = [self.kinds[column] for column in typical.shape if column < len(self.kinds)]
        missing = len(typical.shape) - len(kinds)
        return (
            Kind.WORD in kinds
            and not any(kind in DATA for kind in kinds)
            and (not missing or (missing == 1 and _unnamed_column(typical) is not None))
        )


class SplitLines:
    """The lines from `first` on, split when they are asked for."""

    def __init__(self, lines: list[str], separator: str, first: int) -> None:
        self.lines, self.separator, self.first = lines, separator, first
        self._rows: dict[int, Row] = {}

    def __len__(self) -> int:
        return len(self.lines)

    def __getitem__(self, number: int) -> Row:
        if number not in self._rows:
            self._rows[number] = Row(self.lines[number], self.separator, number)
        return self._rows[number]


@dataclass
class Header:
    line: int | None = None
    names: list[str] = field(default_factory=list)
    aliases: list[list[str]] = field(default_factory=list)
    """Other rows of words above the data, by which a column may be named too."""

    @property
    def filled(self) -> int:
        return max((at + 1 for at, name in enumerate(self.names) if name), default=0)


def find_header(rows: SplitLines, start: int, typical: Row, has_axis: bool) -> tuple[Header, int]:
    """The header for data from line `start` on, and the line on which the data then starts."""
    if start < len(rows) and _is_numbering(rows[start], typical):
        return Header(start, rows[start].cells), start + 1
    above = [rows[number] for number in range(start - 1, rows.first - 1, -1)]
    candidates = _candidates(above, typical, has_axis)
    if not candidates:
        return Header(), start
    best = max(candidates, key=lambda row: _merit(row, typical))
    header = Header(best.number, _names(best, typical))
    header.aliases = [row.cells for row in above if row is not best and row.could_name(typical)]
    _join_rows(header, best, candidates, typical)
    return header, _past_padding(rows, start, has_axis)


def _join_rows(header: Header, best: Row, candidates: list[Row], typical: Row) -> None:
    """Two rows name the columns together, if neither tells them apart by itself.

    A blank in the upper row is part of a merged cell to its left.
    """
    for other in (row for row in candidates if abs(row.number - best.number) == 1):
        upper, lower = sorted((best, other), key=lambda row: row.number)
        width = max(upper.filled, lower.filled)
        tops, bottoms = ([*row.cells, *[""] * width][:width] for row in (upper, lower))
        cells = [cell for at, cell in enumerate(other.cells) if at in typical.shape and cell]
        is_remark = other.is_setting or _REMARKS.fullmatch(other.cells[0])
        if is_remark or 2 * sum(map(is_unit, cells)) >= len(cells) or best.separator == BLANKS:
            continue
        for at in range(1, width):
            if not tops[at] and bottoms[at] and bottoms[at - 1]:
                tops[at] = tops[at - 1]
        joined = [
            " ".join(dict.fromkeys(filter(None, pair))) for pair in zip(tops, bottoms, strict=True)
        ]
        groups = {tops[at] for at in typical.shape if at < width and tops[at]}
        if len(groups) < 2 or not _tell_apart(joined, typical):
            continue
        if _tell_apart(header.names, typical):
            header.aliases.append(joined)
        else:
            header.aliases.append(distinct(header.names))
            header.names, header.line = joined, lower.number
        return


def _tell_apart(names: list[str], typical: Row) -> bool:
    """Whether each column of values has a name of its own. An index or a time needs none."""
    own = [names[at] if at < len(names) else "" for at in typical.shape]
    own = own if own[0] else own[1:]
    return all(own) and len(set(own)) == len(own)


def forced_header(
    rows: SplitLines, start: int, typical: Row, has_axis: bool, options: ReadOptions
) -> tuple[Header, int]:
    """As `find_header`, where the user has said which line is the first, or what it holds."""
    filled = (number for number in range(rows.first, len(rows)) if not rows[number].is_blank)
    top = next(filled, start)
    if options.header is False:
        return Header(), start if options.skip is None else top
    if options.skip is None:
        header, start = find_header(rows, start, typical, has_axis)
        if header.line is not None:
            return header, start
        top = start
    elif options.header is None and not rows[top].could_name(typical):
        return find_header(rows, start, typical, has_axis)
    start = _past_padding(rows, max(start, top + 1), has_axis)
    return Header(top, _names(rows[top], typical)), start


def _past_padding(rows: SplitLines, start: int, has_axis: bool) -> int:
    """Empty cells just under a header are a first sample that is missing, if no time says no."""
    while not has_axis and start - 1 > rows.first and not rows[start - 1].filled:
        if rows[start - 1].is_comment:
            break
        start -= 1
    return start


def _candidates(above: list[Row], typical: Row, has_axis: bool) -> list[Row]:
    """The rows that could be the header, nearest to the data first."""
    found: list[Row] = []
    texts = [row for row in above if any(cell.strip("-–—=_*+ ") for cell in row.cells)]
    for row in (row for row in texts if not row.is_comment):
        if row.could_name(typical) and not _is_prose(row, typical):
            if found and found[-1].number - row.number > 1 and _merit(found[-1], typical) >= 1:
                break
            found.append(row)
        elif found or not (has_axis and row.spans(typical) and row.kinds[0] is Kind.WORD):
            break
    if found or not texts:
        return found[:4]
    nearest = texts[0]
    if nearest.is_comment:
        return list(takewhile(lambda row: _is_commented_header(row, typical), texts[:2]))
    # Columns may be named by numbers, as in `time,101,102`. A list of settings looks the same.
    alone = len(texts) == 1 or texts[1].is_comment or len(texts[1].cells) < len(nearest.cells)
    named = nearest.words and not nearest.is_setting and (alone or names_a_time(nearest.cells[0]))
    return [nearest] if named and nearest.filled == typical.filled else []


def _is_commented_header(row: Row, typical: Row) -> bool:
    fits = len(_names(row, typical)) in (typical.filled, len(typical.cells))
    return row.is_comment and fits and ":" not in row.line and row.could_name(typical)


def _is_prose(row: Row, typical: Row) -> bool:
    """A title that happens to fall into enough cells."""
    if row.separator == BLANKS:
        return len(_names(row, typical)) > typical.filled
    return row.filled > len(typical.cells) + max(2, len(typical.cells) // 4)


def _merit(row: Row, typical: Row) -> float:
    """Names are many and differ; units and group names are few and repeat."""
    cells = row.cells[: len(typical.cells)]
    names = {cell for cell in cells if kind_of(cell) is Kind.WORD}
    units = sum(is_unit(name) and not names_a_time(name) for name in names)
    merit = (len(names) - 0.9 * units) / max(1, typical.filled)
    merit -= 0.5 * (row.is_setting or bool(_REMARKS.fullmatch(cells[0])))
    return merit + 0.25 * any(map(names_a_time, cells))


def _names(row: Row, typical: Row) -> list[str]:
    names = list(row.cells)
    if row.separator == BLANKS and len(names) > typical.filled:
        # Names with blanks in them: wider gaps divide them, and a unit stays with its name.
        text = (uncommented(row.line, BLANKS) or row.line).strip()
        splits = (re.split(gap, text) for gap in (r"\t\s*|\s{2,}", r"\s+(?![\s(\[])"))
        names = next((parts for parts in splits if len(parts) == typical.filled), names)
    if row.is_comment and not names[0]:
        names[0] = row.line.strip()[0]
    column = _unnamed_column(typical)
    if column is not None and len(names) == typical.filled - 1:
        names.insert(column, "")
    return names


def _unnamed_column(typical: Row) -> int | None:
    """Where a header that is one name short lacks it: over a time of day, or R's row names."""
    if typical.kinds[:2] == (Kind.STAMP, Kind.STAMP):
        return 1
    return 0 if typical.line.startswith('"') and len(typical.cells) > 2 else None


def _is_numbering(row: Row, typical: Row) -> bool:
    """Whether a row is `,0,1` or `0,1,2`, as pandas names the columns of a bare array."""
    cells = row.cells[1:] if row.cells[0] == "" and typical.cells[0] else row.cells
    counts = cells == [str(column) for column in range(len(cells))] and bool(cells)
    if len(cells) < len(row.cells):
        return counts
    return counts and len(cells) > 2 and not any(cell.isdigit() for cell in typical.cells)
