"""A file, a growing file or a pipe, and how a stream finds its place in one again."""

from dataclasses import asdict, replace
from typing import Any

import numpy as np

from faultgraph.core.errors import StateError
from faultgraph.data.opening import open_table
from faultgraph.data.options import ReadOptions
from faultgraph.data.recording import Recording
from faultgraph.data.rotation import Extent
from faultgraph.data.source import Source
from faultgraph.data.stowing import stow, unstow
from faultgraph.data.table import Table
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.plan import Plan
from faultgraph.runtime.position import Position
from faultgraph.runtime.sink import Origin
from faultgraph.runtime.source import Bookmark, Intake, Job, Lines
from faultgraph.runtime.splitting import Splitter
from faultgraph.runtime.states import Saved, StateFiles

CUTTING = ("skip", "header", "separator", "wrapped", "sheet", "tags", "values")
"""The reading options by which the same bytes may give other rows."""


class FileIntake(Intake):
    def __init__(self, plan: Plan, job: Job, listener: Listener, states: StateFiles | None) -> None:
        super().__init__(plan, job, listener, states)
        self._sources = self._open(plan.follow)
        self.source = source = self._sources[0]
        self.name, self.is_endless, self.can_repeat = (
            source.name,
            source.live,
            source.size is not None,
        )
        self._places: dict[Extent, int] = {}
        """For what each state has read, the number of the file that holds it."""
        self._found: dict[Any, dict[str | None, Position]] = {}
        self._said: set[str] = set()
        try:
            if states and self.can_repeat and len(self._sources) == 1:
                source.is_resumable = True
                self._catch_up(states.earlier)
            self.split(self._table(self._sources, plan.reading))
        except BaseException:
            self.close()
            raise

    def _open(self, follow: bool) -> list[Source]:
        names = self.plan.sources if self.plan.reading.join else [self.job.source]
        contents = self.job.contents or {}
        return [
            Source(name, follow, lambda: self.listener.is_stopped, contents.get(name))
            for name in names
        ]

    def _table(self, sources: list[Source], options: ReadOptions) -> Table:
        return open_table(
            sources if options.join else sources[0], options, self.guesses, self.plan.by
        )

    def _catch_up(self, earlier: list[Saved]) -> None:
        """Rows that a logger added before it rotated the file are in the file that it became."""
        name = self.source.path.name
        mine = [each for each in earlier if each.get("position", {}).get("file") == name]
        if extents := {Extent(*each["extent"]) for each in mine if each.get("extent")}:
            files = self.source.catch_up(extents)
            self._places = {extent: at for at, (_, held) in enumerate(files) for extent in held}
            if others := [str(path) for path, _ in files if path != self.source.path]:
                self.listener.note(
                    f"{self.name} was rotated; going on in {', '.join(others)} first."
                )

    @property
    def has_ended(self) -> bool:
        return self.source.ended or not self.is_endless

    @property
    def is_at_seam(self) -> bool:  # type: ignore[override]
        return self.source.at_file_end

    @property
    def rows(self) -> int | None:
        # A pipe that has ended has a known length.
        if self.is_endless and self.source.ended and self.table.rows is not None:
            return (
                min(self.table.rows, self.plan.samples or self.table.rows) * self.splitter.streams
            )
        return super().rows

    def cutting(self, sampler_takes_rows: bool) -> str:
        options = {name: getattr(self.plan.reading, name, None) for name in CUTTING}
        given = {name: value for name, value in options.items() if value is not None}
        return repr(given if sampler_takes_rows else (given, sorted(self.plan.columns.items())))

    def bookmark(self, stream: str | None, saved: Saved) -> Bookmark:
        if self.states is None:
            return Bookmark()
        takes_rows = self.sampler(stream, self.findings, {}).takes_rows
        bookmark = FileBookmark(self, saved, self.cutting(takes_rows))
        position = Position(**saved.get("position", {}))
        if self.can_repeat and (position.rows or saved.get("held")):
            self._find_place(stream, saved, position, bookmark)
        return bookmark

    def _find_place(
        self, stream: str | None, saved: Saved, position: Position, bookmark: "FileBookmark"
    ) -> None:
        """A text is known by its bytes. Where they do not tell, the rows must."""
        assert self.states is not None
        place = self._places.get(Extent(*saved.get("extent") or ()))
        if place is not None and saved["cutting"] == bookmark.cutting:
            bookmark.go_on(position, place)
        elif found := self._same_rows(stream, position, "extent" not in saved):
            bookmark.go_on(found, max(self._places.values(), default=0))
        elif place is not None and position.rows:
            raise StateError(
                f"{self.name} is the file that {self.states.path(stream)} was saved in, but it is "
                f"now read in another way. Read it as before, or use another state file."
            )
        elif position.file == self.source.path.name and not self._places:
            self._once(
                f"{self.name} is not the file of that name that the state was saved in, and that "
                f"one is not beside it. All the rows are taken as new."
            )
        if bookmark.goes_on and stream is None and bookmark.position.rows:
            seen = f"has seen the first {bookmark.position.rows:,} rows"
            self.listener.note(f"{self.states.path(stream)} {seen}; going on from there.")

    def _same_rows(self, stream: str | None, saved: Position, is_old: bool) -> Position | None:
        """The first release took half lines, and did not keep the order that it saw in dates."""
        readings = [self.plan.reading]
        if is_old and saved.file == self.source.path.name and not self.plan.reading.time_format:
            orders = ("day-first", "month-first") if self._has_dates() else ()
            readings += [replace(self.plan.reading, time_format=order) for order in orders]
        for options in readings if saved.rows else ():
            found = self._reread(options).get(stream)
            if found and saved.is_in(found, self.name, allows_half_line=is_old):
                if found.whole != saved.whole:
                    self._once(f"{self.name}: row {found.rows:,} was not yet whole when taken.")
                return found
        return None

    def _has_dates(self) -> bool:
        stamps = self.table.no_rows([]).stamps
        return self.source.is_text and stamps is not None and stamps.dtype.is_temporal()

    def _reread(self, options: ReadOptions) -> dict[str | None, Position]:
        """The checksums of as many rows of each stream as its state has seen."""
        assert self.states is not None
        if options.time_format in self._found:
            return self._found[options.time_format]
        found = self._found[options.time_format] = {}
        wanted: dict[str | None, int] = {}
        table = self._table(self._open(follow=False), options)
        for pieces in Splitter(self.plan, table, self.job.share).pieces():
            for stream, rows, _ in pieces:
                if stream not in found:
                    found[stream] = Position(self.source.path.name)
                    wanted[stream] = self.states.saved(stream).get("position", {}).get("rows", 0)
                found[stream].advance(rows[: wanted[stream] - found[stream].rows])
            if not self.plan.by and all(found[stream].rows == wanted[stream] for stream in found):
                break
        return found

    def _once(self, warning: str) -> None:
        if warning not in self._said:
            self._said.add(warning)
            self.listener.warn(warning)

    def origin(self, stream: str | None) -> Origin | None:
        if self.is_endless or self.plan.by:
            return None
        return Origin([source.name for source in self._sources], self.splitter.picked(stream))

    def close(self) -> None:
        for source in self._sources:
            source.close()


