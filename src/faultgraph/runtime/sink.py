"""What a sink is. Each kind is one file in `sinks`, named after the keyword that asks for it."""

import importlib
import pkgutil
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, NamedTuple

from faultgraph.engine.guard import Creation
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.runner import Batch, Runner
from faultgraph.runtime.summary import Summary
from faultgraph.runtime.writing.base import Mark


class Origin(NamedTuple):
    """Where a stream's data came from, if that is all that it takes to run it again."""

    sources: list[str]
    columns: Mapping[str, str]
    """The column that picks it from the several of its table."""


class Rerun:
    """How a user would repeat a stream's run. The command line has its own words for that."""

    def explanation(self, creation: Creation, origin: Origin | None) -> str:
        return creation.warning

    def report(self, origin: Origin | None, engine: str, path: Path) -> str | None:
        return None


@dataclass
class Surroundings:
    """What a sink may know of its stream."""

    runner: Runner
    summary: Summary
    record: list[str]
    clears: bool
    origin: Origin | None
    repeat: Rerun
    is_endless: bool
    note: Callable[[str], None]
    warn: Callable[[str], None]


class Sink:
    """Takes the batches of one stream, and commits together with its state.

    Its life is `go_on` if the stream resumes; `write` for each batch, with a `commit` now and
    then; and at the end `finish`, `commit` and `close`, or else `abandon` or `rescue`. It commits
    before the state is saved, so after a crash it may be ahead of the state but is never behind.
    """

    is_file: ClassVar[bool] = True
    """Whether its target is a path, of which each stream of a fleet gets its own."""
    is_shared: ClassVar[bool] = False
    """Whether all streams use one connection or server, which keeps them in one process."""
    tells_totals: ClassVar[bool] = False
    """As `Listener.hears_totals`."""
    takes_signals = False
    """Whether batches must hold the outputs and the recorded signals."""
    commits_early = True
    """Whether it can be written to after a commit."""

    def __init__(self, target: Any, surroundings: Surroundings) -> None:
        self.target, self.surroundings = target, surroundings

    @classmethod
    @contextmanager
    def serving(cls, target: Any, listener: Listener) -> Iterator[Any]:
        """Open what the streams of a run share. That becomes the target of each."""
        yield target

    @classmethod
    def tend(cls, target: Any) -> None:
        """Keep it alive. This is called between pieces, and while the source idles."""

    @property
    def can_be_left(self) -> bool:
        """Whether a run that resumes and finds nothing new has nothing to do for it."""
        return self.is_file and bool(self.target.exists())

    def go_on(self, mark: Mark | None, skipped: range) -> None:
        """Go back to the state's mark, if it has one. `skipped` was run since without this sink."""

    def write(self, batch: Batch) -> None:
        raise NotImplementedError

    def commit(self) -> Mark | None:
        """Make all that was written durable, or return it in the mark that the state will keep."""
        return None

    def show(self) -> None:
        """Let what was written be watched, in an endless run that has no state."""

    def finish(self) -> None:
        """No more batches will come in this run."""

    def close(self) -> None:
        """The state has been saved for the last time."""

    def abandon(self) -> None:
        """Take back what was written since the last commit."""

    def rescue(self) -> None:
        """The run has failed, and its source cannot be read again: keep what came of it."""
        self.abandon()


def sink_names() -> list[str]:
    folder = Path(__file__).with_name("sinks")
    return [module.name for module in pkgutil.iter_modules([str(folder)])]


def sink_named(name: str) -> type[Sink]:
    """The one sink that the module of that name defines."""
    module = importlib.import_module(f"{__package__}.sinks.{name}")
    own = [each for each in vars(module).values() if isinstance(each, type)]
    [kind] = [each for each in own if issubclass(each, Sink) and each.__module__ == module.__name__]
    return kind
