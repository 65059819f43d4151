"""The two kinds of common clock. Each tells the row of a reading, and the time of a row.

`place` takes readings in the order of their arrival. It also gives, for each, the first row
that is still open when it has come. Rows are whole numbers, and time is in seconds.
"""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.durations import format_duration
from faultgraph.data.recording import Floats

Whole = NDArray[np.int64]
LONG_AGO = -1e300
"""Stands for minus infinity, which JSON cannot hold."""


def _blur(times: Floats) -> float:
    """The rounding error of times of this size."""
    return 4 * float(np.spacing(np.abs(times).max()))


@dataclass
class Grid:
    """A row at every step."""

    step: float
    origin: float
    reach: list[float]
    """For each tag, how long after a row's time a reading still belongs to that row."""
    once: list[bool]
    """Whether a tag is read once a row at most. Of any other, the latest reading counts."""
    lead: int = -1
    """The tag that the grid stays in step with, since no logger's clock is exact."""
    slack: float = 0.0
    """By how much that tag may be off before the grid is moved."""
    scan: float = 0.0
    """The step of the data, if they have one."""
    led_at: float = LONG_AGO
    moves: list[list[float]] = field(default_factory=list)
    """For each move, the first row after it and the origin before it."""

    def __str__(self) -> str:
        return f"a row every {format_duration(self.step)}"

    def place(self, times: Floats, tags: Whole, patience: float) -> tuple[Whole, Whole]:
        moved_at, origins = self._follow(times, tags)
        since = times - np.repeat(origins, np.diff([0, *moved_at, len(times)]))
        since -= _blur(times) + 1e-9 * self.step
        rows = np.ceil((since - np.array(self.reach)[tags]) / self.step).astype(np.int64)
        opened = np.ceil((since - patience - max(self.reach)) / self.step).astype(np.int64)
        opened = np.maximum.accumulate(opened)
        firsts = np.maximum(rows[moved_at], opened[moved_at]).tolist()
        self.moves += [[row, origin] for row, origin in zip(firsts, origins, strict=False)]
        self.origin = origins[-1]
        return rows, opened

    def _follow(self, times: Floats, tags: Whole) -> tuple[list[int], list[float]]:
        """The readings at which the grid moves, and its origin before, between and after them."""
        places = np.flatnonzero(tags == self.lead)
        moved_at: list[int] = []
        origins = [self.origin]
        if not len(places):
            return moved_at, origins
        latest = np.maximum.accumulate(np.append(self.led_at, times[places]))
        self.led_at = float(latest[-1])
        places = places[times[places] - latest[:-1] > 0.6 * self.step]
        half, slack = self.step / 2, self.slack + _blur(times)
        if np.any(abs((times[places] - self.origin + half) % self.step - half) > slack):
            for place, time in zip(places.tolist(), times[places].tolist(), strict=True):
                if abs(error := (time - origins[-1] + half) % self.step - half) > slack:
                    moved_at.append(place)
                    origins.append(origins[-1] + error)
        return moved_at, origins

    def times_of(self, rows: Whole) -> Floats:
        """For rows in order. Earlier ones are not asked for again."""
        firsts = [row for row, _ in self.moves]
        origins = np.array([*(origin for _, origin in self.moves), self.origin])
        passed = np.searchsorted(firsts, rows, side="right")
        del self.moves[: passed[-1]]
        return np.asarray(origins[passed] + rows * self.step)

    def has_reached(self, row: int, time: float) -> bool:
        """Whether data that end at this time get as far as a row."""
        is_coarse = 0 < 1.5 * self.scan < self.step
        return not is_coarse or time > self.origin + row * self.step - self.scan / 2

    def restart(self, time: float, tag: int) -> None:
        lag = self.reach[tag] - self.step / 2 if self.lead >= 0 and self.once[tag] else 0
        self.origin, self.led_at, self.moves = time - lag, LONG_AGO, []


@dataclass
class Scans:
    """A row for each scan, however uneven they are."""

    window: float
    """A reading that comes within this time of the last one is of the same scan."""
    opens: list[bool]
    """Whether a tag's readings make scans. Those of any other wait for the next."""
    step: float
    """The typical one."""
    latest: float = LONG_AGO
    row: int = -1
    starts: list[float] = field(default_factory=list)
    """The times of the last scans, up to `row`."""

    def __str__(self) -> str:
        return "a row for each scan"

    @property
    def once(self) -> list[bool]:
        return self.opens

    def place(self, times: Floats, tags: Whole, patience: float) -> tuple[Whole, Whole]:
        opens = np.array(self.opens)[tags]
        latest = np.maximum.accumulate(np.append(self.latest, np.where(opens, times, LONG_AGO)))
        window, since = self.window + _blur(times), times - latest[:-1]
        is_new = since > window
        opened = self.row + np.cumsum(opens & is_new)
        self.starts += times[opens & is_new].tolist()
        self.latest, self.row = float(latest[-1]), int(opened[-1])
        return opened + (is_new & ~opens) - (opens & (since < -2 * window)), opened

    def times_of(self, rows: Whole) -> Floats:
        places = rows - (self.row + 1 - len(self.starts))
        times = np.array(self.starts[places[0] : places[-1] + 1])
        del self.starts[: places[-1] + 1]
        return times

    def has_reached(self, row: int, time: float) -> bool:
        return row <= self.row

    def restart(self, time: float, tag: int) -> None:
        self.latest, self.row, self.starts = LONG_AGO, -1, []
