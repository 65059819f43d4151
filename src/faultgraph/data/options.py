"""What a user may say about a data file in place of each guess."""

import codecs
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from faultgraph.core.durations import positive_seconds
from faultgraph.core.errors import UsageError, did_you_mean, suggest
from faultgraph.core.wording import keyword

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
    """The sheet of a workbook, by name or as `#2`. Else an array or channel, and those like it."""
    wrapped: bool | None = None
    """Whether the file is one signal, written several values to a line."""
    fill_gaps: bool = False
    """Put missing samples into gaps in time, so that lags do not bridge them."""
    join: bool = False
    """Several files are one table, by time."""
    tags: Sequence[str] | None = None
    """The column that names the tags of a long table, or several, `none`, or True to guess."""
    values: str | None = None
    """The column of a long table that holds the values."""
    quality: str | None = None
    """The column of a long table that says whether a reading is good, or `none`."""
    every: Any = None
    """The step of the common clock: a duration, which becomes seconds."""
    hold: Sequence[str] = ()
    """Columns whose readings stand until the next, beside those of an input `u`; or `none`."""
    stale: Any = None
    """For how long a reading is held at most: a duration, which becomes seconds."""
    timezone: str | None = None
    """Of stamps that state none, such as `Europe/Berlin`."""
    wrap: Any = ()
    """The period of angles or counters. It becomes texts: `360` for all columns, or `NAME=360`."""

    def __post_init__(self) -> None:
        if self.separator is not None:
            names = {**SEPARATOR_NAMES, "\\t": "\t", "whitespace": " "}
            separator = names.get(str(self.separator).lower(), str(self.separator))
            if len(separator) != 1 or not separator.isascii() or separator in '"\r\n':
                raise UsageError(
                    f"{keyword('separator')} takes one ASCII character, or one of "
                    f"{', '.join(SEPARATOR_NAMES)}, not {self.separator!r}."
                )
            object.__setattr__(self, "separator", separator)
        decimal = {"comma": ",", "point": ".", "dot": "."}.get(str(self.decimal), self.decimal)
        if decimal not in (None, ".", ","):
            raise UsageError(f"{keyword('decimal')} takes '.' or ',', not {self.decimal!r}.")
        object.__setattr__(self, "decimal", decimal)
        if isinstance(self.missing, str | int | float):
            object.__setattr__(self, "missing", (self.missing,))
        if self.skip is not None and (not isinstance(self.skip, int) or self.skip < 0):
            raise UsageError(f"{keyword('skip')} takes a number of lines, not {self.skip!r}.")
        if self.time_format not in (None, *TIME_FORMATS) and "%" not in str(self.time_format):
            raise UsageError(
                f"{keyword('time_format')} takes {', '.join(TIME_FORMATS)}, or a pattern such as "
                f"'%d.%m.%Y %H:%M', not {self.time_format!r}."
            )
        if self.encoding is not None:
            try:
                codecs.getincrementaldecoder(self.encoding)
                b"a".decode(self.encoding, "replace")
            except (LookupError, ValueError, TypeError):
                raise UsageError(
                    f"{keyword('encoding', str(self.encoding))} is unknown. "
                    "Try utf-8, utf-16 or cp1252."
                ) from None
        self._settle_tags()
        if self.timezone is not None:
            _check_zone(self.timezone)

    def _settle_tags(self) -> None:
        def put(name: str, value: Any) -> None:
            object.__setattr__(self, name, value)

        if isinstance(self.tags, bool):
            put("tags", () if self.tags else "none")
        for name in ("tags", "hold"):
            if (given := getattr(self, name)) is not None:
                words = tuple(map(str, given if isinstance(given, list | tuple) else [given]))
                put(name, ("none",) if [*map(str.lower, words)] == ["none"] else words)
        for name in ("every", "stale"):
            if getattr(self, name) is not None:
                put(name, positive_seconds(f"{name}=...", getattr(self, name)))
        wraps = self.wrap if isinstance(self.wrap, list | tuple) else [self.wrap]
        if isinstance(self.wrap, Mapping):
            wraps = [f"{column}={period}" for column, period in self.wrap.items()]
        put("wrap", tuple(map(str, wraps)))
        self.periods()

    def periods(self) -> dict[str, float]:
        """The period for each choice of columns. An empty choice is all of them."""
        periods = {}
        for wrap in self.wrap:
            columns, _, text = wrap.rpartition("=")
            try:
                periods[columns] = math.tau if text.replace(" ", "") == "2pi" else float(text)
            except ValueError:
                periods[columns] = math.nan
            if not 0 < periods[columns] < math.inf:
                raise UsageError(
                    f"{keyword('wrap')} takes a period, such as 360, 2pi or heading=360, "
                    f"not {wrap!r}."
                )
        return periods

    @classmethod
    def from_keywords(cls, keywords: dict[str, Any]) -> "ReadOptions":
        """The options, with a user's mistake in a name reported as one."""
        known = [option.name for option in fields(cls)]
        for name in keywords:
            if name not in known:
                raise UsageError(f"There is no reading option '{name}'. {suggest(name, known)}")
        return cls(**{name: value for name, value in keywords.items() if value is not None})


def _check_zone(name: str) -> None:
    import polars as pl

    try:
        pl.Series([0], dtype=pl.Datetime).dt.replace_time_zone(name or "?")
    except (pl.exceptions.PolarsError, TypeError):
        import zoneinfo

        hint = did_you_mean(name, zoneinfo.available_timezones()) or "Try Europe/Berlin or UTC."
        raise UsageError(f"{keyword('timezone', str(name))} is unknown. {hint}") from None
