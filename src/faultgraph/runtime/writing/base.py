"""What every table file shares. An earlier file of its name stands until the new one is whole."""

import shutil
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import Any

import polars as pl

from faultgraph.core import files
from faultgraph.core.errors import UsageError

Mark = dict[str, Any]
"""How far a sink had got at a checkpoint, as JSON can hold it."""


def is_device(path: Path) -> bool:
    """Whether a path is `-`, a pipe or a device, which is written directly and as CSV."""
    return str(path) == "-" or (path.exists() and not path.is_file() and not path.is_dir())


class TableFile:
    """Rows go to a draft beside the file, which `commit` puts in its place."""

    commits_early = False
    """Whether more can be written after a commit."""

    def __init__(self, path: Path, warn: Callable[[str], None]) -> None:
        self.path, self.warn = path, warn
        self.target = path.resolve()
        self.draft = self.target.with_name(f"{self.target.name}.partial")
        self.spares_earlier = False
        """Whether a file that stands in the way is renamed rather than replaced."""

    @property
    def is_there(self) -> bool:
        return not is_device(self.path) and self.target.exists() and self.target.stat().st_size > 0

    def go_on(self, mark: Mark, samples: int) -> bool:
        """Keep what a checkpoint saw of the file, and add to it. False if it is another file."""
        raise NotImplementedError

    def has_columns(self, names: Sequence[str]) -> bool:
        """Whether rows with these columns can be added."""
        raise NotImplementedError

    def write(self, frame: pl.DataFrame) -> None:
        raise NotImplementedError

    def commit(self) -> Mark:
        """Make all that was written so far durable, under the file's own name."""
        raise NotImplementedError

    def set_aside(self) -> Path:
        """Close what was written without replacing an earlier file, and say where it is."""
        return self.draft if self.draft.exists() else self.path

    def abandon(self) -> None:
        """Take back all that was written since the last commit."""
        with suppress(OSError):
            self.draft.unlink()

    def _publish(self) -> None:
        if self.target.exists():
            shutil.copymode(self.target, self.draft)
        if self.spares_earlier and self.is_there:
            stem, suffix = self.target.stem, self.target.suffix
            names = (self.target.with_name(f"{stem}.earlier-{n}{suffix}") for n in count(1))
            spared = self.target.rename(next(name for name in names if not name.exists()))
            self.warn(f"The state did not write what {self.path} held. That is now {spared.name}.")
        files.move(self.draft, self.target)

    def _check_columns(self, names: Sequence[str]) -> None:
        if not self.has_columns(names):
            raise UsageError(
                f"{self.path} has other columns than this run would add to it. Write to a new file."
            )

    @contextmanager
    def _reporting(self) -> Iterator[None]:
        try:
            yield
        except BrokenPipeError:
            raise
        except (OSError, pl.exceptions.PolarsError) as error:
            reason = getattr(error, "strerror", None) or error
            raise UsageError(f"Cannot write {self.path}: {reason}.") from None
