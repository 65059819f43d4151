"""Tags as the columns of one table, whether they come from one source or from several."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import pairwise, zip_longest
from pathlib import Path
from typing import Any

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.core.modes import mode_code
from faultgraph.core.wording import counted, keyword
from faultgraph.data.columns import Choice, Columns, columns_of, distinct, listed
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.options import ReadOptions
from faultgraph.data.places import Places
from faultgraph.data.reader import LINE, Chunk
from faultgraph.data.recording import Recording, Times
from faultgraph.data.source import Source
from faultgraph.data.table import Table
from faultgraph.data.tags.axis import Axis
from faultgraph.data.tags.common_clock import CommonClock, Manner
from faultgraph.data.tags.parts import ClockedTable, LongPart
from faultgraph.data.tags.sampler import TagSampler
from faultgraph.data.tags.spool import AT, TAG, VALUE, WORD, Readings, Spool
from faultgraph.data.tags.ticks import Grid

LIVE_WAITING = 64
"""For so many readings of its fastest tag, a live source may keep the others waiting."""


class TagTable(Table):
    """Its chunks hold readings in time order. Each stream's sampler puts its own on one clock."""

    def __init__(
        self,
        parts: list[ClockedTable],
        sources: Sequence[Source],
        options: ReadOptions,
        findings: Findings,
    ) -> None:
        self.parts, self.sources, self.options, self.findings = parts, sources, options, findings
        self.axis = _common_axis(parts, options)
        self._owners: dict[str, list[tuple[ClockedTable, str]]] = {}
        """For each column, the parts that have it and what they call it."""
        aliases = self._name_tags()
        owners = {name: found[0] for name, found in self._owners.items()}
        self.texts = {name for name, (part, own) in owners.items() if own in part.texts}
        self.units = {n: part.units[own] for n, (part, own) in owners.items() if own in part.units}
        values = [n for n, (part, own) in owners.items() if own not in part.texts | part.flags]
        self.columns = Columns(findings.source, [*owners, *parts[0].by], values, aliases)
        lone = parts[0] if len(parts) == 1 and isinstance(parts[0], LongPart) else None
        self._long = lone
        if lone:
            self.columns.mixture = lone.shape.value
            self.columns.expect = None if lone.spool.ended else self._expect
        self.words: dict[float, str] | None = None
        """If this is set, the words that have been coded are gathered in it."""
        self._needed: list[str] = []
        self._spool: Spool | None = None

    def _name_tags(self) -> dict[str, str]:
        """Files that follow one another share their tags. Side by side, each names its own."""
        counts = Counter(tag for part in self.parts for tag in part.tags)
        others: list[tuple[str, str]] = []
        for part in self.parts:
            stem, names = Path(part.table.findings.source).stem, {}
            for tag in part.tags:
                name, earlier = tag, [owner for owner, _ in self._owners.get(tag, [])]
                rivals = [p for p in self.parts if tag in p.tags] if counts[tag] > 1 else []
                if len(self.sources) > 1 and _overlap(rivals) and not isinstance(part, LongPart):
                    name = stem if len(part.tags) == 1 else f"{stem}.{tag}"
                if name in self._owners and (len(self.sources) == 1 or name != tag or not earlier):
                    name = distinct([*self._owners, name])[-1]
                self._owners.setdefault(name, []).append((part, tag))
                names[tag] = name
                others.append((re.split(r"[./:]", tag)[-1], name))
                if len(self.sources) > 1:
                    others.append((stem if len(part.tags) == 1 else f"{stem}.{tag}", name))
            others += [(alias, names[tag]) for alias, tag in part.aliases.items() if tag in names]
        uses = Counter(alias for alias, _ in set(others))
        return {alias: name for alias, name in others if uses[alias] == 1}

    def _expect(self, tag: str) -> None:
        assert self._long is not None
        self._long.expect(tag)
        self._owners[tag] = [(self._long, tag)]
        self.findings.add(f"no reading of {excerpt(tag)} has come so far")

    @property
    def description(self) -> str:
        tags = counted(len(self._owners), "tag")
        if self._long:
            shape = self._long.shape
            text = f"{self._long.table.description}, {tags} in {listed(shape.keys)}"
            text += f", values in {excerpt(shape.value)}"
            text += f", quality in {excerpt(shape.quality)}" if shape.quality else ""
            return text + ", sorted by time" * self._long.spool.is_sorted_here
        if len(self.parts) == 1:
            return f"{self.parts[0].table.description}, {tags}"
        if len(self.sources) == 1:
            text = ", ".join(self.parts[0].table.reader.description)
            return f"{self.findings.source}: {text}, {tags} on {len(self.parts)} clocks"
        tables = {part.table.findings.source: part.table.description for part in self.parts}
        return "; ".join([*list(tables.values())[:3], f"{len(tables)} files joined, {tags}"])

    def describe(self, choices: Sequence[Choice]) -> str:
        text = super().describe(choices)
        if not choices or self.axis is None:
            return text
        if len({tuple(columns_of(choice)) for choice in choices}) > 1 and not self.options.every:
            return f"{text}; each on its own clock"
        manner = self.manner(choices[0])
        is_known = "clock" in self.guesses and not self.options.every
        clock = self.guesses["clock"] if is_known else self._try_clock(choices[0], manner)
        held = [tag for tag, is_held in zip(manner.tags, manner.held, strict=True) if is_held]
        return f"{text}; {clock}, {f'{listed(held, 4)} held' if held else 'no tag held'}"

    def _try_clock(self, choice: Choice, manner: Manner) -> str:
        """What the first stream will choose."""
        clock, first = CommonClock(manner, Findings("")), None
        for batch in self._played(to_the_end=False):
            if self.parts[0].by and len(batch):
                first = first or batch.select("^by .*$").row(0, named=True)
                batch = batch.filter(pl.col(name).eq_missing(cell) for name, cell in first.items())
            piece, lines = self.piece(self._chunk(batch), choice)
            if len(piece):
                next(
                    clock.push(
                        np.asarray(piece.times), piece.values[TAG], piece.values[VALUE], lines
                    ),
                    None,
                )
            if clock.ticks:
                break
        else:
            if not self._the_spool().ended and not self.options.every:
                return "the clock is chosen when more readings have come"
            next(clock.finish(), None)
        if isinstance(clock.ticks, Grid):
            self.guesses["clock"] = str(clock.ticks)
        return str(clock.ticks or "no readings")

    @property
    def rows(self) -> int | None:
        if any(source.live for source in self.sources):
            return None
        if self._long:
            return int(self._long.spool.counts.max(initial=0))
        return max(part.table.rows or 0 for part in self.parts)

    def check(self, choice: Choice) -> list[str]:
        needed = columns_of(choice)
        for name in needed:
            if name not in self._owners or (name in self.texts and name not in self.columns.worded):
                raise DataError(
                    f"{self.findings.source}: {excerpt(name)} holds words, and no numbers."
                )
            for part, own in self._owners[name]:
                if not isinstance(part, LongPart) and part.table.kinds[own] == "number":
                    part.table.doubt(own)
        if self._long and self._long.table.kinds[self._long.shape.value] == "number":
            self._long.table.doubt(self._long.shape.value)
        if not set(needed) <= set(self._needed):
            assert self._spool is None, "the readings have been gathered"
            self._needed = list(dict.fromkeys([*self._needed, *needed]))
        return needed

    def manner(self, choice: Choice) -> Manner:
        """An input `u` is a setting, which stands until it is changed, and so does a mode."""
        tags, held = columns_of(choice), self.columns.held(self.options)
        if self.options.hold != ("none",):
            settings = {p: chosen for p, chosen in choice.items() if re.fullmatch(r"u\d*", p)}
            held |= {*columns_of(settings), *self.columns.worded}
        parts = {id(part): part for tag in tags for part, _ in self._owners[tag]}.values()
        is_live = any(source.follow for source in self.sources) or not self._the_spool().ended
        return Manner(
            tags,
            [tag in held for tag in tags],
            self.options.every,
            together=len(parts) == 1 and not any(part.is_sparse for part in parts),
            patience=self._the_spool().patience,
            most_waiting=LIVE_WAITING if is_live else Manner.most_waiting,
        )

    def _the_spool(self) -> Spool:
        if self._spool is None and not self._long:
            self._spool = Spool(
                self._of_all_parts(), self.sources, wait="clock" not in self.guesses
            )
        return self._long.spool if self._long else self._spool  # type: ignore[return-value]

    def _of_all_parts(self) -> Readings:
        wanted: dict[int, tuple[ClockedTable, dict[str, int]]] = {}
        for at, name in enumerate(self._needed):
            for part, own in self._owners[name]:
                wanted.setdefault(id(part), (part, {}))[1][own] = at

        def renumbered(part: ClockedTable, places: dict[str, int]) -> Readings:
            worded = [own for own, at in places.items() if self._needed[at] in self.columns.worded]
            numbers = pl.Series(TAG, list(places.values()), pl.UInt32)
            for batch in part.readings(list(places), worded):
                yield batch.with_columns(numbers.gather(batch[TAG])) if len(batch) else batch

        for batches in zip_longest(*(renumbered(*each) for each in wanted.values())):
            filled = [batch for batch in batches if batch is not None and len(batch)]
            batch = pl.concat(filled) if filled else pl.DataFrame()
            yield batch.sort(AT, maintain_order=True) if len(filled) > 1 else batch

    def _played(self, to_the_end: bool) -> Readings:
        if self._long:
            return self._long.played(self._needed, self.columns.worded, to_the_end)
        return self._the_spool().play(lambda batch: batch, to_the_end)

    def _chunk(self, batch: pl.DataFrame, cells: Iterable[str] = ()) -> Chunk:
        if batch.is_empty():
            return self.no_rows([], list(cells))
        numbers = {TAG: batch[TAG].to_numpy(), VALUE: batch[VALUE].to_numpy()}
        kept = {name: batch[f"by {name}"] for name in cells}
        return Chunk(batch[LINE].to_numpy(), numbers, kept, batch[AT])

    def chunks(self, numbers: Sequence[str], cells: Iterable[str] = ()) -> Iterator[Chunk]:
        """Each reading's `tag` is a place among the tags that have been checked."""
        cells = list(cells)
        for batch in self._played(to_the_end=True):
            if self.words is not None and len(batch):
                self.words |= {mode_code(word): word for word in batch[WORD].drop_nulls().unique()}
            yield self._chunk(batch, cells)

    def no_rows(self, numbers: Sequence[str], cells: Sequence[str] = ()) -> Chunk:
        none = np.empty(0, np.int64)
        empty = {name: pl.Series(dtype=pl.String) for name in cells}
        return Chunk(none, {TAG: none, VALUE: np.empty(0)}, empty, pl.Series(dtype=pl.Float64))  # type: ignore[dict-item]

    def piece(self, chunk: Chunk, choice: Choice) -> tuple[Recording, Places]:
        tags = columns_of(choice)
        numbers = {name: at for at, name in enumerate(self._needed)}
        places = np.full(len(numbers), -1.0)
        places[[numbers[tag] for tag in tags]] = range(len(tags))
        own = places[chunk.numbers[TAG].astype(np.intp)]
        if len(tags) < len(numbers):
            mine = np.flatnonzero(own >= 0)
            chunk, own = chunk[mine], own[mine]
        values = {TAG: own, VALUE: chunk.numbers[VALUE]}
        return Recording(values, len(chunk), times=Times(chunk.stamps)), chunk.lines

    def sampler(
        self, choice: Choice, findings: Findings, memory: Mapping[str, Any] | None = None
    ) -> TagSampler:
        manner = self.manner(choice)
        return TagSampler(choice, manner, self.axis, self.columns, self.options, findings, memory)


