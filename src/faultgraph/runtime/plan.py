"""What a run is to do."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

from faultgraph.core.errors import UsageError, check_whole, suggest
from faultgraph.core.wording import keyword
from faultgraph.data.options import ReadOptions
from faultgraph.engine.choice import check_engine
from faultgraph.engine.noise import Seed
from faultgraph.graph.blueprint import Blueprint
from faultgraph.runtime.network.address import scheme_of
from faultgraph.runtime.sink import Rerun, Sink


class Outlet(NamedTuple):
    """A kind of sink, and where it is to write: a path, an address or an object."""

    kind: type[Sink]
    target: Any


@dataclass
class Plan:
    """All that the caller says. It travels to other processes."""

    graph: Blueprint
    sources: list[str]
    """Paths, `-` or an address. There is none for a scenario, and a mere name for `frame`."""
    frame: Any = None
    """A table in memory."""
    columns: dict[str, str | Sequence[str]] = field(default_factory=dict)
    reading: ReadOptions = field(default_factory=ReadOptions)
    engine: str = "auto"
    seed: Seed = 0
    samples: int | None = None
    duration: Any = None
    """In place of `samples`, where each stream's time stamps must tell how many that is."""
    record: list[str] = field(default_factory=list)
    follow: bool = False
    clears: bool = False
    """Whether the end of each alarm is told too."""
    each: str | None = None
    by: list[str] = field(default_factory=list)
    is_single: bool = False
    """Whether it must be one stream, and not take each column unasked."""
    outlets: dict[str, Outlet] = field(default_factory=dict)
    """By the keyword that asks for each."""
    state: Path | None = None
    checkpoint_every: float = 1.0
    jobs: int | None = None
    scheduler: str | None = None
    repeat: Rerun = field(default_factory=Rerun)
    also_read: list[Path] = field(default_factory=list)

    @property
    def tables(self) -> list[str]:
        """The sources that are read apart. The first stands for all that are joined."""
        return self.sources[:1] if self.reading.join else self.sources

    def tend(self) -> None:
        for kind, target in self.outlets.values():
            kind.tend(target)

    def check(self) -> None:
        """Refuse what cannot work, whatever the data."""
        check_engine(self.engine)
        check_whole(0, samples=self.samples)
        check_whole(1, jobs=self.jobs)
        name, inputs, samples = self.graph.name, self.graph.inputs, keyword("samples")
        if inputs and not self.sources:
            raise UsageError(
                f"{name} needs data for {', '.join(inputs)}. Name a file, or - for standard input."
            )
        if not inputs and (self.sources or self.follow or self.each or self.by):
            raise UsageError(f"{name} has no inputs, so it takes {samples} and no data.")
        if not inputs and self.samples is None and self.graph.document.samples is None:
            raise UsageError(f"{name} has no inputs and no length. Give {samples}.")
        for port in self.columns:
            if port not in inputs:
                hint = suggest(port, inputs)
                raise UsageError(f"{keyword('columns')}: {name} has no input '{port}'. {hint}")
        if len(self.sources) > 1 and (self.follow or "-" in self.sources):
            raise UsageError("A pipe or a followed file cannot be combined with other files.")
        if len(self.sources) > 1 and any(map(scheme_of, self.sources)):
            raise UsageError("An address cannot be combined with other sources.")
        is_spread = self.scheduler or (self.jobs or 1) > 1
        for sink in (name for name, outlet in self.outlets.items() if outlet.kind.is_shared):
            if is_spread:
                raise UsageError(f"{keyword(sink)} needs all streams in one process.")
        if self.jobs and self.scheduler:
            raise UsageError(f"Give {keyword('jobs')} or {keyword('scheduler')}, not both.")
        if not isinstance(self.checkpoint_every, int | float) or not self.checkpoint_every >= 0:
            raise UsageError(f"{keyword('checkpoint_every')} is a number of seconds, 0 or more.")
        if self.record and not (self.graph.unsized or self.graph.needs_stamps):
            self.graph.flatten().matching(self.record)