class FileBookmark(Bookmark):
    """Counts a stream's rows in one file of its source."""

    def __init__(self, intake: FileIntake, saved: Saved, cutting: str) -> None:
        self.intake, self.source, self.cutting = intake, intake.source, cutting
        self.position = Position(self.source.path.name)
        self._extent = saved.get("extent")
        self._file = 0
        self._held: dict[str, Any] | None = saved.get("held")
        """The row of a last line without its end, in case the file is never given again."""

    def go_on(self, position: Position, file: int) -> None:
        self.position, self.to_skip, self._file = position, position.rows, file
        self.goes_on = True

    def left_over(self, like: Recording) -> Recording | None:
        if self.goes_on or self._held is None:
            return None
        held, self._held, self._extent = self._held, None, None
        return unstow(held, like)

    def unseen(self, rows: Recording, lines: Lines) -> tuple[Recording, Lines]:
        file = self.source.restarts
        if file > self._file:
            self.to_skip = 0
        seen = len(rows) if file < self._file else min(self.to_skip, len(rows))
        self.to_skip -= seen * (file == self._file)
        rows, lines = rows[seen:], lines[seen:]
        if self.source.is_unfinished and len(rows) and np.ptp(lines) <= 1:
            self._move()
            self.is_changed, self._held = stow(rows) != self._held, stow(rows)
            self.intake.findings.add(
                "the last line has no end, and may be half written",
                advice="It waits in the state until it is ended, or another file follows.",
            )
            return rows[:0], lines[:0]
        return rows, lines

    def advance(self, rows: Recording, lines: Lines) -> None:
        self._move()
        self.position.advance(rows)
        self._held = None

    def _move(self) -> None:
        source = self.source
        if source.restarts != self._file:
            self.position, self._file = Position(source.path.name), source.restarts
        self._extent = source.extent if source.is_text and source.is_resumable else None

    def memory(self) -> dict[str, Any]:
        place = {"position": asdict(self.position), "extent": self._extent, "held": self._held}
        return place | {"cutting": self.cutting}
