"""Turn cells of text into numbers, under one decimal mark for each column."""

import math
import re
import unicodedata
from collections import Counter
from collections.abc import Iterable

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.core.modes import mode_code
from faultgraph.core.wording import keyword
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.mending import ANYWHERE, Span
from faultgraph.data.options import ReadOptions
from faultgraph.data.places import Places
from faultgraph.data.recording import Floats
from faultgraph.data.sniff.cells import Kind, kind_of, unit_of
from faultgraph.data.sniff.units import factor_between, split_units

FLAGS = {"true": 1.0, "false": 0.0, "on": 1.0, "off": 0.0, "yes": 1.0, "no": 0.0}
MOST_WORDS = 5
LONG_COLUMN = 1 << 20
"""Beyond any batch of a file. So many rows are worth a compiler, as a rule."""
_GROUPED = {
    ".": re.compile(r"[-+]?[1-9]\d{0,2}(?:,\d\d)*(?:[,'’ ]\d{3})+(?:\.\d*)?"),
    ",": re.compile(r"[-+]?[1-9]\d{0,2}(?:[.'’ ]\d{3})+(?:,\d*)?"),
}
_PLAIN = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+))(?:[eEdD]([-+]?\d+))?")
_FORTRAN = re.compile(r"(\.\d+)([-+]\d{3})$")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def to_number(cell: str, mark: str) -> float | None:
    """The number that a cell spells, given its decimal mark."""
    cell = unicodedata.normalize("NFKC", cell).replace("−", "-").strip()
    cell = re.sub(r"^([-+]) +", r"\1", cell)
    if negative := re.fullmatch(r"\(([\d.,' ]+)\)|([\d.,' ]+)-", cell):
        cell = f"-{negative[1] or negative[2]}"
    other = "," if mark == "." else "."
    if _GROUPED[mark].fullmatch(cell):
        cell = re.sub(f"[{other}'’ ]", "", cell)
    if other in cell:
        return None
    match = _PLAIN.fullmatch(_FORTRAN.sub(r"\1e\2", cell.replace(",", ".")))
    return float(f"{match[1]}e{match[2] or 0}") if match else None


def plain_number(cell: str) -> float:
    """The likeliest number in a cell, or NaN."""
    number = to_number(cell, decimal_mark([cell]) or ("," if "," in cell else "."))
    return math.nan if number is None else number


