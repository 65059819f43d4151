"""The state files of one source: which stream has which, and the lock on them."""

import glob
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cached_property
from pathlib import Path
from typing import Any

from faultgraph.core.errors import StateError
from faultgraph.engine import checkpoint
from faultgraph.runtime.naming import PLACEHOLDER, Naming, file_name, named

LOCK_SECONDS = 1.0
"""The workers of a run that was killed take a moment to follow it."""
Saved = Mapping[str, Any]
"""What a state file says of the run that saved it."""


class StateFiles:
    """A stream's name depends on the other sources of its run, and its state must not."""

    def __init__(self, naming: Naming, source: str) -> None:
        assert naming.plan.state is not None
        self.naming, self.source, self.given = naming, source, naming.plan.state
        self.template = naming.templates["state"]
        self.is_alone = len(naming.plan.tables) <= 1
        self.own = self.path(None if self.is_alone else source)
        """The state of the source as one stream."""

    def usual(self, stream: str | None) -> Path:
        return self.naming.of_stream(stream)["state"]

    def path(self, stream: str | None) -> Path:
        """The usual file, unless the stream's state was saved under another of its names."""
        usual = self.usual(stream)
        others = [path for path in self._names(stream) if path != usual and path.is_file()]
        if not others:
            return usual
        return next((path for path in (usual, *others) if self._is_mine(_read(path))), usual)

    def _names(self, stream: str | None) -> list[Path]:
        if stream is None or (stream == self.source and not self.is_alone):
            stem = Path(self.source).stem
            fleet = [named(self.template, file_name(name)) for name in (stem, self.source)]
            return [named(self.given, stem), *fleet]
        part = stream if self.is_alone else stream.removeprefix(f"{self.source}:")
        return [named(self.template, file_name(name)) for name in (part, f"{self.source}:{part}")]

    def _is_mine(self, saved: Saved) -> bool:
        if "source" in saved:
            return bool(saved["source"] == self.seen_from_state)
        # The first release kept the file's name alone.
        name = Path(self.source).name
        is_unique = sum(Path(each).name == name for each in self.naming.plan.tables) == 1
        return is_unique and saved.get("position", {}).get("file") == name

    @cached_property
    def seen_from_state(self) -> str:
        is_file = Path(self.source).is_file()
        return relative(Path(self.source).absolute(), self.template) if is_file else self.source

    def saved(self, stream: str | None) -> Saved:
        return _read(self.path(stream))

    @cached_property
    def earlier(self) -> list[Saved]:
        """What each of the source's streams saved, which is needed before they are known."""
        plan = self.naming.plan
        if self.own.exists() and not (plan.by or plan.each):
            return [_read(self.own)]
        return [saved for _, saved in self.of_parts]

    @cached_property
    def of_parts(self) -> list[tuple[Path, Saved]]:
        """The states of the source's columns or assets, as far as they say whose they are."""
        pattern = glob.escape(str(self.template)).replace(PLACEHOLDER, "*")
        if self.naming.found_states is None:
            whole = {str(named(self.template, stem)) for stem in self.naming.stems.values()}
            paths = map(Path, sorted(set(glob.glob(pattern)) - whole))  # noqa: PTH207
            self.naming.found_states = [(path, _read(path)) for path in paths]
        return [
            (path, saved)
            for path, saved in self.naming.found_states
            if saved.get("part") is not None
            and (self.is_alone or self._is_mine(saved))
            and path in self._names(self.stream_of(saved["part"]))
        ]

    def stream_of(self, part: str) -> str:
        return part if self.is_alone else f"{self.source}:{part}"

    def identity(self, stream: str | None) -> dict[str, Any]:
        """What a state says of whose it is."""
        is_whole = stream is None or (stream == self.source and not self.is_alone)
        part = None if is_whole else str(stream).removeprefix(self.stream_of(""))
        return {"source": self.seen_from_state, "part": part}

    def unused(self, has_parts: bool) -> Path | None:
        """A state of this source from when it was one stream and is now several, or the reverse."""
        if has_parts:
            is_left = not self.of_parts and self._is_mine(_read(self.own))
            return self.own if is_left else None
        parts = [] if self.own.exists() else self.of_parts
        return next((path for path, saved in parts if self._is_mine(saved)), None)

    @contextmanager
    def locked(self, part: str = "") -> Iterator[None]:
        """One lock serves all the streams of a source, as it may have thousands."""
        from filelock import FileLock, Timeout

        self.naming.check("state", self.own)
        state = self.own.resolve()
        lock = FileLock(state.with_name(f".{state.name[:200]}{part}.lock"), timeout=LOCK_SECONDS)
        try:
            lock.acquire()
        except Timeout:
            raise StateError(
                f"{self.own} is in use by another run. Wait for that one to end, or stop it."
            ) from None
        except OSError as error:
            raise StateError(f"Cannot lock {self.own}: {error.strerror or error}.") from None
        try:
            yield
        finally:
            lock.release()


def relative(path: Path, state: Path) -> str:
    """A path as seen from a state file, so that both may move together."""
    try:
        return Path(os.path.relpath(path, state.resolve().parent)).as_posix()
    except ValueError:  # on another drive
        return path.as_posix()


def _read(path: Path) -> Saved:
    with suppress(StateError):  # The stream's own start reports a damaged one.
        return checkpoint.load(path).run
    return {}
