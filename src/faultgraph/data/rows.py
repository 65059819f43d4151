"""A table whose rows are its samples: its columns, its clock, and its rows in chunks."""

import re
from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data.columns import Choice, Columns, columns_of, distinct, fold, names_a_time
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.options import ReadOptions
from faultgraph.data.places import Places
from faultgraph.data.quality import judge_of, quality_columns, without_bad
from faultgraph.data.reader import Chunk, Reader, spelt_out
from faultgraph.data.recording import Floats, Recording, Times
from faultgraph.data.sampler import Mending, Sampler
from faultgraph.data.sniff.contents import content_of, some_cells
from faultgraph.data.sniff.numbers import Numbers, decimal_mark, mode_codes
from faultgraph.data.sniff.units import units_of
from faultgraph.data.table import Table
from faultgraph.data.time.clock import ClockFinder, Stamps, even_clock
from faultgraph.data.time.zones import LocalTime

COUNTERS = re.compile(
    r"(sample|record|rec|row|scan)? ?(n[or]?\.?|nbr|num|number)|sample|record|row|scan"
    r"|index|idx|k|#|unnamed: 0|id"
)
SENTINELS = [
    -200,
    -999,
    -999.25,
    -999.9,
    -999.99,
    -6999,
    -7999,
    -9999,
    -99999,
    -32768,
    9.9e37,
    9.91e37,
]
FEW_ROWS = 8


