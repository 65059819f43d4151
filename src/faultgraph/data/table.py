"""An open table of any format: its columns, its clock, and its rows in chunks."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.core.errors import DataError
from faultgraph.data.columns import Choice, Columns, as_tuple, fold, listed, names_a_time
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import LINE, Chunk, Reader
from faultgraph.data.recording import Recording, Times
from faultgraph.data.sampler import Sampler
from faultgraph.data.sniff.contents import content_of, some_cells
from faultgraph.data.sniff.numbers import Numbers, decimal_mark
from faultgraph.data.time.clock import ClockFinder, Stamps, even_clock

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


class Table:
    """A table that has been looked at but not yet read. Its chunks can be taken once."""

    def __init__(self, reader: Reader, options: ReadOptions, findings: Findings) -> None:
        self.reader, self.options, self.findings = reader, options, findings
        self.rows_read = 0
        names = _distinct(reader.names)
        cells = [reader.sample[str(at)].alias("") for at in range(len(names))]
        kinds = ["text" if at in reader.margin else content_of(c) for at, c in enumerate(cells)]
        while kinds and kinds[-1] == "empty" and not reader.names[len(kinds) - 1]:
            kinds.pop()
        self.kinds = dict(zip(names, kinds, strict=False))
        self._sample = dict(zip(self.kinds, cells, strict=False))
        self._keys = {name: str(at) for at, name in enumerate(self.kinds)}
        self._unnamed = {name for name, given in zip(names, reader.names, strict=True) if not given}
        numeric = [self._sample[name] for name, kind in self.kinds.items() if kind == "number"]
        texts = [
            cell
            for column in numeric
            if column.dtype == pl.String
            for cell in some_cells(column, 30)
        ]
        self.numbers = Numbers(options, findings, decimal_mark(texts), reader.separator)
        self.columns = Columns(findings.source, list(self.kinds), [], self._aliases())
        self._finder = ClockFinder(
            self._sample,
            self.kinds,
            self._unnamed,
            self.numbers,
            options,
            lambda name: reader.further(int(self._keys[name])),
            european=reader.separator == ";" or self.numbers.mark == ",",
        )
        self.clock = self._find_clock()
        self.columns.values = [name for name in self.kinds if self._holds_values(name)]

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
        if self.clock and self._is_another_clock(name, self.clock):
            return False
        blank = name in self._unnamed and any(self.reader.names)
        return not ((blank or COUNTERS.fullmatch(fold(name))) and self._counts_rows(name))

    def _is_another_clock(self, name: str, clock: Stamps) -> bool:
        """Some instruments write the time again for each channel."""
        if names_a_time(name) and self._finder.tells_time(name, ""):
            return True
        stems = {re.sub(r"_\d+$", "", column) for column in (name, *clock.columns)}
        return len(stems) == len(clock.columns) == 1 and self._sample[name].equals(
            self._sample[clock.columns[0]]
        )

    @property
    def description(self) -> str:
        """In one line, how the table is read."""
        parts = list(self.reader.description)
        if self.numbers.mark == ",":
            parts.insert(1, "decimal comma")
        parts.append(self.clock.description if self.clock else "no time column")
        return f"{self.findings.source}: {', '.join(parts)}"

    def describe(self, choices: Sequence[Choice]) -> str:
        """How the table is read, and which column feeds which input of its streams."""
        bound = []
        for port in choices[0] if choices else ():
            names = list(dict.fromkeys(n for choice in choices for n in as_tuple(choice[port])))
            each = len({choice[port] for choice in choices}) > 1
            if names != [port]:
                bound.append(f"{port} = {'each of ' * each}{listed(names, 4)}")
        return "; ".join([self.description, *bound])

    @property
    def rows(self) -> int | None:
        """About how many rows there are, if the source has an end."""
        return self.reader.rows

    @property
    def guesses(self) -> dict[str, Any]:
        """What to give `open_table`, so that it reads this source in the same way again."""
        return self.findings.guesses

    def piece(self, chunk: Chunk, choice: Choice) -> tuple[Recording, NDArray[Any]]:
        """What a chunk holds for one stream's sampler, and the lines of that."""
        return self.recording(chunk, choice), chunk.lines

    def sampler(
        self, choice: Choice, findings: Findings, memory: Mapping[str, Any] | None = None
    ) -> Sampler:
        """For one stream. `memory` is what an earlier sampler of that stream left."""
        names = [name for chosen in choice.values() for name in as_tuple(chosen)]
        return Sampler(self.recording(self.no_rows(names), choice), self.options, findings, memory)

    def check(self, choice: Choice) -> list[str]:
        """The columns that a choice needs, having refused those that hold no numbers."""
        needed = list(dict.fromkeys(name for part in choice.values() for name in as_tuple(part)))
        for name in needed:
            cells, kind = self._sample[name].drop_nulls(), self.kinds[name]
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
            rest = values[values != code].clip(-1e300, 1e300)
            if len(rest) > 2 and np.abs(rest - code).min() > 0.05 * np.ptp(rest) + abs(code) / 2:
                self.findings.add(
                    f"{code:g} is read as a number, far from all others",
                    advice=f"If it marks a missing value, as it may in {excerpt(name)}, "
                    f"give --missing {code:g}",
                )
        if self._sample[name].dtype == pl.String:
            self.numbers.doubt_points(name, some_cells(self._sample[name]))

    @property
    def time_name(self) -> str | None:
        return self.clock.name if self.clock else None

    def chunks(self, numbers: Sequence[str], cells: Iterable[str] = ()) -> Iterator[Chunk]:
        """The rows, with the columns `numbers` as floats and the columns `cells` as they are."""
        cells = list(cells)
        types: dict[int, type[pl.DataType]] = {}
        self._set_types(types, numbers, cells)
        for batch in self.reader.batches(types):
            if batch.is_empty():
                yield Chunk(np.empty(0, np.int64))
                continue
            lines = batch[LINE]
            chunk = Chunk(lines.to_numpy())
            for name in numbers:
                column, flags = batch[self._keys[name]], self.kinds[name] == "flag"
                chunk.numbers[name] = self.numbers.convert(name, column, lines, flags)
            chunk.cells = {name: batch[self._keys[name]] for name in cells}
            if self.clock:
                chunk.stamps = self._stamps(self.clock, batch)
            self.rows_read += len(chunk)
            self._set_types(types, numbers, cells)
            yield chunk

    def _set_types(self, types: dict[int, Any], numbers: Sequence[str], cells: list[str]) -> None:
        types.clear()
        if self.numbers.plain:
            wanted: dict[str, Any] = {n: pl.Float64 for n in numbers if self.kinds[n] != "flag"}
            if self.clock:
                wanted |= dict.fromkeys(self.clock.columns, self.clock.dtype or pl.String)
            types |= {int(self._keys[n]): dtype for n, dtype in wanted.items() if n not in cells}

    def _stamps(self, clock: Stamps, batch: pl.DataFrame) -> pl.Series:
        cells = {name: batch[self._keys[name]] for name in clock.columns}
        stamps = clock.stamps(cells, range(self.rows_read, self.rows_read + len(batch)))
        if stamps.null_count():
            unread = stamps.is_null()
            first = str(cells[clock.columns[0]].filter(unread)[0] or "")
            advice = f"The first is {excerpt(first)}. The row is kept. See --time-format."
            lines = batch[LINE].filter(unread).to_numpy()
            self.findings.add("a row has no time stamp that can be read", lines, advice)
        return stamps

    def recording(self, chunk: Chunk, choice: Choice) -> Recording:
        """The rows of a chunk as a graph's inputs."""
        recording = Recording({}, len(chunk))
        for port, chosen in choice.items():
            if isinstance(chosen, str):
                recording.values[port] = np.ascontiguousarray(chunk.numbers[chosen])
            else:
                recording.values[port] = np.column_stack([chunk.numbers[name] for name in chosen])
                recording.labels[port] = chosen
        if chunk.stamps is not None:
            recording.times, recording.time_name = Times(chunk.stamps), self.time_name
        return recording

    def no_rows(self, numbers: Sequence[str], cells: Sequence[str] = ()) -> Chunk:
        """A chunk with the columns and types that the others will have."""
        chunk = Chunk(np.empty(0, np.int64), {name: np.empty(0) for name in numbers})
        chunk.cells = {name: self._sample[name].clear() for name in cells}
        if self.clock:
            first = {name: self._sample[name].head(1) for name in self.clock.columns}
            chunk.stamps = self.clock.stamps(first, range(1)).clear()
        return chunk

    def whole(self, numbers: Sequence[str], cells: Sequence[str] = ()) -> Chunk:
        """All the rows as one chunk."""
        chunks = [chunk for chunk in self.chunks(numbers, cells) if len(chunk)]
        if len(chunks) == 1:
            return chunks[0]
        if not chunks:
            return self.no_rows(numbers, cells)
        stamps = [chunk.stamps for chunk in chunks if chunk.stamps is not None]
        return Chunk(
            np.concatenate([chunk.lines for chunk in chunks]),
            {name: np.concatenate([chunk.numbers[name] for chunk in chunks]) for name in numbers},
            {name: pl.concat([chunk.cells[name] for chunk in chunks]) for name in cells},
            # Whole numbers and dates can only widen, so the last type holds them all.
            pl.concat([part.cast(stamps[-1].dtype) for part in stamps]) if stamps else None,
        )


def _distinct(given: list[str]) -> list[str]:
    """Names for all columns: `column_3` for a blank one, `flow_2` for the second `flow`."""
    names: dict[str, None] = {}
    taken, counts = set(given), Counter[str]()
    for at, name in enumerate(given):
        stem = name = name or f"column_{at + 1}"
        while name in names or (name != given[at] and name in taken):
            counts[stem] += 1
            name = f"{stem}_{counts[stem] + 1}"
        names[name] = None
    return list(names)
