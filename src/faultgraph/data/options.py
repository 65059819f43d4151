"""What a user may say about a data file in place of each guess."""

import codecs
from collections.abc import Sequence
from dataclasses import dataclass, fields
from typing import Any

from faultgraph.core.errors import UsageError, suggest

SEPARATOR_NAMES = {"tab": "\t", "space": " ", "comma": ",", "semicolon": ";", "none": "\x1f"}
TIME_FORMATS = ("day-first", "month-first", "unix", "unix-ms", "spreadsheet", "number")


@dataclass(frozen=True)
class ReadOptions:
    """Overrides for reading a table. Whatever is None is found from the file itself."""

    separator: str | None = None
    """One character, or `tab`, or `space` for any run of blanks, or `none`."""
    decimal: str | None = None
    """The decimal mark, `.` or `,`. The other may then separate thousands."""
    encoding: str | None = None
    """A name that Python knows, such as `cp1252` or `shift_jis`."""
    skip: int | None = None
    """Lines above the header (above the data, if there is no header)."""
    header: bool | None = None
    """Whether the first line of the table holds names."""
    time: str | None = None
    """The time column (a name or `#1`), or `none`."""
    time_format: str | None = None
    """One of `TIME_FORMATS`, or a pattern such as `%d.%m.%Y %H:%M`."""
    missing: Sequence[str | float] = ()
    """Numbers or words that stand for a missing value."""
    sheet: str | None = None
    """The sheet of a workbook, by name or as `#2`. In MAT or NPZ, an array of the right length."""
    wrapped: bool | None = None
    """Whether the file is one signal, written several values to a line."""
    fill_gaps: bool = False
    """Put missing samples into gaps in time, so that lags do not bridge them."""
    join: bool = False
    """Several files are one table, by time."""

    def __post_init__(self) -> None:
        if self.separator is not None:
            names = {**SEPARATOR_NAMES, "\\t": "\t", "whitespace": " "}
            separator = names.get(str(self.separator).lower(), str(self.separator))
            if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
                raise UsageError(
                    f"--separator takes one ASCII character, or one of "
                    f"{', '.join(SEPARATOR_NAMES)}, not {self.separator!r}."
                )
            object.__setattr__(self, "separator", separator)
        decimal = {"comma": ",", "point": ".", "dot": "."}.get(str(self.decimal), self.decimal)
        if decimal not in (None, ".", ","):
            raise UsageError(f"--decimal takes '.' or ',', not {self.decimal!r}.")
        object.__setattr__(self, "decimal", decimal)
        if isinstance(self.missing, str | int | float):
            object.__setattr__(self, "missing", (self.missing,))
        if self.skip is not None and (not isinstance(self.skip, int) or self.skip < 0):
            raise UsageError(f"--skip takes a number of lines, not {self.skip!r}.")
        if self.time_format not in (None, *TIME_FORMATS) and "%" not in str(self.time_format):
            raise UsageError(
                f"--time-format takes {', '.join(TIME_FORMATS)}, or a pattern such as "
                f"'%d.%m.%Y %H:%M', not {self.time_format!r}."
            )
        if self.encoding is not None:
            try:
                codecs.getincrementaldecoder(self.encoding)
                b"a".decode(self.encoding, "replace")
            except (LookupError, ValueError, TypeError):
                raise UsageError(
                    f"--encoding {self.encoding!r} is unknown. Try utf-8, utf-16 or cp1252."
                ) from None

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "ReadOptions":
        """The options, with a user's mistake in a name reported as one."""
        known = [option.name for option in fields(cls)]
        for name in keywords:
            if name not in known:
                raise UsageError(f"There is no reading option '{name}'. {suggest(name, known)}")
        return cls(**{name: value for name, value in keywords.items() if value is not None})
