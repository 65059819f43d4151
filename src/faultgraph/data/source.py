"""The bytes of a file, a growing file or a pipe, as they become available."""

import contextlib
import importlib
import io
import os
import queue
import stat
import sys
import threading
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import IO, Any, cast

from faultgraph.core.errors import DataError, did_you_mean

BLOCK = 6 << 20
PACKED = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ": "lzma"}
PATIENCE = 0.05
"""Seconds for which a live source is awaited before what has come is passed on."""


class Source:
    """One source of bytes: the path, or standard input for `-`, or `content` under that name.

    `stopped` is asked while waiting, and ends the source early when it returns true.
    """

    def __init__(
        self,
        path: str | os.PathLike[str],
        follow: bool = False,
        stopped: Callable[[], bool] = lambda: False,
        content: bytes | None = None,
    ) -> None:
        self.path = Path(path)
        self.is_stdin = os.fspath(path) == "-" and content is None
        self.name = "standard input" if self.is_stdin else os.fspath(path)
        self.stopped = stopped
        self.content = content
        self.packed = False
        self.ended = False
        """Whether the last byte has been passed on."""
        self.restarts = 0
        """How often a followed file was replaced or emptied."""
        self.size = None if self.is_stdin else self._size()
        """None for a pipe, which can be read only once."""
        self.follow = follow and self.size is not None

    @property
    def live(self) -> bool:
        return self.follow or self.size is None

    @property
    def unpacked_size(self) -> int | None:
        """A guess, for a file that is compressed."""
        return self.size * 4 if self.size and self.packed else self.size

    def _size(self) -> int | None:
        if self.content is not None:
            return len(self.content)
        try:
            status = self.path.stat()
        except FileNotFoundError:
            hint = did_you_mean(
                self.path.name, (path.name for path in self.path.parent.glob("*.*"))
            )
            raise DataError(f"There is no file {self.name}. {hint}".rstrip()) from None
        except (OSError, ValueError) as error:
            raise self._unreadable(error) from None
        if stat.S_ISDIR(status.st_mode):
            raise DataError(f"{self.name} is a folder. Name its files, as in {self.path}/*.csv")
        return status.st_size if stat.S_ISREG(status.st_mode) else None

    def _unreadable(self, error: Exception) -> DataError:
        return DataError(f"Cannot read {self.name}: {getattr(error, 'strerror', None) or error}.")

    def open(self) -> IO[bytes]:
        if self.content is not None:
            return io.BytesIO(self.content)
        if self.is_stdin:
            # A thread that waits on the buffered reader would hold its lock when Python exits.
            return getattr(sys.stdin.buffer, "raw", sys.stdin.buffer)
        return self.path.open("rb", buffering=0)

    def blocks(self) -> Iterator[bytes]:
        """Blocks of bytes in order. A live source gives an empty one whenever it is idle."""
        try:
            if self.size is None:
                yield from self._from_pipe()
            else:
                yield from self._following() if self.follow else self._from_file()
        except Exception as error:  # Each kind of compression has an error of its own.
            raise self._unreadable(error) from None

    def _from_file(self) -> Iterator[bytes]:
        with self.open() as raw:
            file = self._unpacked(raw)
            block = file.read(BLOCK)
            while block:
                following = file.read(BLOCK)
                self.ended = not following
                yield block
                block = following
        self.ended = True

    def _unpacked(self, file: IO[bytes]) -> IO[bytes]:
        start = file.read(8)
        file.seek(0)
        for magic, module in PACKED.items():
            if start.startswith(magic):
                self.packed = True
                return cast(IO[bytes], importlib.import_module(module).open(file))
        return file

    def _following(self) -> Iterator[bytes]:
        while not self.stopped():
            with self.open() as file:
                while not self.stopped():
                    # Asked first, so that the last lines of a rotated file are still read.
                    replaced = self._replaced(file)
                    block = file.read(BLOCK)
                    if replaced and not block:
                        self.restarts += 1
                        break
                    yield block
                    if not block:
                        time.sleep(PATIENCE)

    def _replaced(self, file: IO[bytes]) -> bool:
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return False
        return not os.path.samestat(status, os.fstat(file.fileno())) or status.st_size < file.tell()

    def _from_pipe(self) -> Iterator[bytes]:
        arrivals: queue.Queue[bytes | OSError] = queue.Queue(maxsize=16)
        threading.Thread(target=self._pump, args=(arrivals,), daemon=True).start()
        while not self.ended:
            last_round = self.stopped()
            parts: list[bytes] = []
            size, deadline = 0, time.monotonic() + PATIENCE
            with contextlib.suppress(queue.Empty):
                while not self.ended and (
                    last_round or (size < BLOCK and time.monotonic() < deadline)
                ):
                    part = arrivals.get(timeout=0.002 if parts else PATIENCE)
                    if isinstance(part, OSError):
                        raise part
                    parts.append(part)
                    size += len(part)
                    self.ended = not part
            yield b"".join(parts)
            if last_round:
                return

    def _pump(self, arrivals: "queue.Queue[bytes | OSError]") -> None:
        try:
            pipe = self.open()
            _widen(pipe)
            while not self.stopped():
                part = pipe.read(1 << 20)
                if part is None:  # The writer left the pipe non-blocking.
                    time.sleep(0.002)
                    continue
                arrivals.put(part)
                if not part:
                    return
        except OSError as error:
            arrivals.put(error)

    def probes(self, count: int = 24) -> list[str]:
        """Whole lines from all over a file, for what its start leaves open."""
        if not self.size or self.packed:
            return []
        lines: list[bytes] = []
        with self.open() as file:
            for spot in range(1, count + 1):
                file.seek(max(0, self.size * spot // count - 16384))
                lines += file.read(16384).replace(b"\0", b"").splitlines()[1:-1][-1:]
        return [line.decode("latin-1") for line in lines]


def _widen(pipe: Any) -> None:
    """A larger pipe means fewer reads. Only Linux has the setting."""
    with contextlib.suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)
