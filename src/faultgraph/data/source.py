"""The bytes of a file, a growing file or a pipe, as they become available."""

import contextlib
import io
import os
import queue
import stat
import sys
import threading
import time
from collections.abc import Callable, Collection, Generator, Iterator
from pathlib import Path
from typing import IO, Any

from faultgraph.core.errors import DataError, did_you_mean
from faultgraph.data.rotation import PACKED as PACKED
from faultgraph.data.rotation import Extent, Opened, open_shared, rotated

BLOCK = 6 << 20
EDGE = 256
"""Bytes at each end of what was read, which tell that a followed file was written anew."""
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
        """How many files it has finished, as a log was rotated or emptied."""
        self.at_file_end = False
        """True during the empty block that stands between two such files."""
        self.is_cut = False
        """Whether the file that ends was emptied, and its last line may be incomplete."""
        self.is_text = False
        self.is_resumable = False
        """Whether a later run will go on in it. Then `extent` and `is_unfinished` are kept."""
        self.extent = Extent()
        """What has been passed on of the present file."""
        self.is_unfinished = False
        """True once the last line is being passed on, if that lacks its end."""
        self._files: list[Opened] = []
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

    @property
    def moment(self) -> tuple[int, Extent, bool, bool]:
        """Where it is. Whoever reads ahead sets this back as it passes on what it has read."""
        return self.restarts, self.extent, self.is_unfinished, self.at_file_end

    @moment.setter
    def moment(self, moment: tuple[int, Extent, bool, bool]) -> None:
        self.restarts, self.extent, self.is_unfinished, self.at_file_end = moment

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
        return open_shared(self.path)

    def blocks(self) -> Iterator[bytes]:
        """Blocks of bytes in order. A live source gives an empty one whenever it is idle."""
        try:
            if self.size is None:
                yield from self._from_pipe()
            else:
                yield from self._from_files()
        except Exception as error:  # Each kind of compression has an error of its own.
            raise self._unreadable(error) from None

    def catch_up(self, extents: Collection[Extent]) -> list[tuple[Path, set[Extent]]]:
        """Begin with the rotated files that hold these extents, if this file does not.

        Returns the files in the order in which they will be read, each with its extents.
        """
        try:
            current = Opened.of(self.path, self.open())
            here = {extent for extent in extents if extent.starts(current.plain)}
            gone = set(extents) - here
            self._files = rotated(current, gone)
        except OSError as error:
            raise self._unreadable(error) from None
        found = [(file.path, {e for e in gone if e.starts(file.plain)}) for file in self._files]
        if self._files and not current.status.st_size:
            current.raw.close()  # The logger has not turned to it yet.
            return found
        self._files.append(current)
        return [*found, (self.path, here)]

    def close(self) -> None:
        while self._files:
            self._files.pop().raw.close()

    def _from_files(self) -> Iterator[bytes]:
        files = self._files = self._files or [Opened.of(self.path, self.open())]
        try:
            while files:
                if self.follow and len(files) == 1:
                    files += yield from self._following(files[0])
                else:
                    yield from self._to_the_end(files[0], is_last=len(files) == 1)
                files.pop(0).raw.close()
                if files:
                    self.at_file_end = True
                    yield b""
                    self.at_file_end = self.is_cut = False
                    self.restarts, self.extent = self.restarts + 1, Extent()
        finally:
            self.close()

    def _to_the_end(self, file: Opened, is_last: bool) -> Iterator[bytes]:
        self.packed = file.plain is not file.raw
        block = file.plain.read(BLOCK)
        while block:
            following = file.plain.read(BLOCK)
            self.ended = is_last and not following
            yield self._passed(block)
            block = following
        self.ended = is_last

    def _passed(self, block: bytes) -> bytes:
        if self.is_resumable or self.follow:
            self.extent = self.extent.grown(block)
        return block

    def _following(self, opened: Opened) -> Generator[bytes, None, list[Opened]]:
        """The blocks of a file as it grows. Returns the files that come after it."""
        file, first, last = opened.raw, b"", b""
        file.seek(0)
        while not self.stopped():
            # Asked first, so that the last lines of a rotated file are still read.
            is_replaced = self._is_replaced(opened)
            start, block = file.tell(), file.read(BLOCK)
            if _read_at(file, 0, len(first)) + _read_at(file, start - len(last), len(last)) != (
                first + last
            ):
                return (yield from self._after_emptying())
            if is_replaced and not block:
                current = Opened.of(self.path)
                return [*self._copies(current)[1], current]
            first, last = first + block[: EDGE - len(first)], (last + block[-EDGE:])[-EDGE:]
            yield self._passed(block)
            if not block:
                time.sleep(PATIENCE)
        return []

    def _is_replaced(self, file: Opened) -> bool:
        """A logger writes to the old file until it has begun the new one."""
        try:
            status = self.path.stat()
        except FileNotFoundError:
            return False
        return bool(status.st_size) and not os.path.samestat(status, file.status)

    def _after_emptying(self) -> Generator[bytes, None, list[Opened]]:
        """If the file was copied first, the copy has the rows that came since the last look."""
        current = Opened.of(self.path)
        rest, later = self._copies(current)
        self.is_cut = rest is None
        if rest:
            yield self._passed(rest)
        return [*later, current]

    def _copies(self, current: Opened) -> tuple[bytes | None, list[Opened]]:
        """The unread end of the file that has been rotated away, and any rotated since."""
        files = rotated(current, [self.extent] if self.extent.size else [])
        if not files:
            return None, []
        with files[0].raw:
            files[0].plain.seek(self.extent.size)
            return files[0].plain.read(), files[1:]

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


def _read_at(file: IO[bytes], offset: int, size: int) -> bytes:
    place = file.tell()
    file.seek(offset)
    found = file.read(size)
    file.seek(place)
    return found


def _widen(pipe: Any) -> None:
    """A larger pipe means fewer reads. Only Linux has the setting."""
    with contextlib.suppress(ImportError, AttributeError, OSError):
        import fcntl

        fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 20)
