"""A table as Parquet, which can be read only once it is closed."""

import os
import queue
import threading
import zlib
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

import polars as pl

from faultgraph.runtime.writing.base import Mark, TableFile

GATHERED_BYTES = 4 << 20
ROW_GROUP = 1 << 16
"""Polars holds several row groups at once, so small ones keep memory flat."""
TAIL_ROWS = 64


class ParquetOutput(TableFile):
    """Small results are written at the end; large ones by polars, in a thread, as they come."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        super().__init__(path, warn)
        self._earlier: pl.LazyFrame | None = None
        self._schema: pl.Schema | None = None
        self._gathered: list[pl.DataFrame] = []
        self._size = 0
        self._queue: queue.Queue[pl.DataFrame | None] = queue.Queue(maxsize=2)
        self._thread: threading.Thread | None = None
        self._failure: BaseException | None = None

    def go_on(self, mark: Mark, samples: int) -> bool:
        try:
            earlier = pl.scan_parquet(self.target, glob=False)
            if "rows" in mark:
                if _tail(earlier, mark["rows"]) != mark["tail"]:
                    return False
                earlier = earlier.head(mark["rows"])
            else:
                # The first release kept no mark. A table of signals must reach the state's sample.
                earlier = earlier.filter(pl.col("sample") < samples)
                last = earlier.select(pl.col("sample").max()).collect().item()
                if samples and last != samples - 1 and "onset_time" not in earlier.collect_schema():
                    return False
            self._earlier, self._schema = earlier, earlier.collect_schema()
        except (OSError, pl.exceptions.PolarsError):
            return False
        return True

    def has_columns(self, names: Sequence[str]) -> bool:
        return self._schema is None or self._schema.names() == list(names)

    def write(self, frame: pl.DataFrame) -> None:
        if self._schema is not None and frame.schema != self._schema:
            frame = self._fitted(frame, self._schema)
        self._schema = frame.schema
        self._gathered.append(frame)
        self._size += int(frame.estimated_size()) + 500 * frame.width
        if self._size > GATHERED_BYTES:
            if self._thread is None:
                self._thread = threading.Thread(target=self._sink, daemon=True)
                self._thread.start()
            self._hand_over(self._take())

    def _fitted(self, frame: pl.DataFrame, schema: pl.Schema) -> pl.DataFrame:
        """Whole numbers or dates may turn out to have fractions. The file then starts over."""
        self._check_columns(frame.columns)
        with self._reporting():
            wide = pl.concat([schema.to_frame(), frame], how="vertical_relaxed")
            if wide.schema != schema and self._thread is not None:
                self._finish()
                self._earlier = pl.scan_parquet(self.draft.replace(self._spare), glob=False)
            self._gathered = [part.cast(wide.schema) for part in self._gathered]
        return wide

    @property
    def _spare(self) -> Path:
        return self.draft.with_suffix(".start.partial")

    def _take(self) -> pl.DataFrame:
        frame = pl.concat([pl.DataFrame(schema=self._schema), *self._gathered])
        self._gathered, self._size = [], 0
        return frame.rechunk() if frame.n_chunks() > 16 else frame

    def _save(self, rows: pl.LazyFrame) -> None:
        if self._earlier is not None:
            rows = pl.concat([self._earlier, rows], how="vertical_relaxed")
        with self.draft.open("wb") as file:
            rows.sink_parquet(file, compression="lz4", row_group_size=ROW_GROUP)
            os.fsync(file.fileno())

    def _sink(self) -> None:
        from polars.io.plugins import register_io_source

        def batches(*_: Any) -> Iterator[pl.DataFrame]:
            while (frame := self._queue.get()) is not None:
                yield frame

        try:
            self._save(register_io_source(batches, schema=self._schema or {}))
        except BaseException as error:
            self._failure = error

    def _hand_over(self, frame: pl.DataFrame | None) -> None:
        with self._reporting():
            while self._failure is None:
                with suppress(queue.Full):
                    return self._queue.put(frame, timeout=0.1)
            raise self._failure

    def _finish(self) -> None:
        if self._thread is None:
            self._save(self._take().lazy())
            return
        self._hand_over(self._take())
        self._hand_over(None)
        self._thread.join()
        self._thread = None
        if self._failure is not None:
            raise self._failure

    def commit(self) -> Mark:
        with self._reporting():
            self._finish()
            self._publish()
            self._spare.unlink(missing_ok=True)
            written = pl.scan_parquet(self.target, glob=False)
            rows = written.select(pl.len()).collect().item()
            return {"rows": rows, "tail": _tail(written, rows)}

    def set_aside(self) -> Path:
        with self._reporting():
            self._finish()
        return self.draft

    def abandon(self) -> None:
        with suppress(Exception):
            if self._thread is not None:
                self._finish()
            self._spare.unlink(missing_ok=True)
        super().abandon()


def _tail(table: pl.LazyFrame, rows: int) -> int:
    """A checksum of the last rows before `rows`. Stamps are left out, as their type may widen."""
    last = table.slice(max(0, rows - TAIL_ROWS), min(rows, TAIL_ROWS)).collect()
    kept = [column for column in last if not column.dtype.is_temporal()]
    cells = [each.cast(pl.Float64) if each.dtype.is_numeric() else each for each in kept]
    return zlib.crc32(repr([column.to_list() for column in cells]).encode())
