"""The files of each stream, and the check that none of them overwrites what it must not."""

import os
import re
import sys
import zlib
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from faultgraph.core.errors import UsageError
from faultgraph.core.wording import keyword
from faultgraph.runtime.plan import Plan
from faultgraph.runtime.sinks.alarms import AlarmTable
from faultgraph.runtime.tables import EventTable, TableSink

PLACEHOLDER = "{stream}"
IGNORES_CASE = sys.platform in ("win32", "darwin")
_DEVICE = r"(?i)^(?=(con|prn|aux|nul|com\d|lpt\d)(\.|$))"
"""Names that Windows keeps for devices, whatever follows a dot."""


class Naming:
    """Gives out the paths of a plan's sinks and states, by their keywords."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.files = {
            name: Path(out.target) for name, out in plan.outlets.items() if out.kind.is_file
        }
        self.files |= {"state": plan.state} if plan.state else {}
        stems = {source: Path(source).stem for source in plan.tables}
        self.stems = stems if len(set(stems.values())) == len(stems) > 1 else {}
        self.joint: dict[str, type[EventTable]] = {}
        """The tables that take the events of a whole fleet. Its signals fit in no one table."""
        for name, (kind, target) in plan.outlets.items():
            if issubclass(kind, TableSink) and PLACEHOLDER not in str(target):
                self.joint[name] = kind if issubclass(kind, EventTable) else AlarmTable
        self.templates = {
            name: path if PLACEHOLDER in str(path) else _beside(path)
            for name, path in self.files.items()
            if name not in self.joint
        }
        """The files of which each stream of a fleet has its own, with a place for its name."""
        self.found_states: list[tuple[Path, Any]] | None = None
        """The states that fit the template, read once for all the sources."""
        read: list[str | Path] = [*plan.sources, *plan.also_read, *plan.graph.recipe.files.texts]
        self._taken = {
            _identity(Path(path)): "one of the run's inputs" for path in read if path != "-"
        }
        self._spellings: dict[str, str] = {}
        if "-" in plan.sources:
            status = os.fstat(0)
            self._taken[status.st_dev, status.st_ino] = "the run's standard input"

    def of_stream(self, stream: str | None) -> dict[str, Path]:
        """The files of one stream of a fleet, or with None those of a single run."""
        if not self.files:
            return {}
        if stream is None:
            sources = self.plan.sources
            name = Path(sources[0]).stem if sources else self.plan.graph.name
            return {key: named(path, name) for key, path in self.files.items()}
        name = file_name(self.stems.get(stream, stream))
        return {key: named(path, name) for key, path in self.templates.items()}

    def claim(self, files: Iterable[tuple[str, Path]]) -> None:
        """Refuse to write where the run reads, or where it writes something else."""
        for name, path in files:
            self.check(name, path)
            if path.is_file() or not path.exists() or name == "state":
                self._taken[_identity(path)] = f"also given to {keyword(name)}"
                self._check_spelling(name, path)

    def _check_spelling(self, name: str, path: Path) -> None:
        """Else the assets `a` and `A` would share a state, before it is there to be compared."""
        first = self._spellings.setdefault(str(path).casefold(), str(path))
        if IGNORES_CASE and first != str(path):
            raise UsageError(f"{keyword(name)}: {path} and {first} are one file on this system.")

    def check(self, name: str, path: Path) -> None:
        try:
            self._check(name, path)
        except OSError as error:
            raise UsageError(f"{keyword(name, str(path))}: {error.strerror}.") from None

    def _check(self, name: str, path: Path) -> None:
        given = keyword(name, str(path))
        if str(path) == "-" and name not in self.joint:
            raise UsageError(f"{keyword(name)} takes the name of a file.")
        if path.is_dir():
            raise UsageError(f"{given} is a folder. Name a file in it.")
        if path.exists() and not path.is_file() and name != "state":
            return
        for written in (path, Path(f"{path}.partial")):
            if owner := self._taken.get(_identity(written)):
                raise UsageError(f"{keyword(name)} would overwrite {written}, which is {owner}.")
        if str(path) == "-":
            return
        folder = path.resolve().parent
        if not folder.is_dir():
            raise UsageError(f"{given}: there is no folder {path.parent}.")
        if not all(os.access(place, os.W_OK) for place in (folder, path) if place.exists()):
            raise UsageError(f"{given}: there is no permission to write it.")


def file_name(stream: str) -> str:
    """A stream's name as part of a file name. Data must not choose the folder."""
    safe = re.sub(r"[^\w.-]+|^\.", "_", stream)[:80]
    safe = re.sub(_DEVICE, "_", safe) if sys.platform == "win32" else safe
    return safe if safe == stream else f"{safe}-{zlib.crc32(os.fsencode(stream)):08x}"


def named(path: Path, name: str) -> Path:
    return Path(str(path).replace(PLACEHOLDER, name))


def _beside(path: Path) -> Path:
    return path.with_name(f"{path.stem}-{PLACEHOLDER}{path.suffix}")


def _identity(path: Path) -> object:
    """The same for every name of a file, links included."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return os.path.realpath(path)
    # Some drives of Windows give every file the number 0.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.realpath(path)
