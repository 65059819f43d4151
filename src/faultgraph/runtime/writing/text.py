"""A table as CSV, TSV or JSON Lines."""

import os
import re
import sys
import zlib
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import IO

import polars as pl

from faultgraph.runtime.writing.base import Mark, TableFile, is_device

TAIL = 4096


class TextOutput(TableFile):
    """No file is held open, as a fleet may have thousands."""

    commits_early = True

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        super().__init__(path, warn)
        self._current = self.draft
        self._size = self._committed = 0
        self._tail = b""
        """The last bytes written, by which the file is known again."""
        self._columns: int | None = None
        self._header = b""
        self._device: IO[bytes] | None = None
        if is_device(path):
            with self._reporting():
                self._device = sys.stdout.buffer if str(path) == "-" else path.open("wb")

    def go_on(self, mark: Mark, samples: int) -> bool:
        with self._reporting():
            tail = _tail(self.target, size := mark.get("bytes", 0))
            if zlib.crc32(tail) != mark.get("tail") or len(tail) < min(size, TAIL):
                return False
            os.truncate(self.target, size)
        self._current, self._tail, self._columns = self.target, tail, mark["columns"]
        self._size = self._committed = size
        return True

    def has_columns(self, names: Sequence[str]) -> bool:
        return self._columns in (None, _checksum(names))

    def write(self, frame: pl.DataFrame) -> None:
        self._check_columns(frame.columns)
        self._columns = _checksum(frame.columns)
        with self._reporting():
            self._header = self._header or self._text(frame.clear(), header=True).encode()
            self._append(self._text(frame, header=False).encode())

    def _append(self, text: bytes) -> None:
        """Add rows, below a header if they are the first. A failure leaves no half of one."""
        if self._current == self.target and not self._is_ours():
            self.warn(f"{self.path} was moved or changed during the run, and begins anew.")
            self._current, self.spares_earlier = self.draft, True
            self._size, self._committed, self._tail = 0, 0, b""
        text = text if self._size else self._header + text
        if self._device:
            self._device.write(text)
            self._device.flush()
        else:
            try:
                with self._current.open("ab" if self._size else "wb") as file:
                    file.write(text)
            except OSError:
                self._cut(self._size)
                raise
        self._size += len(text)
        self._tail = (self._tail + text[-TAIL:])[-TAIL:]

    def _is_ours(self) -> bool:
        try:
            size = self.target.stat().st_size
            return size == self._size and _tail(self.target, size) == self._tail
        except FileNotFoundError:
            return False

    def _cut(self, size: int) -> None:
        with suppress(OSError):
            if _tail(self._current, self._size) == self._tail:
                os.truncate(self._current, size)

    def _text(self, frame: pl.DataFrame, header: bool) -> str:
        if pl.Duration in frame.dtypes:
            frame = frame.with_columns(pl.col(pl.Duration).dt.total_microseconds() / 1e6)
        suffix = self.path.suffix.lower()
        if suffix == ".jsonl":
            return frame.write_ndjson()
        zoned = any(getattr(dtype, "time_zone", None) for dtype in frame.dtypes)
        return inert(frame).write_csv(
            include_header=header,
            separator="\t" if suffix == ".tsv" else ",",
            datetime_format="%Y-%m-%d %H:%M:%S%.f" + "%:z" * zoned,
            time_format="%H:%M:%S%.f",
        )

    def commit(self) -> Mark:
        if self._device:
            return {}
        with self._reporting():
            self._append(b"")
            with self._current.open("ab") as file:
                os.fsync(file.fileno())
            if self._current != self.target:
                self._publish()
                self._current = self.target
        self._committed = self._size
        return {"bytes": self._size, "tail": zlib.crc32(self._tail), "columns": self._columns}

    def abandon(self) -> None:
        if self._current == self.target:
            self._cut(self._committed)
        super().abandon()


def _checksum(names: Sequence[str]) -> int:
    return zlib.crc32(repr(list(names)).encode())


def _tail(path: Path, size: int) -> bytes:
    with path.open("rb") as file:
        file.seek(max(0, size - TAIL))
        return file.read(min(size, TAIL))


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
