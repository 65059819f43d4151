"""Tells a file by its bytes, and finds where a log went when it was rotated."""

import importlib
import os
import re
import sys
import zlib
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path
from typing import IO, NamedTuple, cast

PACKED = {b"\x1f\x8b": "gzip", b"BZh91AY": "bz2", b"\xfd7zXZ": "lzma"}
HEAD = 4096
OVERLAP = 512
STRIDE = 1 << 22


class Extent(NamedTuple):
    """The bytes of a file that have been read: their number, and two checksums."""

    size: int = 0
    head: int = 0
    """Of the first `HEAD` of them, which rules out most other files at once."""
    whole: int = 0

    def grown(self, block: bytes) -> "Extent":
        head = zlib.crc32(block[: max(0, HEAD - self.size)], self.head)
        return Extent(self.size + len(block), head, zlib.crc32(block, self.whole))

    def starts(self, file: IO[bytes]) -> bool:
        """Whether a file begins with these bytes."""
        try:
            file.seek(0)
            found = Extent().grown(file.read(min(self.size, HEAD)))
            while found.head == self.head and (
                block := file.read(min(STRIDE, self.size - found.size))
            ):
                found = found.grown(block)
            file.seek(0)
        except Exception:  # Each kind of compression has an error of its own.
            return False
        return found == self


class Opened(NamedTuple):
    """A file that is held open, so that it stays the same one whatever it is renamed to."""

    path: Path
    raw: IO[bytes]
    plain: IO[bytes]
    """Its bytes, unpacked if they are compressed."""

    @classmethod
    def of(cls, path: Path, raw: IO[bytes] | None = None) -> "Opened":
        raw = raw or open_shared(path)
        start = raw.read(8)
        raw.seek(0)
        for magic, module in PACKED.items():
            if start.startswith(magic):
                return cls(path, raw, cast(IO[bytes], importlib.import_module(module).open(raw)))
        return cls(path, raw, raw)

    @property
    def status(self) -> os.stat_result:
        return os.fstat(self.raw.fileno())

    def head(self) -> bytes:
        with suppress(Exception):
            self.plain.seek(0)
            head = self.plain.read(HEAD)
            self.plain.seek(0)
            return head
        return b""


def open_shared(path: Path) -> IO[bytes]:
    """To read, while a logger may rename or delete the file. Windows must be asked for that."""
    if sys.platform == "win32" and path.is_file():
        import _winapi
        import msvcrt

        read, shares_all, existing = _winapi.GENERIC_READ, 0b111, _winapi.OPEN_EXISTING
        # In older Pythons this call garbles a name outside ASCII, which the plain way then opens.
        with suppress(OSError):
            handle = _winapi.CreateFile(str(path), read, shares_all, 0, existing, 0, 0)
            return os.fdopen(msvcrt.open_osfhandle(handle, os.O_RDONLY), "rb", buffering=0)
    return path.open("rb", buffering=0)


def rotated(current: Opened, extents: Collection[Extent]) -> list[Opened]:
    """The files beside a log that begin with these extents, and those rotated after them.

    They come oldest first, and the caller closes them.
    """
    path, found = current.path, []
    for sibling in _siblings(path) if extents else ():
        with suppress(OSError):
            file = Opened.of(sibling)
            is_other = not os.path.samestat(file.status, current.status)
            if is_other and any(_was_rotated(file, extent, current) for extent in extents):
                found.append(file)
            else:
                file.raw.close()
    # Of several copies, the one that was written last has the most rows.
    found.sort(key=_written)
    latest = {file.head()[: min(e.size for e in extents)]: file for file in found}
    files = sorted(latest.values(), key=_written)
    for file in set(found) - set(files):
        file.raw.close()
    return sorted([*files, *_later(current, files)], key=_written) if files else []


def _was_rotated(file: Opened, extent: Extent, current: Opened) -> bool:
    """Not if it goes on with the rows of the present log, as an archive of all the rows does."""
    if not extent.starts(file.plain):
        return False
    file.plain.seek(extent.size)
    following = file.plain.read(OVERLAP)
    file.plain.seek(0)
    is_telling = len(following) == OVERLAP and len(set(following.splitlines())) > 4
    return not (is_telling and following in current.head())


def _later(current: Opened, known: list[Opened]) -> list[Opened]:
    """Files such as log.csv.1, log.2.csv and log.csv-20240301.gz, written after the first known."""
    stem, suffix = map(re.escape, (current.path.stem, current.path.suffix))
    pattern = rf"{stem}({suffix}[-._]\d[-\d._T]*|\.\d[-\d._T]*({suffix})?)(\.(gz|bz2|xz))?"
    later, head = [], current.head()
    for sibling in _siblings(current.path):
        with suppress(OSError):
            if not re.fullmatch(pattern, sibling.name):
                continue
            file = Opened.of(sibling)
            is_known = any(os.path.samestat(file.status, each.status) for each in [*known, current])
            is_between = _written(known[0]) < _written(file) <= _written(current)
            # A copy of the present log would give its rows twice.
            if is_between and not is_known and not head.startswith(file.head()):
                later.append(file)
            else:
                file.raw.close()
    return later


def _siblings(path: Path) -> list[Path]:
    """Those with a name that a rotation might give, such as log.1, log.old or log-0301.csv."""
    stem, suffix = map(re.escape, (path.stem, path.suffix))
    pattern = re.compile(rf"{stem}({suffix})?([-._ ](\d|old|prev).*)")
    with suppress(OSError):
        named = (each for each in path.parent.iterdir() if pattern.fullmatch(each.name))
        return [each for each in named if each.name != path.name and each.is_file()]
    return []


def _written(file: Opened) -> int:
    return file.status.st_mtime_ns
