"""Dates and times of day in text, in the spellings that loggers and spreadsheets use."""

import re
from collections.abc import Callable
from datetime import date
from itertools import pairwise

import polars as pl

from faultgraph.core.errors import UsageError
from faultgraph.core.wording import keyword
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.sniff.cells import DATE

CLOCKS = ("%H:%M:%S%.f", "%H:%M", "%I:%M:%S%.f %p", "%I:%M %p", "%H.%M.%S", "%H%M%S")
_DAY_AND_MONTH = re.compile(r"(\d\d?)([-/.])(\d\d?)[-/.](\d{4}|\d\d)")
_END_OF_DAY = r"([ T])24((:00)+\W*)$"
_ELAPSED = r"^(?:(\d+) days?,? )?(?:(\d+):)?(\d+):(\d\d(?:[.,]\d+)?)$"
_OTHER_DATES = {
    r"\d{4}([-/.])\d\d?[-/.]\d\d?": "%Y{0}%m{0}%d",
    r"\d{4}([-/])\d\d": "%Y{0}%m",
    r"\d{8}": "%Y%m%d",
    r"\d\d?([- /]?)[a-z]+[- /]?\d{4}": "%d{0}%B{0}%Y",
    r"\d\d?([- /]?)[a-z]+[- /]?\d\d": "%d{0}%B{0}%y",
    r"[a-z]+ \d\d?(,?) \d{4}": "%B %d{0} %Y",
    r"[a-z]+([- ])\d{4}": "%B{0}%Y",
    r"[a-z]+([- ])\d\d": "%B{0}%y",
}


class Dates:
    """Parses one column. Its dates become times as soon as one of them has a time of day."""

    def __init__(self, day: str, zoned: bool, forced: bool = False) -> None:
        self.day = day
        """The pattern of the date; empty for a time of day alone."""
        self.zoned = zoned
        self.whole_days = bool(day) and not re.search("%[HITRXs+c]", day)
        self._patterns = [day]
        if not day:
            self._patterns = list(CLOCKS)
        elif self.whole_days and not forced:
            zones = ("%#z", " %#z", "") if zoned else ("", "%#z")
            self._patterns += [
                day + gap + clock + zone
                for zone in zones
                for gap in (" ", "T", ", ", "_", "-")
                for clock in (CLOCKS if gap in " T" else CLOCKS[:3])
            ]

    def parse(self, cells: pl.Series) -> pl.Series:
        """The stamps, with null for a cell that is none."""
        # A long table has each stamp once for every tag.
        if len(cells) > 1000 and 2 * len(cells.head(1000).rle()) < 1000:
            return self.parse(cells.rle().struct.field("value")).gather(cells.rle_id())
        parsed = self._parse(cells)
        if self.day and parsed.null_count() > cells.null_count():
            late = cells.str.contains(_END_OF_DAY).arg_true()
            if len(late):
                days = self._parse(cells.gather(late).str.replace(_END_OF_DAY, "${1}00${2}"))
                parsed = parsed.scatter(late, days.dt.offset_by("1d"))
        if self.whole_days:
            return parsed.dt.date()
        return parsed.dt.replace_time_zone("UTC") if self.zoned and self.day else parsed

    def _parse(self, cells: pl.Series) -> pl.Series:
        """Try each pattern on what is left. The one that fits most is tried first next time."""
        parsed = self._with(self._patterns[0], cells)
        if parsed.null_count() > cells.null_count():
            cells = (
                cells.str.strip_chars(' \t"')
                .str.replace(r"(:\d\d:\d\d)[,:](\d+)", "${1}.${2}")
                .str.replace(r"(?i) ?(utc|gmt)$", "Z")
                .str.replace(r"(?i)(\d)([ap]m)", "${1} ${2}")
            )
            for pattern in list(self._patterns):
                rest = (parsed.is_null() & cells.is_not_null()).arg_true()
                if rest.is_empty():
                    break
                found = self._with(pattern, cells.gather(rest))
                if found.null_count() < len(found):
                    parsed = parsed.scatter(rest, found)
                if found.count() > len(cells) / 2:
                    self._patterns.sort(key=pattern.__ne__)
        return parsed

    def _with(self, pattern: str, cells: pl.Series) -> pl.Series:
        if not self.day:
            return cells.str.to_time(pattern, strict=False, cache=False)
        parsed = cells.str.to_datetime(pattern, time_unit="us", strict=False, cache=False)
        if pattern != self.day and parsed.count():
            self.whole_days = False
        return parsed.dt.replace_time_zone(None) if "z" in pattern else parsed