class RowTable(Table):
    """The rows of a reader, with their text turned into numbers and time stamps."""

    def __init__(self, reader: Reader, options: ReadOptions, findings: Findings) -> None:
        self.reader, self.options, self.findings = reader, options, findings
        self.rows_read = 0
        self._types: dict[int, Any] = {}
        self._prepared: dict[Hashable, tuple[Recording, Mending]] = {}
        """What the samplers of each choice share."""
        names = distinct(reader.names)
        cells = [reader.sample[str(at)].alias("") for at in range(len(names))]
        kinds = ["text" if at in reader.margin else content_of(c) for at, c in enumerate(cells)]
        while kinds and kinds[-1] == "empty" and not reader.names[len(kinds) - 1]:
            kinds.pop()
        self.kinds = dict(zip(names, kinds, strict=False))
        self.sample = dict(zip(self.kinds, cells, strict=False))
        self._keys = {name: str(at) for at, name in enumerate(self.kinds)}
        self._unnamed = {name for name, given in zip(names, reader.names, strict=True) if not given}
        numeric = [self.sample[name] for name, kind in self.kinds.items() if kind == "number"]
        texts = [
            cell
            for column in numeric
            if column.dtype == pl.String
            for cell in some_cells(column, 30)
        ]
        self.numbers = Numbers(options, findings, decimal_mark(texts), reader.separator)
        self.columns = Columns(findings.source, list(self.kinds), [], self._aliases())
        self._finder = ClockFinder(
            self.sample,
            self.kinds,
            self._unnamed,
            self.numbers,
            options,
            self.further,
            european=reader.separator == ";" or self.numbers.mark == ",",
        )
        self.clock = self._find_clock()
        self.is_newest_first = self._runs_newest_first()
        self.margin = {name for at, name in enumerate(self.kinds) if at in reader.margin}
        values = [name for name in self.kinds if self._holds_values(name)]
        self.quality = {} if options.quality else quality_columns(self.sample, values)
        """For some columns of values, the column that says whether each is good."""
        self.columns.values = [name for name in values if name not in self.quality.values()]
        self.units = units_of(names, reader.units, reader.aliases)

    def _aliases(self) -> dict[str, str]:
        aliases: dict[str, str] = {}
        for row in self.reader.aliases:
            counts = Counter(row)
            pairs = zip(row, self.kinds, strict=False)
            aliases |= {alias: name for alias, name in pairs if alias and counts[alias] == 1}
        return aliases

    def _find_clock(self) -> Stamps | None:
        time = self.options.time
        if time is not None and fold(time) == "none":
            return None
        if time is None and self.reader.time is not None:
            return self._finder.of(list(self.kinds)[self.reader.time], is_stated=True)
        clock = self._finder.find() if time is None else self._finder.of(self.columns.one(time))
        if clock is None and self.reader.interval:
            unused = (name for name, kind in self.kinds.items() if kind == "empty")
            return even_clock(next(filter(names_a_time, unused), "time"), self.reader.interval)
        if clock and clock.name in self._unnamed:
            if time is None and any(self.reader.names) and self._counts_rows(clock.name):
                return None
            clock.name = "time"
        return clock

    def _counts_rows(self, name: str) -> bool:
        if self.kinds[name] != "number":
            return False
        values = self._finder.values(name)
        return bool(np.all(np.diff(values) == 1) and np.all(values % 1 == 0))

    def _holds_values(self, name: str) -> bool:
        if self.clock and (name in self.clock.columns or name == self.clock.name):
            return False
        if self.kinds[name] == "empty":
            # A live source may simply not have had a value for it yet.
            return not self.reader.complete and len(self.reader.sample) < FEW_ROWS
        if self.kinds[name] != "number":
            return False
        if list(self.kinds.values()).count("number") == 1:
            return True
        if self.reader.time is not None:
            return True
        if self.clock and self._is_another_clock(name, self.clock):
            return False
        blank = name in self._unnamed and any(self.reader.names)
        return not ((blank or COUNTERS.fullmatch(fold(name))) and self._counts_rows(name))

    def _is_another_clock(self, name: str, clock: Stamps) -> bool:
        """Some instruments write the time again for each channel."""
        if names_a_time(name) and self._finder.tells_time(name, ""):
            return True
        stems = {re.sub(r"_\d+$", "", column) for column in (name, *clock.columns)}
        return len(stems) == len(clock.columns) == 1 and self.sample[name].equals(
            self.sample[clock.columns[0]]
        )

    @property
    def description(self) -> str:
        parts = list(self.reader.description)
        if self.numbers.mark == ",":
            parts.insert(1, "decimal comma")
        parts.append(self.clock.description if self.clock else "no time column")
        parts += ["newest first, so read from the end"] * self.is_newest_first
        return f"{self.findings.source}: {', '.join(parts)}"

    @property
    def rows(self) -> int | None:
        return self.reader.rows

    @property
    def time_columns(self) -> Sequence[str]:
        return self.clock.columns if self.clock else ()

    def piece(self, chunk: Chunk, choice: Choice) -> tuple[Recording, Places]:
        return self.recording(chunk, choice), chunk.lines

    def sampler(
        self, choice: Choice, findings: Findings, memory: Mapping[str, Any] | None = None
    ) -> Sampler:
        if (key := tuple(choice.items())) not in self._prepared:
            self._prepared[key] = self._prepare(choice)
        empty, mending = self._prepared[key]
        return Sampler(empty, self.options, findings, memory, mending)

    def _prepare(self, choice: Choice) -> tuple[Recording, Mending]:
        names = columns_of(choice)
        empty = self.recording(self.no_rows(names), choice)
        if self.options.stale and (empty.times is None or empty.times.stamps.dtype == pl.String):
            raise DataError(f"{self.findings.source}: {keyword('stale')} needs a time column.")
        held, periods = self.columns.held(self.options), self.columns.periods(self.options, names)
        return empty, Mending(choice, held, periods, self.numbers.spans)

    def check(self, choice: Choice) -> list[str]:
        needed = columns_of(choice)
        for name in (name for name in needed if name not in self.columns.worded):
            cells, kind = self.sample[name].drop_nulls(), self.kinds[name]
            # A few kinds of word may be a status that ends further down.
            if kind == "time" or (
                kind == "text"
                and (
                    self.reader.complete or cells.dtype != pl.String or cells.n_unique() > FEW_ROWS
                )
            ):
                found = excerpt(str(cells[0])) if len(cells) else "text"
                raise DataError(
                    f"{self.findings.source}: column {excerpt(name)} holds {found} and the like, "
                    f"but an input takes numbers."
                )
            if kind == "number":
                self.doubt(name)
        if len(needed) > 1 and set(needed) == set(self.columns.values):
            for name, kind in self.kinds.items():
                if kind == "empty" and name not in (*self._unnamed, *needed, self.time_name):
                    self.findings.add(f"column {excerpt(name)} has no numbers, and is left out")
        return needed

    def doubt(self, name: str) -> None:
        """Point out what looks like a code for missing, or like points between thousands."""
        if self.findings.unit != "line":
            return
        values = self._finder.values(name)
        for code in () if self.options.missing else np.intersect1d(values, SENTINELS):
            spelt = float(code) if code % 1 or code > 1e9 else int(code)
            rest = values[values != code].clip(-1e300, 1e300)
            if len(rest) > 2 and np.abs(rest - code).min() > 0.05 * np.ptp(rest) + abs(code) / 2:
                self.findings.add(
                    f"{code:g} is read as a number, far from all others",
                    advice=f"If it marks a missing value, as it may in {excerpt(name)}, "
                    f"give {keyword('missing', spelt)}",
                )
        if self.sample[name].dtype == pl.String:
            self.numbers.doubt_points(name, some_cells(self.sample[name]))

    @property
    def time_name(self) -> str | None:
        return self.clock.name if self.clock else None

    def first_numbers(self, name: str) -> NDArray[Any]:
        return self._finder.values(name)

    def first_stamps(self) -> pl.Series | None:
        """Those of the sample, as they are written."""
        rows = len(next(iter(self.sample.values()), ()))
        return self.clock.stamps(self.sample, range(rows)) if self.clock else None

    def further(self, name: str) -> list[str]:
        """Some cells from all over a large file."""
        return self.reader.further(int(self._keys[name]))

    def further_stamps(self) -> pl.Series | None:
        cells = {name: pl.Series(self.further(name), dtype=pl.String) for name in self.time_columns}
        for name, part in cells.items():
            if self.sample[name].dtype.is_temporal():
                return part.str.slice(0, 19).str.to_datetime(strict=False)
        is_whole = len({len(part) for part in cells.values()}) == 1 and all(
            map(len, cells.values())
        )
        return self.clock.stamps(cells, range(0)) if self.clock and is_whole else None

    def is_date_and_time(self, first: str, second: str) -> bool:
        are_stamps = self.kinds[first] == self.kinds[second] == "time"
        return are_stamps and self._finder.is_date(first) and not self._finder.is_date(second)

    def look_at(self, rows: int) -> None:
        """Wait until a live source has sent a sample of so many rows."""
        if self.reader.complete or len(self.reader.sample) >= rows:
            return
        batches, seen = self.reader.batches(self._types), list[pl.DataFrame]()
        for batch in filter(len, batches):
            seen.append(batch)
            if sum(map(len, seen)) >= rows:
                break
        self.reader.batches = lambda types: chain(seen, batches)
        if seen:
            self.reader.sample = pl.concat(seen)
            self.sample |= {name: self.reader.sample[key] for name, key in self._keys.items()}

    def _runs_newest_first(self) -> bool:
        stamps = self.first_stamps()
        if stamps is None or stamps.dtype == pl.String or self.reader.is_followed:
            return False
        steps = np.diff(stamps.drop_nulls().to_physical().cast(pl.Float64).to_numpy())
        steps = steps[steps != 0]
        is_enough = len(steps) >= (2 if self.reader.complete else FEW_ROWS)
        return bool(is_enough and np.mean(steps < 0) >= 0.9)

    def chunks(self, numbers: Sequence[str], cells: Iterable[str] = ()) -> Iterator[Chunk]:
        cells, local = list(cells), LocalTime(self.options.timezone, self.findings)
        self._set_types(numbers, cells)
        batches = self.reader.placed(self._types)
        if self.is_newest_first:
            batches = ((batch.reverse(), lines[::-1]) for batch, lines in reversed(list(batches)))
        for batch, lines in batches:
            if batch.is_empty():
                yield Chunk(np.empty(0, np.int64))
                continue
            chunk = Chunk(lines)
            chunk.numbers = {name: self._numbers(name, batch, lines) for name in numbers}
            chunk.cells = {name: self._cells(name, batch, name in self.by) for name in cells}
            if self.clock:
                chunk.stamps = local.settled(self._stamps(self.clock, batch, lines), lines)
            self.rows_read += len(chunk)
            self._set_types(numbers, cells)
            yield chunk

    def _cells(self, name: str, batch: pl.DataFrame, keeps_categories: bool = False) -> pl.Series:
        cells = batch[self._keys[name]]
        return cells if keeps_categories else spelt_out(cells)

    def _numbers(self, name: str, batch: pl.DataFrame, lines: Places) -> Floats:
        cells = self._cells(name, batch)
        if name in self.columns.worded:
            return mode_codes(cells)
        values = self.numbers.convert(name, cells, lines, self.kinds[name] == "flag")
        if marks := self.quality.get(name):
            judge = judge_of(marks, self.sample[marks], self.findings)
            return without_bad(
                values, judge(self._cells(marks, batch)), marks, lines, self.findings
            )
        return values

    def _set_types(self, numbers: Sequence[str], cells: list[str]) -> None:
        types, cells = self._types, [*cells, *self.columns.worded]
        types.clear()
        if self.numbers.plain:
            wanted: dict[str, Any] = {n: pl.Float64 for n in numbers if self.kinds[n] != "flag"}
            if self.clock:
                wanted |= dict.fromkeys(self.clock.columns, self.clock.dtype or pl.String)
            types |= {int(self._keys[n]): dtype for n, dtype in wanted.items() if n not in cells}

    def _stamps(self, clock: Stamps, batch: pl.DataFrame, lines: Places) -> pl.Series:
        cells = {name: self._cells(name, batch) for name in clock.columns}
        stamps = clock.stamps(cells, range(self.rows_read, self.rows_read + len(batch)))
        if stamps.null_count():
            unread = stamps.is_null()
            first = str(cells[clock.columns[0]].filter(unread)[0] or "")
            advice = (
                f"The first is {excerpt(first)}. The row is kept. See {keyword('time_format')}."
            )
            lines = lines[unread.to_numpy()]
            self.findings.add("a row has no time stamp that can be read", lines, advice)
        return stamps

    def recording(self, chunk: Chunk, choice: Choice) -> Recording:
        """The rows of a chunk as a graph's inputs."""
        recording = self.columns.gathered(choice, chunk.numbers, len(chunk))
        if chunk.stamps is not None:
            recording.times, recording.time_name = Times(chunk.stamps), self.time_name
        return recording

    def no_rows(self, numbers: Sequence[str], cells: Sequence[str] = ()) -> Chunk:
        chunk = Chunk(np.empty(0, np.int64), {name: np.empty(0) for name in numbers})
        chunk.cells = {name: self.sample[name].clear() for name in cells}
        if self.clock:
            first = {name: self.sample[name].head(1) for name in self.clock.columns}
            local = LocalTime(self.options.timezone, Findings(""))
            chunk.stamps = local.settled(self.clock.stamps(first, range(1)), np.zeros(1)).clear()
        return chunk
