"""Writes a small file in one piece, so that a failure leaves the older one whole."""

import os
import shutil
import time
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from faultgraph.core.errors import UsageError

Destination = str | os.PathLike[str]
RETRY_PAUSES = (0.01, 0.05, 0.2, 0.5, 1.0)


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
        move(draft, target)
    finally:
        draft.unlink(missing_ok=True)


def move(draft: Path, target: Path) -> Path:
    """Windows refuses while either file is open elsewhere, as for a moment in a virus scanner."""
    for pause in RETRY_PAUSES if os.name == "nt" else ():
        with suppress(PermissionError):
            return draft.replace(target)
        time.sleep(pause)
    return draft.replace(target)


def sync_folder(folder: Path) -> None:
    """Make its renamings outlast a power cut, on the systems that can be asked to."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