def _common_axis(parts: list[ClockedTable], options: ReadOptions) -> Axis | None:
    for part in parts:
        source = part.table.findings.source
        needs_time = options.every or options.stale or len(parts) > 1
        if part.axis is None and (needs_time or not isinstance(part, LongPart)):
            raise DataError(
                f"{source} has no time column, which a common clock needs. "
                f"Name it with {keyword('time')}."
            )
        if part.axis and parts[0].axis and part.axis.kind != parts[0].axis.kind:
            kinds = {part.axis.kind, parts[0].axis.kind}
            fix = "timezone" if kinds == {"dates", "dates with a zone"} else "time_format"
            raise DataError(
                f"{source} tells time in {part.axis.kind}, but {parts[0].table.findings.source} in "
                f"{parts[0].axis.kind}. They cannot share a clock without {keyword(fix)}."
            )
    axes = [part.axis for part in parts if part.axis]
    if len({axis.name for axis in axes}) < 2 and len({str(axis.dtype) for axis in axes}) < 2:
        return axes[0] if axes else None
    dtype = next((axis.dtype for axis in axes if axis.dtype != pl.Date), axes[0].dtype)
    return Axis("time", dtype)


def _overlap(parts: list[ClockedTable]) -> bool:
    """Whether any two run side by side for most of their time, going by their first rows."""
    spans = []
    for part in parts:
        stamps = part.table.first_stamps()
        if part.axis and stamps is not None and stamps.count():
            times = Axis.of(part.axis.name, stamps).seconds(stamps.drop_nulls())
            length = np.ptp(times) * (part.table.rows or len(times)) / len(times)
            spans.append((times.max() - length if times[-1] < times[0] else times.min(), length))
    spans.sort()
    pairs = pairwise(spans)
    return any(later - start <= length / 2 for (start, length), (later, _) in pairs)
