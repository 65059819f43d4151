"""Which columns of a table tell the time, and the time stamp of each row."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data.columns import fold, names_a_time, without_unit
from faultgraph.data.findings import excerpt
from faultgraph.data.options import ReadOptions
from faultgraph.data.sniff.numbers import Numbers
from faultgraph.data.time.dates import Dates, elapsed_seconds, find_dates

Cells = Mapping[str, pl.Series]
CALENDAR = ("year", "quarter", "month", "day", "hour", "minute", "second")
AXIS_NAMES = ("X", "x-axis", "tout")
"""What oscilloscopes and Simulink call time. Only an even ramp is believed."""
_EPOCHS = {"unix": (0, 1e6), "unix-ms": (0, 1e3), "spreadsheet": (25569, 86400e6)}


@dataclass
class Stamps:
    """Makes the stamps of a batch from its cells, and from the number of its first row."""

    name: str
    columns: list[str]
    stamps: Callable[[Cells, range], pl.Series]
    description: str
    dtype: type[pl.DataType] | None = None
    """As what the column can be read straight from text."""


def even_clock(name: str, interval: float) -> Stamps:
    """For a file that states its sampling interval and has no stamps."""

    def stamps(cells: Cells, rows: range) -> pl.Series:
        return pl.Series(np.arange(rows.start, rows.stop) / (1 / interval))

    return Stamps(name, [], stamps, f"a sample every {interval:g} s")


def _is_elapsed(cells: pl.Series) -> bool:
    """Whether stamps count up from a start, in a way that no time of day does."""
    telling = cells.str.contains(r"day|^\W*(2[5-9]|[3-9]\d|\d{3,}):\d\d:|^\W*\d+:\d\d[.,]\d")
    return bool(telling.any()) and elapsed_seconds(cells).count() > 0.9 * cells.count()


@dataclass
class ClockFinder:
    """Looks for the clock in the first rows of a table."""

    sample: Cells
    kinds: Mapping[str, str]
    unnamed: set[str]
    numbers: Numbers
    options: ReadOptions
    further: Callable[[str], list[str]]
    european: bool

    def find(self) -> Stamps | None:
        """Dates win over a column named like time, and that over an unnamed even ramp."""
        dated = [name for name, kind in self.kinds.items() if kind == "time"]
        if dated:
            return self.of(min(dated, key=self._unlikeliness))
        numeric = [name for name, kind in self.kinds.items() if kind == "number"]
        parts = {fold(name): name for name in numeric if fold(name) in CALENDAR}
        if "year" in parts and len(parts) > 1 and (clock := self._calendar(parts)):
            return clock
        for name, kind in self.kinds.items():
            if kind == "text" and names_a_time(name):
                return self.of(name)
            if kind == "number" and self.tells_time(name, numeric[0]):
                # The only column of numbers is the signal, unless its name and its rise say no.
                rises = names_a_time(name) and np.all(np.diff(self.values(name)) > 0)
                if len(numeric) > 1 or rises:
                    return self.of(name)
        return None

    def _unlikeliness(self, name: str) -> tuple[bool, bool]:
        """A date that never changes, such as the start of a query, is the last resort."""
        return not self.is_date(name), self.sample[name].n_unique() == 1 and not names_a_time(name)

    def tells_time(self, name: str, first_numeric: str) -> bool:
        """Whether a column of numbers is time. The less its name says, the more its values must."""
        words = re.split(r"[\W_]+", without_unit(name))
        if names_a_time(name) and re.match("time|date", words[0]):
            return True
        anonymous = name == first_numeric and (name in self.unnamed or name in AXIS_NAMES)
        if not (anonymous or names_a_time(name) or {"time", "timestamp"} & set(words)):
            return False
        steps = np.diff(self.values(name))
        if not anonymous:
            rising_share = 0.6 if name == "t" else 0.95
            falls = names_a_time(name) and len(steps) > 1 and np.all(steps <= 0) and steps.any()
            return not len(steps) or bool(falls or np.mean(steps >= 0) >= rising_share)
        step = np.median(steps) if len(steps) > 1 else 0
        return bool(step > 0 and np.mean(abs(steps - step) <= 0.2 * step) >= 0.75)

    def values(self, name: str) -> np.ndarray:
        """The first numbers of a column."""
        values = self._floats(name, self.sample[name].head(1000)).drop_nulls().to_numpy()
        return np.asarray(values[np.isfinite(values)])

    def _floats(self, name: str, cells: pl.Series) -> pl.Series:
        if cells.dtype == pl.String:
            return self.numbers.parse(name, cells.str.strip_chars(' \t"'))
        return cells.cast(pl.Float64, strict=False)

    def is_date(self, name: str) -> bool:
        cells = self.sample[name].drop_nulls()
        if cells.dtype != pl.String:
            return cells.dtype in (pl.Date, pl.Datetime)
        return not re.match(r'[\s"]*\d\d?(:|\.\d\d\.\d\d$)', cells[0] if len(cells) else "")

    def of(self, name: str, is_stated: bool = False) -> Stamps:
        """The clock that one column keeps, with the time of day if that stands beside it."""
        cells, time_format = self.sample[name], self.options.time_format or ""
        description = f"time in {excerpt(name)}"
        if cells.dtype.is_temporal():
            return self._with_time_of_day(name, lambda cells: cells)
        if is_stated and cells.dtype.is_float() and not time_format:
            return Stamps(name, [name], lambda cells, _: cells[name].fill_nan(None), description)
        compact = "date" in fold(name) and cells.cast(pl.String).str.contains(r"^\d{8}$").all()
        if self.kinds[name] == "number" and "%" not in time_format and not compact:
            return self._counted(name, description)
        if cells.dtype == pl.String and not time_format and _is_elapsed(cells):
            description += " (as seconds)"
            return Stamps(name, [name], lambda cells, _: elapsed_seconds(cells[name]), description)
        if dates := self._dates(name):
            return self._with_time_of_day(name, lambda cells: dates.parse(cells.cast(pl.String)))
        if self.kinds[name] == "number":
            return self._counted(name, description)
        if self.kinds[name] == "empty":
            raise DataError(f"{self.numbers.findings.source}: column {excerpt(name)} is empty.")
        description += f" (kept as text, so gaps are not found; see {keyword('time_format')})"
        return Stamps(name, [name], lambda cells, _: cells[name].cast(pl.String), description)

    def _dates(self, name: str) -> Dates | None:
        cells, findings = self.sample[name].cast(pl.String), self.numbers.findings
        time_format = self.options.time_format
        return find_dates(
            name, cells, time_format, findings, lambda: self.further(name), self.european
        )

    def _with_time_of_day(self, name: str, parse: Callable[[pl.Series], pl.Series]) -> Stamps:
        others = [other for other, kind in self.kinds.items() if kind == "time" and other != name]
        other = next((other for other in others if not self.is_date(other)), None)
        if other is None or parse(self.sample[name].head(50)).dtype != pl.Date:
            return Stamps(
                name, [name], lambda cells, _: parse(cells[name]), f"time in {excerpt(name)}"
            )
        of_day = Dates("", zoned=False)

        def stamps(cells: Cells, rows: range) -> pl.Series:
            clock = cells[other] if cells[other].dtype == pl.Time else of_day.parse(cells[other])
            return parse(cells[name]).cast(pl.Datetime("us")) + clock.cast(pl.Duration("us"))

        return Stamps(name, [name, other], stamps, f"time in {excerpt(name)} and {excerpt(other)}")

    def _counted(self, name: str, description: str) -> Stamps:
        """Time as a number: kept as it is, unless the user says from when it counts."""
        epoch = _EPOCHS.get(self.options.time_format or "")
        values = self.values(name)
        is_recent = len(values) and values.min() > 30000 and values.max() < 60000
        if is_recent and not self.options.time_format and re.search("date|time", fold(name)):
            self.numbers.findings.add(
                f"column {excerpt(name)} is read as numbers, but could be a spreadsheet's dates",
                advice=f"Give {keyword('time_format', 'number')} or "
                f"{keyword('time_format', 'spreadsheet')}.",
            )

        def stamps(cells: Cells, rows: range) -> pl.Series:
            column = cells[name]
            if column.dtype == pl.String:
                # Whole numbers stay whole, and so exact, until the first fraction comes.
                floats = self._floats(name, column)
                whole = column.str.strip_chars(' \t"').cast(pl.Int64, strict=False)
                exact = self.numbers.plain or not column.str.contains(".", literal=True).any()
                if not exact or whole.null_count() != floats.null_count():
                    clock.dtype = pl.Float64
                column = whole if clock.dtype == pl.Int64 else floats
            if column.dtype.is_float() and not np.isfinite(column.to_numpy()).all():
                column = column.set(column.is_infinite().fill_null(False), None).fill_nan(None)
            if epoch is None:
                return column
            microseconds = (column.cast(pl.Float64) - epoch[0]) * epoch[1]
            rounded = (microseconds / 1000).round() * 1000 if epoch[0] else microseconds.round()
            rounded = rounded.set((rounded.abs() > 6e16).fill_null(False), None)
            return rounded.cast(pl.Int64).cast(pl.Datetime("us"))

        clock = Stamps(name, [name], stamps, description, pl.Int64)
        stamps(self.sample, range(0))
        return clock

    def _calendar(self, parts: Mapping[str, str]) -> Stamps | None:
        """Year and quarter as 1984.25, or year, month and so on as a date."""
        order = [part for part in CALENDAR if part != "quarter"]
        used = order[: next((at for at, part in enumerate(order) if part not in parts), 6)]
        if len(used) == 1:
            if "quarter" not in parts:
                return None
            used.append("quarter")
        names = [parts[part] for part in used]

        def stamps(cells: Cells, rows: range) -> pl.Series:
            fields = [self._floats(name, cells[name]) for name in names]
            if "quarter" in used:
                return fields[0] + (fields[1] - 1) / 4
            texts = [field.cast(pl.Int64, strict=False).cast(pl.String) for field in fields]
            text = sum((" " + part for part in texts[1:]), texts[0])
            text += "".join(" 1" if part == "day" else " 0" for part in order[len(used) :])
            parsed = text.str.to_datetime("%Y %m %d %H %M %S", time_unit="us", strict=False)
            return parsed if len(used) > 3 else parsed.dt.date()

        if not stamps(self.sample, range(0)).count():
            return None
        name = parts["year"] if "quarter" in used else "date"
        return Stamps(name, names, stamps, f"time from {', '.join(map(excerpt, names))}")
