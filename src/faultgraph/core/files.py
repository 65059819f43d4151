"""Writes a small file in one piece, so that a failure leaves the older one whole."""

import os
import shutil
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from faultgraph.core.errors import UsageError

Destination = str | os.PathLike[str]


def check_destination(path: Destination, formats: Collection[str]) -> str:
    """The format that a path asks for. Call it before the work, not after it."""
    file = Path(path)
    suffix = file.suffix.lower().removeprefix(".")
    if suffix not in formats:
        endings = ", ".join(f".{each}" for each in formats)
        raise UsageError(f"Cannot write {file}: its name must end in one of {endings}.")
    if not os.path.isdir(file.parent):  # noqa: PTH112 (unlike Path.is_dir, it takes any text)
        raise UsageError(f"Cannot write {file}: there is no folder {file.parent}.")
    return suffix


def write(path: Destination, content: str | bytes) -> None:
    data = content.encode(errors="replace") if isinstance(content, str) else content
    try:
        if Path(path).exists() and not Path(path).is_file():  # a pipe or a device
            Path(path).write_bytes(data)
        else:
            _replace(Path(path).resolve(), data)
    except OSError as error:
        raise UsageError(f"Cannot write {os.fspath(path)}: {error.strerror}.") from None


def _replace(target: Path, data: bytes) -> None:
    draft = target.with_name(f".{target.name[:100]}.{os.getpid()}.part")
    try:
        with draft.open("wb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        with suppress(FileNotFoundError):
            shutil.copymode(target, draft)
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)
