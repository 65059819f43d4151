"""The folder that keeps machine code, under a hash of the very text that it was compiled from.

Any of it may be missing or damaged, which costs a compilation and nothing more.
"""

import hashlib
import os
import re
import tempfile
from contextlib import suppress
from pathlib import Path

VARIABLE = "FAULTGRAPH_CACHE"
MOST_BYTES = 100_000_000
"""Beyond this, what was used longest ago is deleted."""

# The folder may be one of the user's, so only these are ever deleted. The last two kinds are what
# earlier releases kept.
_OURS = re.compile(r"code_[0-9a-f]{64}(\.\w+\.draft)?|(loop|step)_[0-9a-f]{32}\.[\w.-]+")


def cache_folder() -> Path:
    if os.environ.get(VARIABLE):
        return Path(os.environ[VARIABLE])
    from platformdirs import user_cache_path

    return user_cache_path("faultgraph")


def name_for(text: str) -> str:
    return f"code_{hashlib.sha256(text.encode()).hexdigest()}"


def read(name: str) -> bytes | None:
    file = cache_folder() / name
    try:
        content = file.read_bytes()
    except OSError:
        return None
    with suppress(OSError):
        os.utime(file)
    checksum, code = content[:32], content[32:]
    return code if _checksum(name, code) == checksum else None


def write(name: str, code: bytes) -> None:
    folder = cache_folder()
    with suppress(OSError):
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)  # it holds code, so it is private
        with tempfile.NamedTemporaryFile(
            dir=folder, prefix=f"{name}.", suffix=".draft", delete=False
        ) as draft:
            draft.write(_checksum(name, code) + code)
        Path(draft.name).replace(folder / name)
    with suppress(OSError):
        _prune(folder)


def _checksum(name: str, code: bytes) -> bytes:
    return hashlib.sha256(name.encode() + code).digest()


def _prune(folder: Path) -> None:
    files = [*folder.iterdir(), *folder.glob("__pycache__/loop_*")]
    found = [(file.stat(), file) for file in files if _OURS.fullmatch(file.name)]
    size = 0
    for status, file in sorted(found, key=lambda pair: -pair[0].st_mtime):
        size += status.st_size
        if size > MOST_BYTES:
            file.unlink(missing_ok=True)
