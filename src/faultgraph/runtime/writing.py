"""Write a table in batches. An earlier file of that name stands until the new one is whole."""

import os
import queue
import re
import shutil
import sys
import threading
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import polars as pl

from faultgraph.core.errors import UsageError

SUFFIXES = (".csv", ".tsv", ".txt", ".jsonl", ".parquet")
GATHERED_BYTES = 4 << 20
ROW_GROUP = 1 << 16
"""Polars holds several row groups at once, so small ones keep memory flat."""
TAIL = 4096
Mark = dict[str, Any]
"""How far a file had been written at a checkpoint."""


def is_device(path: Path) -> bool:
    """Whether a path is `-`, a pipe or a device, which is written directly and as CSV."""
    return str(path) == "-" or (path.exists() and not path.is_file() and not path.is_dir())


def open_output(path: Path) -> "TableFile":
    """An output in the format that its name ends with."""
    suffix = path.suffix.lower()
    if suffix not in SUFFIXES and not is_device(path):
        raise UsageError(f"Cannot tell the format of {path}. End it with {', '.join(SUFFIXES)}.")
    return ParquetOutput(path) if suffix == ".parquet" else TextOutput(path)


class TableFile:
    """Rows go to a draft beside the file, which `commit` puts in its place."""

    commits_early = False
    """Whether more can be written after a commit."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.target = path.resolve()
        self.draft = self.target.with_name(f"{self.target.name}.partial")

    def go_on(self, mark: Mark, samples: int) -> bool:
        """Keep what a checkpoint saw of the file, and add to it. False if it is not there."""
        raise NotImplementedError

    def write(self, frame: pl.DataFrame) -> None:
        raise NotImplementedError

    def commit(self) -> Mark:
        """Make all that was written so far durable, under the file's own name."""
        raise NotImplementedError

    def set_aside(self) -> Path:
        """Close what was written without replacing an earlier file, and say where it is."""
        return self.draft if self.draft.exists() else self.path

    def abandon(self) -> None:
        with suppress(OSError):
            self.draft.unlink()

    def _publish(self) -> None:
        if self.target.exists():
            shutil.copymode(self.target, self.draft)
        self.draft.replace(self.target)

    def _other_columns(self) -> UsageError:
        return UsageError(
            f"{self.path} has other columns than this run would add to it. Write to a new file."
        )

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except (OSError, pl.exceptions.PolarsError) as error:
            reason = getattr(error, "strerror", None) or error
            raise UsageError(f"Cannot write {self.path}: {reason}.") from None


class TextOutput(TableFile):
    """CSV, TSV or JSON Lines. No file is held open, as a fleet may have thousands."""

    commits_early = True

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._current = self.draft
        self._is_new = True
        self._columns: int | None = None
        self._device = None
        if is_device(path):
            with self._reporting():
                self._device = sys.stdout.buffer if str(path) == "-" else path.open("wb")

    def go_on(self, mark: Mark, samples: int) -> bool:
        if self._device or not self.target.exists():
            return False
        with self._reporting():
            if self._mark(self.target, mark["bytes"])["tail"] != mark["tail"]:
                raise UsageError(
                    f"{self.path} has changed since the state was saved, so the run cannot go on "
                    f"in it. Move it away, or write to a new file."
                )
            os.truncate(self.target, mark["bytes"])
        self._current, self._is_new, self._columns = self.target, not mark["bytes"], mark["columns"]
        return True

    def write(self, frame: pl.DataFrame) -> None:
        columns = zlib.crc32(repr(frame.columns).encode())
        if self._columns not in (None, columns):
            raise self._other_columns()
        self._columns = columns
        with self._reporting():
            text = self._text(frame).encode()
            if self._device:
                self._device.write(text)
                self._device.flush()
            else:
                with self._current.open("wb" if self._is_new else "ab") as file:
                    file.write(text)
        self._is_new = False

    def _text(self, frame: pl.DataFrame) -> str:
        if pl.Duration in frame.dtypes:
            frame = frame.with_columns(pl.col(pl.Duration).dt.total_microseconds() / 1e6)
        suffix = self.path.suffix.lower()
        if suffix == ".jsonl":
            return frame.write_ndjson()
        zoned = any(getattr(dtype, "time_zone", None) for dtype in frame.dtypes)
        return inert(frame).write_csv(
            include_header=self._is_new,
            separator="\t" if suffix == ".tsv" else ",",
            datetime_format="%Y-%m-%d %H:%M:%S%.f" + "%:z" * zoned,
            time_format="%H:%M:%S%.f",
        )

    def commit(self) -> Mark:
        if self._device:
            return {}
        with self._reporting():
            with self._current.open("wb" if self._is_new else "ab") as file:
                os.fsync(file.fileno())
            if self._current != self.target:
                self._publish()
                self._current = self.target
            return self._mark(self.target, self.target.stat().st_size)

    def _mark(self, path: Path, size: int) -> Mark:
        with path.open("rb") as file:
            file.seek(max(0, size - TAIL))
            tail = zlib.crc32(file.read(min(size, TAIL)))
        return {"bytes": size, "tail": tail, "columns": self._columns}


def inert(frame: pl.DataFrame) -> pl.DataFrame:
    """Text that a spreadsheet would take for a formula gets the apostrophe that keeps it text."""
    formula = r"^\s*[=+\-@\t\r]"
    frame = frame.clone()
    for at, dtype in enumerate(frame.dtypes):
        if dtype == pl.String:
            cells = frame.to_series(at)
            text = cells.alias("")
            is_number = text.cast(pl.Float64, strict=False).is_finite().fill_null(False)
            safe = text.zip_with(is_number, text.str.replace(formula, "'$0"))
            frame.replace_column(at, safe.alias(cells.name))
    frame.columns = ["'" + name if re.match(formula, name) else name for name in frame.columns]
    return frame


class ParquetOutput(TableFile):
    """Small results are written at the end; large ones by polars, in a thread, as they come."""

    def __init__(self, path: Path) -> None:
        super().__init__(path)
        self._earlier: pl.LazyFrame | None = None
        self._schema: pl.Schema | None = None
        self._gathered: list[pl.DataFrame] = []
        self._size = 0
        self._queue: queue.Queue[pl.DataFrame | None] = queue.Queue(maxsize=2)
        self._thread: threading.Thread | None = None
        self._failure: BaseException | None = None

    def go_on(self, mark: Mark, samples: int) -> bool:
        if not self.target.exists():
            return False
        with self._reporting():
            earlier = pl.scan_parquet(self.target, glob=False)
            self._schema = earlier.collect_schema()
        self._earlier = earlier.filter(pl.col("sample") < samples)
        return True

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
        if frame.columns != schema.names():
            raise self._other_columns()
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
        return {}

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
