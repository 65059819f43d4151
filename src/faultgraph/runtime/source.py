"""What a source of chunks is. Each kind is one file in `sources`."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultgraph.data.findings import Findings
from faultgraph.data.places import Places
from faultgraph.data.recording import Recording
from faultgraph.data.sampler import Sampler
from faultgraph.data.table import Table
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.plan import Plan
from faultgraph.runtime.sink import Origin
from faultgraph.runtime.splitting import Piece, Splitter
from faultgraph.runtime.states import Saved, StateFiles

Lines = Places


@dataclass
class Job:
    """One source, or a share of the streams in it."""

    source: str
    share: tuple[int, int] | None = None
    """(i, n) where n workers each take every n-th stream."""
    contents: dict[str, bytes] | None = None
    """The files themselves, for a worker on another machine."""


class Bookmark:
    """One stream's place in its source. This one takes every row as new."""

    goes_on = False
    """Whether the source holds rows that the state has seen."""
    to_skip = 0
    """How many of those are still to come."""
    is_changed = False
    """Whether it has more to save, although the stream took no row."""

    def left_over(self, like: Recording) -> Recording | None:
        """Rows that the last run held back, and that the source will not give again."""
        return None

    def unseen(self, rows: Recording, lines: Lines) -> tuple[Recording, Lines]:
        """The rows of a piece that are to be taken."""
        return rows, lines

    def advance(self, rows: Recording, lines: Lines) -> None:
        """These of them have been taken."""

    def memory(self) -> dict[str, Any]:
        """What the state keeps of it."""
        return {}


class Intake:
    """A source that has been opened as a table. A subclass opens it, and calls `split`."""

    is_endless = False
    """Whether more may always come, so that alarms and findings are told at once."""
    can_repeat = True
    """Whether a later run can have the same rows again, so that this one may stop anywhere."""
    tells_silence = False
    """Whether a stream that has had nothing for the plan's `stale` raises an alarm."""
    is_at_seam = False
    """Whether a checkpoint is due now, whatever the time."""
    saves_in_turns = False
    """Whether rows may be taken amid a checkpoint. Then it gives `promise`."""

    def __init__(self, plan: Plan, job: Job, listener: Listener, states: StateFiles | None) -> None:
        self.plan, self.job, self.listener, self.states = plan, job, listener, states
        self.name = job.source

    @property
    def guesses(self) -> Mapping[str, Any] | None:
        """How the states say that the source was read."""
        saved = self.states.earlier if self.states else []
        return next((each["guesses"] for each in saved if each.get("guesses")), None)

    def split(self, table: Table) -> None:
        self.table, self.findings = table, table.findings
        self.splitter = Splitter(self.plan, table, self.job.share)
        self.description, self.is_fleet = self.splitter.description, self.splitter.is_fleet
        self.order, self.refused = self.splitter.order, self.splitter.refused

    @property
    def has_ended(self) -> bool:
        return not self.is_endless

    @property
    def rows(self) -> int | None:
        """About how many rows all its streams have, if there is an end to them."""
        rows, samples = None if self.is_endless else self.table.rows, self.plan.samples
        if samples is not None and not self.plan.by:
            rows = min(samples, rows or samples)
        return None if rows is None else rows * self.splitter.streams

    def chunks(self) -> Iterator[list[Piece]]:
        """For each chunk, the rows that it has for each stream. None while the source idles."""
        return self.splitter.pieces()

    def sampler(self, stream: str | None, findings: Findings, saved: Saved) -> Sampler:
        return self.table.sampler(self.splitter.choice(stream), findings, saved.get("timeline"))

    def bookmark(self, stream: str | None, saved: Saved) -> Bookmark:
        return Bookmark()

    def origin(self, stream: str | None) -> Origin | None:
        return None

    def messages(self, final: bool) -> list[str]:
        """The findings that are due to be told."""
        return self.findings.take(final, self.listener.hears_routine)

    def acknowledge(self) -> None:
        """A checkpoint holds all the rows that have been given so far."""

    def promise(self) -> Callable[[], None]:
        """What acknowledges the rows that have been given so far, when it is called later."""
        raise NotImplementedError

    def close(self) -> None:
        """Let go of files and connections."""


def no_lines(rows: int) -> Lines:
    return np.zeros(rows, np.int64)
