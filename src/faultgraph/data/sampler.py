"""What stands between a table and one stream: it makes the samples, and remembers how."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from faultgraph.data.columns import Choice, as_tuple
from faultgraph.data.findings import Findings
from faultgraph.data.mending import Mender, Span
from faultgraph.data.options import ReadOptions
from faultgraph.data.places import Places
from faultgraph.data.recording import Floats, Recording
from faultgraph.data.stowing import joined, stow, unstow
from faultgraph.data.time.seconds import seconds
from faultgraph.data.time.timeline import Cadence, LongGap

_OF_CADENCE = {each.name for each in fields(Cadence)}


@dataclass
class Mending:
    """Which of a stream's columns are held, and which are unwrapped."""

    choice: Choice = field(default_factory=dict)
    held: Collection[str] = ()
    periods: Mapping[str, float | None] = field(default_factory=dict)
    """A column whose period is None is watched, in case it has one."""
    spans: Mapping[str, Span] = field(default_factory=dict)
    """What is known of the columns in all streams together."""

    def watched(self, names: Sequence[str]) -> tuple[str, ...]:
        return tuple(name if self.periods.get(name, 0) is None else "" for name in names)

    @cached_property
    def ports(self) -> list[tuple[str, tuple[str, ...], list[tuple[int, str]]]]:
        """Each with its watched columns, and the place and name of those to mend."""
        ports = {port: as_tuple(chosen) for port, chosen in self.choice.items() if chosen}
        changed = {*self.held, *(name for name, period in self.periods.items() if period)}
        return [
            (port, self.watched(names), [each for each in enumerate(names) if each[1] in changed])
            for port, names in ports.items()
        ]


class Sampler:
    """Takes the pieces of one stream in order. However they are cut, the samples are the same."""

    takes_rows = True
    """Whether each row of a piece is a sample. If not, several are readings of one."""
    room: int | None = None
    """If readings make the samples, how many more are wanted. Any beyond stay in the memory."""

    def __init__(
        self,
        empty: Recording,
        options: ReadOptions,
        findings: Findings,
        memory: Mapping[str, Any] | None = None,
        mending: Mending | None = None,
    ) -> None:
        self.empty = empty
        """No samples, in the form that all will have."""
        self.options, self.findings = options, findings
        self.mending, memory = mending or Mending(), memory or {}
        self._mender = Mender(options.stale, findings, memory, self.mending.spans)
        self._cadence = Cadence(**{name: memory[name] for name in memory if name in _OF_CADENCE})
        self._waiting: tuple[Recording, Places] | None = None
        """The first rows, while it is not known which of their steps are gaps to fill."""
        if waiting := memory.get("waiting"):
            self._waiting = unstow(waiting, empty), np.array(waiting["lines"])

    def preview(self, piece: Recording) -> None:
        """Look at all the rows that are at hand, before they are taken a part at a time."""
        if piece.rows and piece.times is not None:
            rows = joined([self._waiting[0], piece]) if self._waiting else piece
            self._cadence.preview(rows, self.findings, self.options.fill_gaps)

    def take(self, piece: Recording, lines: Places) -> Iterator[Recording]:
        """The samples that a piece completes."""
        piece = self.mended(piece, lines)
        is_timed = piece.times is not None or self.options.fill_gaps or self._waiting
        return self._on_time(piece, lines) if is_timed else iter([piece])

    def mended(self, piece: Recording, lines: Places) -> Recording:
        """The rows, with their columns held and unwrapped."""
        mended: dict[str, Floats] = {}
        done: dict[str, Floats] = {}
        for port, watched, changed in self.mending.ports if piece.rows else ():
            table = piece.values[port].reshape(piece.rows, -1)
            self._mender.watch(watched, table, lines)
            if not changed:
                continue
            table = table.copy()
            for at, name in changed:
                if name not in done:
                    done[name] = self._mended(name, table[:, at], piece)
                table[:, at] = done[name]
            mended[port] = table.reshape(piece.values[port].shape)
        return replace(piece, values=piece.values | mended) if mended else piece

    def _mended(self, name: str, column: Floats, piece: Recording) -> Floats:
        if period := self.mending.periods.get(name):
            column = self._mender.unwrap(name, column, period)
        if name in self.mending.held:
            column = self._mender.hold(name, column, ~np.isnan(column), _seconds(piece))
        return column

    def _on_time(self, piece: Recording, lines: Places) -> Iterator[Recording]:
        if self.options.fill_gaps:
            self.preview(piece)
        if self._waiting:
            piece = joined([self._waiting[0], piece])
            lines, self._waiting = np.concatenate([self._waiting[1], lines]), None
        if self.options.fill_gaps and self._cadence.is_in_doubt:
            self._waiting = piece, lines
        else:
            yield from self._checked(piece, lines)

    def _checked(self, piece: Recording, lines: Places) -> Iterator[Recording]:
        try:
            yield self._cadence.check(piece, lines, self.findings, self.options.fill_gaps)
        except LongGap as gap:
            yield gap.before  # a pipe will not give them again
            raise

    def finish(self, keep: bool = False) -> Iterator[Recording]:
        """The last samples. With `keep`, those that are not yet certain stay in the memory."""
        self._mender.finish()
        if self._waiting and keep:
            self.findings.add("the first rows wait in the state until more stamps show their step")
        elif self._waiting:
            waiting, self._waiting = self._waiting, None
            yield from self._checked(*waiting)

    def memory(self) -> dict[str, Any]:
        """All that a later run needs to go on from here, as JSON can hold it."""
        memory = asdict(self._cadence) | self._mender.memory()
        if self._waiting:
            memory["waiting"] = stow(self._waiting[0]) | {
                "lines": np.asarray(self._waiting[1]).tolist()
            }
        return memory


def _seconds(piece: Recording) -> Floats:
    stamps = None if piece.times is None else seconds(piece.times.stamps, piece.time_name)
    return np.zeros(len(piece)) if stamps is None else stamps.sum(axis=1)
