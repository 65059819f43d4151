"""What one cell of text looks like, and how a line falls into cells."""

import re
from enum import Enum
from functools import lru_cache
from itertools import pairwise

BLANKS = " "
"""The separator that stands for any run of spaces and tabs."""
NO_SEPARATOR = "\x1f"
"""The separator of a table of one column."""
TOUCHING = r"\b([-+][0-9]*\.[0-9]{3})"
"""The start of a number that fixed widths have left no blank before, as in `1.000-2.000`."""


class Kind(Enum):
    EMPTY = "empty"
    NUMBER = "number"
    STAMP = "date or time of day"
    STATUS = "a word that is known to stand for a missing value"
    WORD = "any other text"


DATA = (Kind.NUMBER, Kind.STAMP)

UNIT = (
    r"(?:[kMGmµμunchd]?(?:m|g|s|A|V|W|Wh|J|N|Nm|Pa|Hz|[lL]|bar|Ω|[oO]hms?|VA|var|S)"
    r"|%|‰|°|[°º] ?[CFK]|[dD]eg ?[CF]?|[CFK]|rad|rpm|RPM|pp[mb]|psi[ag]?|dBm?|min|h|d|t|ft|in|lbs?"
    r"|sec|[sS]econds?|[vV]olts?|[aA]mp(?:ere)?s?|Newtons?|counts?|percent|UTC)"
    r"(?:\^?-?[0-9²³])?(?:[/·*][a-zA-Zµμ]{1,4}(?:\^?[0-9²³])?){0,2}"
)
_UNIT = re.compile(rf"{UNIT}|\[.*\]|\(.*\)|-+|1/[a-z]+|[ymdYMDhHs:/. -]{{8,}}")
_MANTISSA = r"(?:\d+(?:[.,'’ \xa0\u202f\u2009]\d{2,3}(?=\D))*(?:[.,'’ \xa0\u202f\u2009]\d{3})?"
_NUMBER = re.compile(
    rf"(?:[-+−＋－] *)?{_MANTISSA}(?:[.,．]\d*)?|[.,]\d+)"
    r"(?:[eEdD][-+−]?\d+|(?<=\d{3})[-+]\d{3})?"
    rf"(?:\s?(?P<unit>{UNIT}))?|\(\d+[.,][\d.,]+\)|\d[\d.,]*-"
)
_MONTH = r"(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]{0,6}\.?"
DATE = (
    r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.](?:\d{4}|\d\d)"
    rf"|\d\d?[- /]?{_MONTH}[- /]?(?:\d{{4}}|\d\d)|{_MONTH} \d\d?,? \d{{4}}"
    rf"|\d{{4}}[-/]\d\d(?!\d)|{_MONTH}[- ](?:\d{{4}}|\d\d)|\d{{8}}(?=T)"
)
CLOCK = r"\d\d?[:.]\d\d[:.]\d\d(?:[.,:]\d+)?|\d\d?:\d\d(?:[.,]\d+)?|(?<=T)\d{6}"
_STAMP = re.compile(
    rf"(?:(?:{DATE})(?:(?:[T_-]|,? +)(?:{CLOCK}))?|{CLOCK})(?: ?[ap]m)?"
    r"(?: ?(?:z|utc|gmt|[-+]\d\d(?::?\d\d)?))?|\d{4}[- ]?[qw]\d\d?",
    re.IGNORECASE,
)
_STATUS = re.compile(
    r"[-+]?(?:nan|inf|infinity|1\.#(?:inf|ind|qnan)\d*|over|ovf|ol)|n/?a|n\.a\.|<na>|nat|null|none"
    r"|nil|missing|bad(?: input| value| quality)?|err|error|fault|fail(?:ed)?|invalid|no ?data"
    r"|(?:i/o )?timeout|comm fail|(?:inp )?(?:over|under|out|out of) ?(?:range|flow|load)"
    r"|offline|shutdown|calib(?:ration)?|[-–—?*.#]+"
    r"|#(?:n/a|nv|[a-z/0]+[!?])",
    re.IGNORECASE,
)
_COMMENT = re.compile(r"\s*(#+|%+|//|```|!)")
_AS_ZERO = str.maketrans("123456789", "000000000")


def kind_of(cell: str) -> Kind:
    """The kind of a stripped cell."""
    if len(cell) > 64:
        return Kind.WORD
    return _kind_of_shape(cell if ".#" in cell else cell.translate(_AS_ZERO))


@lru_cache(maxsize=4096)
def _kind_of_shape(cell: str) -> Kind:
    if not cell:
        return Kind.EMPTY
    if _STAMP.fullmatch(cell):
        return Kind.STAMP
    if _NUMBER.fullmatch(cell):
        return Kind.NUMBER
    return Kind.STATUS if _STATUS.fullmatch(cell) else Kind.WORD


def unit_of(cell: str) -> str | None:
    """The unit that follows a number in its cell, as in `21.5 °C`."""
    match = None if cell[-1:].isdigit() and cell.isascii() else _NUMBER.fullmatch(cell[:65])
    return match["unit"] if match else None


def is_unit(cell: str) -> bool:
    return bool(_UNIT.fullmatch(cell[:65]))


def uncommented(line: str, separator: str) -> str | None:
    """The text of a comment line, or None for any other. `#N/A` starts no comment."""
    marker = _COMMENT.match(line)
    if marker is None:
        return None
    first = split(line, separator)[0]
    if first.strip("#") and kind_of(first) is Kind.STATUS:
        return None
    if first.startswith("####") and any(kind_of(cell) in DATA for cell in split(line, separator)):
        return None  # A spreadsheet's mark for a cell that is too narrow.
    return line[marker.end() :]


def field_pattern(separator: str) -> str:
    """Matches each cell of a line that ends with a separator. Python and polars both read it."""
    if separator == BLANKS:
        return r'"[^"]*"|[^ \t]+'
    mark = f"\\x{ord(separator):02x}"
    return f' *"(?:[^"]|"")*" *{mark}|[^{mark}]*{mark}'


def split(line: str, separator: str) -> list[str]:
    """The cells of one line, stripped and unquoted."""
    if separator == BLANKS:
        line = re.sub(TOUCHING, r" \1", line.partition(" # ")[0])
        cells = re.findall(field_pattern(separator), line) or [""]
    elif '"' in line:
        cells = [cell[:-1] for cell in re.findall(field_pattern(separator), line + separator)]
    else:
        return [cell.strip() for cell in line.split(separator)]
    cells = [cell.strip() for cell in cells]
    return [
        cell[1:-1].replace('""', '"').strip() if cell[:1] == cell[-1:] == '"' else cell
        for cell in cells
    ]


def join_quoted(lines: list[str], most: int = 20) -> list[str]:
    """Join a quoted cell that runs over lines. Comments fill in, to keep the line numbers."""
    odd = [number for number, line in enumerate(lines) if line.count('"') % 2]
    done = -1
    for first, last in pairwise(odd):
        opens = re.search(r'(^|[,;\t|] *)"([^"]|"")*$', lines[first])
        closes = re.match(r'([^"]|"")*" *($|[,;\t|])', lines[last])
        if first > done and last - first <= most and opens and closes:
            joined = " ".join(lines[first : last + 1])
            lines[first : last + 1] = [joined] + ["#"] * (last - first)
            done = last
    return lines