def decimal_mark(cells: Iterable[str]) -> str | None:
    """The decimal mark that these cells prove. `1,234` proves nothing."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if ("," in cell or "." in cell) and kind_of(cell) is Kind.NUMBER:
            cell = cell.removesuffix(unit_of(cell) or "").strip(" ()-")
            last = max(".,", key=cell.rfind)
            if cell.count(last) > 1:
                votes["," if last == "." else "."] += 1
            elif not _EITHER.fullmatch(cell):
                votes[last] += 1
    return votes.most_common(1)[0][0] if votes else None


class Numbers:
    """Converts the columns of one table, and reports every cell that it cannot."""

    def __init__(
        self, options: ReadOptions, findings: Findings, mark: str | None, separator: str = ""
    ) -> None:
        self.findings = findings
        self.mark = options.decimal or mark
        """The decimal mark of the table as a whole, if it has shown one."""
        self._forced = options.decimal
        self._separator = separator
        self._marks: dict[str, str] = {}
        self.units: dict[str, str | None] = {}
        """Of the columns that have shown numbers: the unit that most of their first cells carry."""
        self.spans: dict[str, Span] = {}
        """For each column, bounds on all its numbers so far."""
        self.expects_blanks = False
        self._words: dict[str, set[str]] = {}
        self._missing_words = [str(value).strip() for value in options.missing]
        numbers = map(plain_number, self._missing_words)
        self._missing_numbers = [number for number in numbers if not math.isnan(number)]

    @property
    def plain(self) -> bool:
        """Whether polars can be left to read the numbers by itself."""
        return self.mark != "," and "," not in self._marks.values()

    def convert(self, name: str, cells: pl.Series, lines: Places, flags: bool = False) -> Floats:
        """A column as floats, with NaN for whatever is missing."""
        parsed, units = cells, None
        if cells.dtype == pl.String:
            cells = cells.str.strip_chars()
            if cells.str.starts_with('"').any():
                cells = cells.str.replace('^"(.*)"$', "$1")
            if flags:
                parsed = cells.str.to_lowercase().replace_strict(FLAGS, default=None)
            else:
                parsed, units = self._with_units(name, cells)
        values: Floats = parsed.cast(pl.Float64).to_numpy()
        span, may_have_gaps = _span_of(values)
        if may_have_gaps:
            self._report(name, cells, lines, np.flatnonzero(~np.isfinite(values)))
        is_bounded = all(map(math.isfinite, span))
        if not is_bounded or units is not None:
            span = ANYWHERE
        low, high = self.spans.get(name, span)
        self.spans[name] = min(low, span[0]), max(high, span[1])
        if self._missing_numbers or not is_bounded:
            values = self.without_missing(parsed, lines)
        for unit in () if units is None else units.drop_nulls().unique(maintain_order=True):
            if unit != self.units[name]:
                here = (units == unit).fill_null(False).to_numpy()
                factor = self.factor(name, unit, self.units[name], lines[here])
                values = np.where(here, values * factor, values)
        return values

    def without_missing(self, numbers: pl.Series, lines: Places) -> Floats:
        """With NaN for the infinite, and for those that the user has called missing."""
        values: Floats = numbers.cast(pl.Float64).to_numpy()
        # A float32 column holds -999.9 only to its own precision.
        precision = np.float32 if numbers.dtype == pl.Float32 else np.float64
        marked = np.isin(values, np.array(self._missing_numbers, dtype=precision))
        if marked.any():
            what = "a cell holds a value that was given as missing"
            self.findings.add(what, lines[marked], routine=True)
        return np.where(marked | np.isinf(values), np.nan, values)

    def factor(self, name: str, unit: str, target: str | None, lines: Places) -> float:
        """What brings numbers in one unit to the unit of their column. NaN if nothing does."""
        factor = factor_between(unit, target)
        what = f"{excerpt(name)} is in {target}, and a value in {unit} is"
        if factor is None:
            self.findings.add(f"{what} read as missing", lines, "Export it in one unit.")
            return math.nan
        self.findings.add(f"{what} converted", lines, routine=True)
        return factor

    def is_status(self, word: str) -> bool:
        return word in self._missing_words or kind_of(word) is Kind.STATUS

    def parse(self, name: str, cells: pl.Series) -> pl.Series:
        """Stripped text as floats, with null for what is no number in the column's unit."""
        parsed, units = self._with_units(name, cells)
        if units is None:
            return parsed
        factors = {
            unit: factor_between(unit, self.units[name]) for unit in units.drop_nulls().unique()
        }
        scale = units.replace_strict(factors, default=1.0, return_dtype=pl.Float64)
        return parsed * scale

    def _with_units(self, name: str, cells: pl.Series) -> tuple[pl.Series, pl.Series | None]:
        """The numbers as they are written, and their units if the column has them in its cells."""
        if name not in self.units:
            some = [cell for cell in cells.drop_nulls().head(50) if kind_of(cell) is Kind.NUMBER]
            if some:
                unit = Counter(map(unit_of, some)).most_common(1)[0][0]
                self.units[name] = unit and self.findings.guess(f"unit of {name}", unit)
        if not self.units.get(name):
            return self.bare(name, cells), None
        cells, units = split_units(cells)
        return self.bare(name, cells), units

    def bare(self, name: str, cells: pl.Series) -> pl.Series:
        """Stripped text without units as floats, with null for what is no number."""
        mark = self._marks.get(name) or self._choose_mark(name, cells)
        plain = cells if mark == "." else cells.str.replace_many([".", ","], ["?", "."])
        parsed = plain.cast(pl.Float64, strict=False)
        if parsed.null_count() == cells.null_count():
            return parsed
        unusual = cells.filter(parsed.is_null()).drop_nulls().unique()
        repairs = {cell: to_number(cell[:400], mark) for cell in unusual}
        if all(number is None for number in repairs.values()):
            return parsed
        return parsed.fill_null(
            cells.replace_strict(repairs, default=None, return_dtype=pl.Float64)
        )

    def _choose_mark(self, name: str, cells: pl.Series) -> str:
        if self._forced:
            return self._forced
        marked = cells.filter(cells.str.contains(r"^[^A-Za-z]*[0-9]?[.,][0-9]"))
        either = marked.str.contains(f"^{_EITHER.pattern}$")
        mark = decimal_mark(marked.filter(~either).head(200))
        if mark is None and either.any():
            mark = self._settle(name, marked.filter(either)[0])
        if mark is None:
            return self.mark or "."
        self._marks[name] = mark
        return mark

    def _settle(self, name: str, cell: str) -> str:
        """The mark for a column in which every cell is like `1,234` or `1.234`."""
        shown = "," if "," in cell else "."
        if shown == (self.mark or "."):
            return shown
        if self.mark == "." and self._separator == ",":
            return "."
        mark = self.mark or {";": ",", ",": "."}.get(self._separator)
        if mark is None:
            raise DataError(
                f"{self.findings.source}: {excerpt(cell)} in column {excerpt(name)} could be "
                f"{to_number(cell, ','):g} or {to_number(cell, '.'):g}, and no other cell tells. "
                f"Give the decimal mark: {keyword('decimal', ',')} or {keyword('decimal', '.')}"
            )
        self._doubt(name, cell, mark)
        return self._marks[name]

    def doubt_points(self, name: str, cells: list[str]) -> None:
        """Say if a column such as `963`, `1.120` may have points between its thousands."""
        pointed = [cell for cell in cells if re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", cell)]
        whole = [cell for cell in cells if re.fullmatch(r"-?\d{1,3}", cell)]
        if self._forced or not (pointed and whole) or decimal_mark(cells):
            return
        # Whoever writes 963 without decimals would not write 1.120 with a final zero.
        is_large = min(map(len, whole)) > 2 and max(map(len, pointed)) < 7
        is_padded = max(map(len, whole)) > 2 and any(cell.endswith("0") for cell in pointed)
        if self.mark is None and self._separator in (";", "\t"):
            self._doubt(name, pointed[0], "," if is_padded else ".")
        elif self.mark != "," and is_large:
            self._doubt(name, pointed[0], ".")

    def _doubt(self, name: str, cell: str, mark: str) -> None:
        """Settle on a mark for a column, and say that a cell of it has two readings."""
        mark = self._marks[name] = self.findings.guess(f"decimal mark in {name}", mark)
        other = "," if mark == "." else "."
        self.findings.add(
            f"{excerpt(cell)} in column {excerpt(name)} is read as {to_number(cell, mark):g}, "
            f"but could be {to_number(cell, other):g}",
            advice=f"Give the decimal mark with {keyword('decimal', mark)} or "
            f"{keyword('decimal', other)}.",
        )

    def _report(self, name: str, cells: pl.Series, lines: Places, missing: np.ndarray) -> None:
        """`missing` are the numbers of those rows."""
        cells, places = cells.gather(missing), pl.Series(lines[missing])
        if self.expects_blanks:
            is_odd = cells.is_not_null() & (cells.dtype == pl.String)
            cells, places = cells.filter(is_odd), places.filter(is_odd)
        spelt = cells.cast(pl.String).fill_null("")
        words = self._words.setdefault(name, set())
        for word in spelt.unique(maintain_order=True).head(4 * MOST_WORDS):
            if word and word not in words and len(words) >= MOST_WORDS:
                continue
            words.add(word)
            here = spelt == word
            what = f"{excerpt(word)} in column {excerpt(name)} is read as missing"
            routine = (
                not word
                or word in self._missing_words
                or (self.findings.unit != "line" and (cells.dtype != pl.String))
            )
            what = what if word else f"column {excerpt(name)} has an empty cell"
            self.findings.add(
                what, places.filter(here).to_numpy(), routine=routine, cell=(word, name)
            )
            spelt, places = spelt.filter(~here), places.filter(~here)
        if len(places):
            what = f"other text in column {excerpt(name)} is read as missing"
            self.findings.add(what, places.to_numpy(), f"The first is {excerpt(spelt[0])}.")


def _span_of(values: Floats) -> tuple[Span, bool]:
    """The least and the greatest but for NaN, and whether some may not be finite."""
    if len(values) > LONG_COLUMN:
        from faultgraph.engine.native.extremes import extremes

        values = extremes(values)
    span = (float(values.min()), float(values.max())) if len(values) else (0.0, 0.0)
    if all(map(math.isfinite, span)):
        return span, False
    return (float(np.fmin.reduce(values)), float(np.fmax.reduce(values))), True


def mode_codes(cells: pl.Series) -> Floats:
    """A column of words, as an input that is compared with words takes it."""
    if cells.dtype.is_float():  # Such a column has been coded already.
        return cells.cast(pl.Float64).to_numpy()
    words = cells.cast(pl.String).str.strip_chars(' \t"')
    codes = {word: mode_code(word) for word in words.drop_nulls().unique()}
    return words.replace_strict(codes, default=None, return_dtype=pl.Float64).to_numpy()