def elapsed_seconds(cells: pl.Series) -> pl.Series:
    """Stamps such as `27:15:00`, `03:20.5` and `2 days 00:00:01`, with null for any other."""
    parts = cells.str.strip_chars(' \t"').str.replace(r",(\d)", ".$1").str.extract_groups(_ELAPSED)
    numbers = parts.struct.unnest().cast(pl.Float64, strict=False)
    days, hours, minutes, seconds = numbers.get_columns()
    return 86400 * days.fill_null(0) + 3600 * hours.fill_null(0) + 60 * minutes + seconds


def find_dates(
    name: str,
    cells: pl.Series,
    time_format: str | None,
    findings: Findings,
    further: Callable[[], list[str]] = list,
    european: bool = False,
) -> Dates | None:
    """How to parse a column, or None. `further` gives cells from the rest of the file."""
    cells = cells.drop_nulls().str.strip_chars(' \t"')
    sample = cells.gather_every(max(1, len(cells) // 400)).to_list()
    if time_format and "%" in time_format:
        dates = Dates(time_format, "z" in time_format, forced=True)
        try:
            if dates.parse(cells.head(50)).count():
                return dates
        except pl.exceptions.PolarsError:
            pass
        found = excerpt(sample[0]) if sample else "nothing"
        raise UsageError(
            f"{findings.source}: {keyword('time_format', time_format)} does not fit column "
            f"{excerpt(name)}, which holds {found}."
        )
    days = [day for cell in sample if (day := re.match(DATE + r"|\d{8}$", cell, re.IGNORECASE))]
    pattern = ""
    if days and (parts := _DAY_AND_MONTH.fullmatch(days[0][0])):
        year = "%Y" if len(parts[4]) == 4 else "%y"
        if time_format in ("day-first", "month-first"):
            day_first = time_format == "day-first"
        else:
            day_first = _day_comes_first(name, sample, further, european, findings)
        pattern = parts[2].join(["%d", "%m", year] if day_first else ["%m", "%d", year])
    elif days:
        for spelling, template in _OTHER_DATES.items():
            if parts := re.fullmatch(spelling, days[0][0], re.IGNORECASE):
                pattern = template.format(*parts.groups())
    zoned = any(re.search(r"(?i)[:T].*(z|utc|gmt|[-+]\d\d:?(\d\d)?)$", cell) for cell in sample[:5])
    for spelling in dict.fromkeys([pattern, ""]):
        dates = Dates(spelling, zoned)
        if dates.parse(pl.Series(sample, dtype=pl.String)).count() > len(sample) / 2:
            return dates
    return None


def _day_comes_first(
    name: str,
    sample: list[str],
    further: Callable[[], list[str]],
    european: bool,
    findings: Findings,
) -> bool:
    matches = [parts for cell in sample if (parts := _DAY_AND_MONTH.match(cell))]
    mark = matches[0][2]
    if all(int(parts[1]) <= 12 and int(parts[3]) <= 12 for parts in matches):
        matches += [parts for cell in further() if (parts := _DAY_AND_MONTH.match(cell))]
    triples = [(int(parts[1]), int(parts[3]), int(parts[4])) for parts in matches]
    firsts, seconds = (sum(triple[at] > 12 for triple in triples) for at in (0, 1))
    if firsts != seconds or mark == ".":
        return firsts >= seconds
    by_day = _unevenness([(year, b, a) for a, b, year in triples])
    by_month = _unevenness([(year, a, b) for a, b, year in triples])
    day_first: bool = findings.guess(
        f"day first in {name}", by_day < by_month if by_day != by_month else european
    )
    orders = ["day-first", "month-first"][:: 1 if day_first else -1]
    findings.add(
        f"dates such as {excerpt(matches[0][0])} in column {excerpt(name)} are read "
        f"{orders[0]}, but could be {orders[1]}",
        advice=f"Give {' or '.join(keyword('time_format', order) for order in orders)}.",
    )
    return day_first


def _unevenness(days: list[tuple[int, int, int]]) -> float:
    """The longest step between dates: the wrong reading jumps where the right one does not."""
    try:
        ordinals = [date(year or 2000, month, day).toordinal() for year, month, day in days]
    except ValueError:
        return float("inf")
    return max((abs(b - a) for a, b in pairwise(ordinals)), default=0)
