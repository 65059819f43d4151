"""What a run is to do, and the files that it may write."""

import os
import re
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from faultgraph.api.graph import Graph
from faultgraph.core.errors import UsageError, suggest
from faultgraph.data.options import ReadOptions

PLACEHOLDER = "{stream}"


@dataclass
class Plan:
    """All that the command line says. It travels to other processes."""

    graph: Graph
    sources: list[str]
    selectors: dict[str, str]
    reading: ReadOptions
    engine: str = "auto"
    seed: int = 0
    samples: int | None = None
    record: list[str] = field(default_factory=list)
    follow: bool = False
    each: str | None = None
    by: str | None = None
    files: dict[str, Path] = field(default_factory=dict)
    """What is written, by flag: -o, --alarms, --state, --plot and --report."""
    checkpoint_every: float = 1.0
    jobs: int | None = None
    scheduler: str | None = None
    repeat: list[str] = field(default_factory=list)
    """The graph and the flags with which a run on one file can be repeated."""
    also_read: list[Path] = field(default_factory=list)

    def check(self) -> None:
        """Refuse what cannot work, whatever the data."""
        name, inputs = self.graph.name, self.graph.inputs
        if inputs and not self.sources:
            raise UsageError(
                f"{name} needs data for {', '.join(inputs)}. Name a file, or - for standard input."
            )
        if not inputs and (self.sources or self.follow or self.each or self.by):
            raise UsageError(f"{name} has no inputs, so it takes --samples and no data.")
        if not inputs and self.samples is None and self.graph.document.samples is None:
            raise UsageError(f"{name} has no inputs and no length. Give --samples N.")
        for port in self.selectors:
            if port not in inputs:
                raise UsageError(f"--input: {name} has no input '{port}'. {suggest(port, inputs)}")
        if len(self.sources) > 1 and (self.follow or "-" in self.sources):
            raise UsageError("A pipe or a followed file cannot be combined with other files.")
        if self.jobs and self.scheduler:
            raise UsageError("Give --jobs or --scheduler, not both.")
        if all(kind == "scalar" for kind in inputs.values()):
            self.graph.flatten().matching(self.record)

    def files_of(self, stream: str | None) -> dict[str, Path]:
        """The files of one stream of a fleet, or with None those of a single run."""
        if stream is None:
            name = Path(self.sources[0]).stem if self.sources else self.graph.name
            return {flag: _named(path, name) for flag, path in self.files.items()}
        name = self._file_name(stream)
        return {flag: _named(path, name) for flag, path in self.templates().items()}

    def templates(self) -> dict[str, Path]:
        """The files of which each stream of a fleet has its own, with a place for its name."""
        joint = self.joint_tables()
        return {
            flag: path if is_template(path) else _beside(path)
            for flag, path in self.files.items()
            if flag not in joint
        }

    def joint_tables(self) -> dict[str, Path]:
        """The files that take the alarms of a whole fleet."""
        tables = {flag: self.files[flag] for flag in ("-o", "--alarms") if flag in self.files}
        return {flag: path for flag, path in tables.items() if not is_template(path)}

    @cached_property
    def _stems(self) -> dict[str, str]:
        stems = {source: Path(source).stem for source in self.sources}
        return stems if len(set(stems.values())) == len(stems) > 1 else {}

    def _file_name(self, stream: str) -> str:
        """A stream's name as part of a file name. Data must not choose the folder."""
        stream = self._stems.get(stream, stream)
        safe = re.sub(r"[^\w.-]+|^\.", "_", stream)[:80]
        return safe if safe == stream else f"{safe}-{zlib.crc32(os.fsencode(stream)):08x}"


def is_template(path: Path) -> bool:
    return PLACEHOLDER in str(path)


def _named(path: Path, name: str) -> Path:
    return Path(str(path).replace(PLACEHOLDER, name))


def _beside(path: Path) -> Path:
    return path.with_name(f"{path.stem}-{PLACEHOLDER}{path.suffix}")


class Guard:
    """Refuses to write where the run reads, or where it writes something else."""

    def __init__(self, plan: Plan) -> None:
        read: list[str | Path] = [*plan.sources, *plan.also_read, *plan.graph.recipe.files.texts]
        self._taken = {_identity(Path(path)): "one of the run's inputs" for path in read}
        if "-" in plan.sources:
            status = os.fstat(0)
            self._taken[status.st_dev, status.st_ino] = "the run's standard input"

    def claim(self, files: Iterable[tuple[str, Path]]) -> None:
        for flag, path in files:
            try:
                self._claim(flag, path)
            except OSError as error:
                raise UsageError(f"{flag} {path}: {error.strerror}.") from None

    def _claim(self, flag: str, path: Path) -> None:
        if str(path) == "-" and flag not in ("-o", "--alarms"):
            raise UsageError(f"{flag} takes the name of a file.")
        if path.is_dir():
            raise UsageError(f"{flag} {path} is a folder. Name a file in it.")
        if path.exists() and not path.is_file() and flag != "--state":
            return
        for written in (path, Path(f"{path}.partial")):
            if owner := self._taken.get(_identity(written)):
                raise UsageError(f"{flag} would overwrite {written}, which is {owner}.")
        self._taken[_identity(path)] = f"also given to {flag}"
        if str(path) == "-":
            return
        folder = path.resolve().parent
        if not folder.is_dir():
            raise UsageError(f"{flag} {path}: there is no folder {path.parent}.")
        if not all(os.access(place, os.W_OK) for place in (folder, path) if place.exists()):
            raise UsageError(f"{flag} {path}: there is no permission to write it.")


def _identity(path: Path) -> object:
    """The same for every name of a file, links included."""
    try:
        status = path.stat()
    except (OSError, ValueError):
        return os.path.realpath(path)
    return status.st_dev, status.st_ino
