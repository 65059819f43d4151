"""Readings that are looked through before they are played, in time order and in flat memory."""

import io
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from typing import IO, Any

import numpy as np
import polars as pl

from faultgraph.core.errors import DataError
from faultgraph.data.reader import LINE
from faultgraph.data.source import Source
from faultgraph.data.tags.pace import ENOUGH

AT, TAG, VALUE, WORD = "at", "tag", "value", "word"
"""The columns of a batch of readings, beside its lines. `word` is a value that is no number."""
SCHEMA = {AT: pl.Float64, TAG: pl.UInt32, VALUE: pl.Float64, WORD: pl.String, LINE: pl.Int64}
Readings = Iterator[pl.DataFrame]

BATCH = 1 << 18
IN_MEMORY = 1 << 20
"""Readings beyond these wait in a temporary file."""
LULL, BURST = 1.0, 500
"""A live source has sent its backlog once no `BURST` of readings has come for `LULL` seconds."""
GROSS = 0.4
"""Readings that are late by this share of the whole span were never meant to be in time order."""


class Spool:
    """Takes a whole file, or as much of a live source as shows its tags and its order."""

    def __init__(self, readings: Readings, sources: Sequence[Source], wait: bool = True) -> None:
        """Without `wait`, a live source is not expected to show all its tags at the start."""
        self._rest, self._sources = readings, sources
        self._batches: list[tuple[pl.DataFrame | tuple[int, int], list[Any]]] = []
        self._file: IO[bytes] | None = None
        self.counts = np.zeros(0, np.int64)
        self.firsts = np.zeros(0)
        """The time of each tag's first reading."""
        self.latest, self.lateness, self.ended = -np.inf, 0.0, False
        self._fill(wait)

    def _fill(self, wait: bool) -> None:
        is_live, burst = any(source.live for source in self._sources), time.monotonic()
        for batch in self._rest:
            self._keep(batch)
            burst = time.monotonic() if len(batch) >= BURST else burst
            if any(source.stopped() for source in self._sources):
                return
            if is_live and self.counts.max(initial=0) >= (ENOUGH if wait else 1):
                is_plain = np.count_nonzero(self.counts) > 1 and not self._is_gross
                if time.monotonic() - burst > LULL or (is_plain and self.counts.sum() > BATCH):
                    return
        self.ended = True

    def _keep(self, batch: pl.DataFrame) -> None:
        moments = [source.moment for source in self._sources]
        if batch.is_empty():
            if not self._batches or moments != self._batches[-1][1]:
                self._batches.append((batch, moments))
            return
        times, tags = batch[AT].to_numpy(), batch[TAG].to_numpy()
        latest = np.maximum(np.maximum.accumulate(times), self.latest)
        self.latest, self.lateness = latest[-1], max(self.lateness, (latest - times).max())
        counts = np.bincount(tags, minlength=len(self.counts))
        new = (0, len(counts) - len(self.counts))
        self.counts = counts + np.pad(self.counts, new)
        self.firsts = np.pad(self.firsts, new, constant_values=np.inf)
        np.minimum.at(self.firsts, tags, times)
        self._batches.append(
            (batch if self.counts.sum() < IN_MEMORY else self._put(batch), moments)
        )

    def _put(self, batch: pl.DataFrame) -> tuple[int, int]:
        content = io.BytesIO()
        batch.write_ipc_stream(content, compression="lz4")
        try:
            self._file = self._file or tempfile.TemporaryFile()  # noqa: SIM115
            return self._file.seek(0, io.SEEK_END), self._file.write(content.getbuffer())
        except OSError as error:
            raise DataError(
                f"The readings of {self._sources[0].name} cannot wait in {tempfile.gettempdir()}: "
                f"{error.strerror}. Set TMPDIR to a folder with room."
            ) from None

    def _got(self, kept: pl.DataFrame | tuple[int, int]) -> pl.DataFrame:
        if isinstance(kept, pl.DataFrame):
            return kept
        assert self._file is not None
        self._file.seek(kept[0])
        return pl.read_ipc_stream(self._file.read(kept[1]))

    @property
    def _is_gross(self) -> bool:
        return bool(self.lateness > max(0, GROSS * (self.latest - self.firsts.min(initial=np.inf))))

    @property
    def is_sorted_here(self) -> bool:
        """A source that goes on is played as it comes if it can be, since more may come late."""
        goes_on = not self.ended or any(source.is_resumable for source in self._sources)
        return self._is_gross if goes_on else bool(self.lateness > 0)

    @property
    def patience(self) -> float:
        return 0.0 if self.is_sorted_here else 2 * float(self.lateness)

    def play(self, pick: Callable[[pl.DataFrame], pl.DataFrame], to_the_end: bool) -> Readings:
        """What `pick` keeps of each batch. Unless played to the end, it can be played again."""
        kept = (pick(self._got(batch)) for batch, _ in self._batches)
        if self.is_sorted_here:
            for source in self._sources:
                source.is_unfinished = False  # Such a file is written in one go.
            whole = pl.concat(batch for batch in kept if len(batch.columns))
            yield from whole.sort(AT, maintain_order=True).iter_slices(BATCH)
        else:
            for batch, (_, moments) in zip(kept, self._batches, strict=True):
                for source, moment in zip(self._sources, moments, strict=True):
                    source.moment = moment if to_the_end else source.moment
                yield batch
        if to_the_end:
            self._batches = []
            if self._file:
                self._file.close()
            yield from map(pick, self._rest)
