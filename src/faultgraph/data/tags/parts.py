"""Tables of rows as readings: a long table's own, or one for each filled cell of a wide table."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data.columns import listed
from faultgraph.data.findings import excerpt
from faultgraph.data.places import Places
from faultgraph.data.quality import judge_of, without_bad
from faultgraph.data.reader import LINE, Chunk
from faultgraph.data.recording import Floats
from faultgraph.data.rows import RowTable
from faultgraph.data.sniff.numbers import FLAGS, mode_codes
from faultgraph.data.sniff.units import split_units
from faultgraph.data.source import Source
from faultgraph.data.tags.axis import Axis
from faultgraph.data.tags.pace import ENOUGH
from faultgraph.data.tags.shapes import Long
from faultgraph.data.tags.spool import AT, SCHEMA, TAG, VALUE, WORD, Readings, Spool

MOST_TAGS = 100_000
LATEST = 1e12
"""Seconds. A larger number is a code for an error, and no time."""
_APART = "\x1f"


@dataclass
class ClockedTable:
    """One table with one time column. Its tags are its columns."""

    table: RowTable
    by: Sequence[str]
    is_sparse: bool = False
    """Whether its tags are read at different times."""
    axis: Axis | None = field(init=False)

    def __post_init__(self) -> None:
        table, stamps = self.table, self.table.first_stamps()
        self.axis = None if stamps is None else Axis.of(table.time_name or "time", stamps)
        if stamps is not None and stamps.dtype == pl.String:
            raise DataError(
                f"{table.findings.source}: tags are put on one clock by their time, but "
                f"{excerpt(str(stamps[0]))} is no time that can be read. Give its spelling with "
                f"{keyword('time_format')}, or take the table as it stands with "
                f"{keyword('tags', 'none')}."
            )
        others = [n for n, kind in table.kinds.items() if kind in ("text", "flag")]
        others = [name for name in others if name not in (*table.margin, *table.quality.values())]
        known = (name for name in table.kinds if name in (*table.columns.values, *others))
        self.tags = [name for name in known if name not in (*self.by, *table.time_columns)]
        self.texts = {name for name in others if table.kinds[name] == "text"}
        self.flags = set(others) - self.texts
        self.units, self.aliases = table.units, table.columns.aliases
        table.numbers.expects_blanks = True

    def readings(self, tags: Sequence[str], worded: Collection[str]) -> Readings:
        """Of these tags, which are numbered in this order. `worded` ones come as `mode_code`s."""
        self.table.columns.worded = set(worded)
        for chunk in self.table.chunks(tags, [*tags, *self.by]):
            if not len(chunk):
                yield pl.DataFrame()
                continue
            values = np.column_stack([chunk.numbers[tag] for tag in tags])
            cells = [chunk.cells[tag] for tag in tags]
            if self.is_sparse:
                cells = [part.fill_nan(None) if part.dtype.is_float() else part for part in cells]
            rows, places = np.nonzero(np.column_stack([part.is_not_null() for part in cells]))
            words = pl.repeat(None, len(rows), dtype=pl.String, eager=True)
            for at in (at for at, tag in enumerate(tags) if tag in worded):
                mine = np.flatnonzero(places == at)
                words.scatter(mine, cells[at].cast(pl.String).str.strip_chars().gather(rows[mine]))
            yield self._batch(chunk, rows, places, values[rows, places], words)

    def _times(self, chunk: Chunk) -> Floats:
        assert self.axis is not None and chunk.stamps is not None
        return self.axis.seconds(chunk.stamps)

    def _batch(
        self,
        chunk: Chunk,
        rows: np.ndarray | slice,
        tags: np.ndarray,
        values: Floats,
        words: pl.Series,
    ) -> pl.DataFrame:
        columns = (self._times(chunk)[rows], tags, values, words, np.asarray(chunk.lines[rows]))
        batch = pl.DataFrame(dict(zip(SCHEMA, columns, strict=True))).cast(SCHEMA)  # type: ignore[arg-type]
        assets = (chunk.cells[name][rows].cast(pl.String) for name in self.by)
        batch = batch.with_columns(
            cells.alias(f"by {name}") for cells, name in zip(assets, self.by, strict=True)
        )
        if (unplaced := ~(batch[AT].abs() < LATEST)).any():
            lines = batch[LINE].filter(unplaced).unique(maintain_order=True).to_numpy()
            self.table.findings.add("a reading without a time is left out", lines)
            return batch.filter(~unplaced)
        return batch


class LongPart(ClockedTable):
    """A table with a row for each reading. It is looked through at once, to find its tags."""

    def __init__(self, table: RowTable, by: Sequence[str], shape: Long, source: Source) -> None:
        super().__init__(table, by, is_sparse=True)
        self.shape, self.units = shape, {}
        self._keys: dict[str, int] = {}
        """The number of each tag, by the cells that name it."""
        self._units: dict[int, str] = {}
        self._numeric = np.zeros(MOST_TAGS, np.int64)
        self._worded: dict[int, set[str]] = {}
        self._scan: tuple[int, dict[int, int]] = 0, {}
        marks = shape.quality
        self._judge = judge_of(marks, table.sample[marks], table.findings) if marks else None
        known: dict[str, str] = table.guesses.get("tags", {})
        for key in known:
            self._number(key)
        self.spool = Spool(self._all_readings(source), [source], wait=not known)
        self._name_tags(known)

    def _name_tags(self, known: dict[str, str]) -> None:
        """Tags stand in the order of their first readings. What all names share is left out."""
        counts = np.append(self.spool.counts, np.zeros(len(self._keys)))
        found = [key for key, at in self._keys.items() if counts[at] or key in known]
        keys = [key.split(_APART) for key in found]
        telling = [len(set(cells)) > 1 for cells in zip(*keys, strict=True)]
        telling[-1:] = [not any(telling[:-1]) or telling[-1]] if keys else []
        firsts = np.append(self.spool.firsts, np.full(len(self._keys), np.inf))
        names = dict(known)
        for key in sorted(found, key=lambda key: (firsts[self._keys[key]], _natural(key))):
            cells = [cell for cell, tells in zip(key.split(_APART), telling, strict=True) if tells]
            name = ".".join(filter(None, cells))
            if key not in names:
                names[key] = key.replace(_APART, ".") if name in known.values() else name
        self.table.guesses["tags"] = names
        self._numbers = {name: self._keys[key] for key, name in names.items()}
        self.tags = list(self._numbers)
        self.aliases = {key.replace(_APART, "."): name for key, name in names.items()}
        if len(self.tags) == 1:
            self.aliases[self.shape.value] = self.tags[0]
        is_wordy = {at for at, words in self._worded.items() if not self._numeric[at] and words}
        self.texts = {name for name, at in self._numbers.items() if at in is_wordy}
        self.flags = set()
        self._doubt_names(counts)
        self.units = {n: self._units[at] for n, at in self._numbers.items() if self._units.get(at)}

    def _doubt_names(self, counts: np.ndarray) -> None:
        """A slip in one cell makes a tag of its own."""
        findings, spellings = self.table.findings, dict[tuple[str, ...], str]()
        for name in self.tags:
            other = spellings.setdefault(tuple(re.findall(r"[^\W\d_]+|\d+", name.casefold())), name)
            if other != name:
                findings.add(f"{excerpt(other)} and {excerpt(name)} are taken for two tags")
        lone = [name for name, at in self._numbers.items() if counts[at] == 1]
        if lone and self.spool.ended and counts.max() >= ENOUGH:
            findings.add(f"some tags have only one reading: {listed(lone)}")

    def expect(self, tag: str) -> None:
        """A tag that a live source has yet to send."""
        self._numbers[tag] = self._number(tag)
        self.table.guesses["tags"][tag] = tag

    def _number(self, key: str) -> int:
        if len(self._keys) >= MOST_TAGS:
            raise DataError(
                f"{self.table.findings.source} has over {MOST_TAGS:,} tags. If it is not long, "
                f"give {keyword('tags', 'none')}."
            )
        return self._keys.setdefault(key, len(self._keys))

    def _all_readings(self, source: Source) -> Readings:
        shape, table = self.shape, self.table
        cells = [*shape.keys, shape.value, *filter(None, (shape.quality, shape.unit)), *self.by]
        for chunk in table.chunks([], cells):
            keys = self._keys_of(chunk) if len(chunk) else pl.Series(dtype=pl.String)
            if keys.null_count():
                lines = chunk.lines[keys.is_null().to_numpy()]
                table.findings.add("a row without a tag is skipped", lines)
                chunk, keys = chunk[np.flatnonzero(keys.is_not_null())], keys.drop_nulls()
            if (
                source.is_unfinished
                and self._keys
                and len(chunk) == 1
                and keys[0] not in self._keys
            ):
                continue  # Half a name is no tag.
            if not len(chunk):
                yield pl.DataFrame()
                continue
            distinct = keys.unique(maintain_order=True)
            numbers = [self._number(key) for key in distinct]
            self._tags = keys.replace_strict(distinct, numbers, return_dtype=pl.UInt32).to_numpy()
            yield self._batch(chunk, slice(None), self._tags, *self._values(chunk, self._tags))

    def _keys_of(self, chunk: Chunk) -> pl.Series:
        cells = pl.DataFrame({name: chunk.cells[name] for name in self.shape.keys})
        words = pl.all().cast(pl.String).str.strip_chars(' \t"\0').replace("", None)
        cells = cells.select(words)
        if len(cells.columns) == 1:
            return cells.to_series()
        joined = pl.concat_str(pl.all().fill_null(""), separator=_APART)
        return cells.select(pl.when(pl.last().is_not_null()).then(joined)).to_series()

    def _times(self, chunk: Chunk) -> Floats:
        """Without stamps, a scan ends when a tag comes again. Blocks of tags pair up in order."""
        if self.axis is not None:
            return super()._times(chunk)
        scan, last = self._scan
        in_blocks = self.table.findings.guess(
            "tags in blocks", bool(np.mean(np.diff(self._tags, prepend=-1) == 0) > 0.9)
        )
        scans = []
        for tag in self._tags.tolist():
            scan = last.get(tag, -1) + 1 if in_blocks else scan + (last.get(tag) == scan)
            last[tag] = scan
            scans.append(scan)
        self._scan = scan, last
        return np.array(scans, dtype=float)

    def _values(self, chunk: Chunk, tags: np.ndarray) -> tuple[Floats, pl.Series]:
        """The numbers, and the words that stand in place of one."""
        shape, numbers = self.shape, self.table.numbers
        cells, units = chunk.cells[shape.value], None
        words = pl.repeat(None, len(cells), dtype=pl.String, eager=True)
        if cells.dtype == pl.String:
            cells = cells.str.strip_chars(' \t"')
            parsed = numbers.bare(shape.value, cells)
            if parsed.null_count() > cells.null_count():
                bare, units = split_units(cells)
                flags = cells.str.to_lowercase().replace_strict(FLAGS, default=None)
                parsed = numbers.bare(shape.value, bare).fill_null(flags)
                words = cells.zip_with(parsed.is_null() | flags.is_not_null(), words)
                self._note_words(tags, words.zip_with(parsed.is_null(), words.clear(len(words))))
            cells = parsed
        if (absent := ~cells.cast(pl.Float64).is_finite().fill_null(False) & words.is_null()).any():
            what = "a reading that is empty or not finite is read as missing"
            self.table.findings.add(what, chunk.lines[absent.to_numpy()], routine=True)
        values = numbers.without_missing(cells, chunk.lines)
        if shape.unit:
            stated = chunk.cells[shape.unit].cast(pl.String).str.strip_chars()
            units = stated if units is None else units.fill_null(stated)
        if units is not None:
            values = values * self._factors(tags, units, chunk.lines)
        self._numeric += np.bincount(tags[~np.isnan(values)], minlength=MOST_TAGS)
        if not (self._judge and shape.quality):
            return values, words
        bad = self._judge(chunk.cells[shape.quality])
        values = without_bad(values, bad, shape.quality, chunk.lines, self.table.findings)
        return values, words.set(bad, None) if words.count() else words

    def _note_words(self, tags: np.ndarray, words: pl.Series) -> None:
        for tag, word in (
            pl.DataFrame({TAG: tags, WORD: words}).drop_nulls().unique().head(1000).rows()
        ):
            if word and not self.table.numbers.is_status(word):
                self._worded[tag] = {word}

    def _factors(self, tags: np.ndarray, units: pl.Series, lines: Places) -> Floats:
        """What brings each reading to the unit in which its tag was first read."""
        factors, findings = np.ones(len(tags)), self.table.findings
        pairs = pl.DataFrame({TAG: tags, "unit": units})
        for tag, unit in pairs.drop_nulls().unique(maintain_order=True).rows():
            if tag not in self._units:
                self._units[tag] = findings.guess(f"unit of {list(self._keys)[tag]}", unit)
            if unit != self._units[tag]:
                here = (tags == tag) & (units == unit).fill_null(False).to_numpy()
                name = list(self._keys)[tag].replace(_APART, ".")
                factors[here] = self.table.numbers.factor(name, unit, self._units[tag], lines[here])
        return factors

    def played(self, tags: Sequence[str], worded: Collection[str], to_the_end: bool) -> Readings:
        places = np.full(MOST_TAGS, -1)
        places[[self._numbers[tag] for tag in tags]] = range(len(tags))
        is_worded = np.array([tag in worded for tag in tags])
        known = len(self._keys)

        def pick(batch: pl.DataFrame) -> pl.DataFrame:
            nonlocal known
            for key in list(self._keys)[known:] if len(self._keys) > known else ():
                what = f"the tag {excerpt(key.replace(_APART, '.'))} first comes after the start"
                self.table.findings.add(f"{what}, and is left out", routine=True)
            known = len(self._keys)
            if batch.is_empty():
                return batch
            own = places[batch[TAG].to_numpy()]
            batch = batch.with_columns(pl.Series(TAG, own.clip(0), pl.UInt32))
            batch = batch.filter(own >= 0) if own.min() < 0 else batch
            if to_the_end and batch[WORD].count():
                self._tell_words(batch, tags, is_worded)
            return _with_codes(batch, is_worded) if is_worded.any() else batch

        return self.spool.play(pick, to_the_end)

    def readings(self, tags: Sequence[str], worded: Collection[str]) -> Readings:
        return self.played(tags, worded, to_the_end=True)

    def _tell_words(self, batch: pl.DataFrame, tags: Sequence[str], is_worded: np.ndarray) -> None:
        odd = batch.filter(pl.col(WORD).is_not_null() & pl.col(VALUE).is_nan())
        for (tag,), own in odd.group_by(TAG, maintain_order=True):
            if not is_worded[tag]:
                self.table.numbers.convert(tags[tag], own[WORD], own[LINE].to_numpy())


def _with_codes(batch: pl.DataFrame, is_worded: np.ndarray) -> pl.DataFrame:
    numbers = batch[VALUE].fill_nan(None).cast(pl.String).str.strip_suffix(".0")
    codes = mode_codes(batch[WORD].fill_null(numbers))
    values = np.where(is_worded[batch[TAG].to_numpy()], codes, batch[VALUE].to_numpy())
    return batch.with_columns(pl.Series(VALUE, values))


def _natural(name: str) -> list[tuple[int, str]]:
    """So that `T2` comes before `T10`."""
    return [(len(part) * part.isdigit(), part) for part in re.split(r"(\d+)", name)]
