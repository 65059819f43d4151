"""Gaps, repeats and disorder in time: found, reported, and gaps filled on request."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.core.errors import DataError
from faultgraph.core.wording import keyword
from faultgraph.data.findings import Findings
from faultgraph.data.places import Places
from faultgraph.data.recording import Recording, Times

ENOUGH_STEPS = 64
HEAD = 4 * ENOUGH_STEPS
"""Rows that have so many steps, as a rule."""
FEW_STEPS = 9
"""So many forward steps settle the interval, even if no two of them agree."""
MOST_FILLED = 20_000_000
"""Values that one batch may gain. More means a wild time stamp rather than a gap."""
_DAY = 86_400e9
_FILL = keyword("fill_gaps", True)


class LongGap(DataError):
    """A gap that cannot be filled. `before` are the good rows that lead up to it."""

    def __init__(self, message: str, before: Recording) -> None:
        super().__init__(message)
        self.before = before

    def __reduce__(self) -> tuple[type[DataError], tuple[str]]:
        return DataError, (str(self),)


@dataclass
class Cadence:
    """Follows the stamps of one stream from batch to batch."""

    last: float | None = None
    steps: list[float] = field(default_factory=list)
    """The first forward steps. Their median is the sampling interval."""
    ahead: int = 0
    """How many of them lead to rows that have been previewed, and not yet checked."""

    @property
    def interval(self) -> float:
        return sorted(self.steps)[(len(self.steps) - 1) // 2] if self.steps else np.inf

    @property
    def is_in_doubt(self) -> bool:
        """Whether any of the few steps so far could be a gap."""
        if not 0 < len(self.steps) < FEW_STEPS:
            return False
        return sum(0.8 <= step / self.interval <= 1.25 for step in self.steps) < 2

    def preview(self, recording: Recording, findings: Findings, fill: bool) -> None:
        """Learn the interval from rows that are to come, however they will be cut up."""
        if len(self.steps) < ENOUGH_STEPS and (times := _counted(recording)) is not None:
            for counts in (times.counts[:HEAD], times.counts):
                steps = self._steps(counts[~np.isnan(counts)], times.stamps)
                if np.count_nonzero(steps > 0) >= self.ahead + ENOUGH_STEPS:
                    break
            self._learn(steps, findings, fill)

    def _steps(self, known: NDArray[Any], stamps: pl.Series) -> NDArray[Any]:
        steps = np.empty_like(known)
        steps[:1] = known[:1] - (np.nan if self.last is None else self.last)
        np.subtract(known[1:], known[:-1], out=steps[1:])
        if stamps.dtype == pl.Time:
            steps[steps < -_DAY / 2] += _DAY
        return steps

    def _learn(self, steps: NDArray[Any], findings: Findings, fill: bool) -> int:
        """Returns how many of the steps lead forwards, while that matters."""
        if len(self.steps) >= ENOUGH_STEPS:
            return 0
        believed = None if self.is_in_doubt or not self.steps else self.interval
        forward = steps[steps > 0]
        self.steps += forward[self.ahead :][: ENOUGH_STEPS - len(self.steps)].tolist()
        self.ahead = max(self.ahead, len(forward))
        if fill and believed and not 1 / 1.5 < self.interval / believed < 1.5:
            findings.add("the first rows came at another interval, by which their gaps were filled")
        return len(forward)

    def check(
        self, recording: Recording, lines: Places, findings: Findings, fill: bool
    ) -> Recording:
        """Report what is irregular, and return the rows, with gaps filled if asked."""
        if (times := _counted(recording)) is None:
            if fill:
                raise DataError(
                    f"{findings.source}: {_FILL} needs time stamps, and none were recognised. "
                    f"Name their column with {keyword('time')}, or their spelling with "
                    f"{keyword('time_format')}."
                )
            return recording
        stamps, instants = times.stamps, times.counts
        last = self.last if len(instants) == 1 and len(self.steps) >= ENOUGH_STEPS else None
        if last is not None and 0 < instants[0] - last <= 1.5 * self.interval:
            self.last = float(instants[0])  # A live stream's usual piece needs no arrays.
            return recording
        rows = np.flatnonzero(~np.isnan(instants)) if stamps.null_count() else None
        known = instants if rows is None else instants[rows]
        if not len(known):
            return recording
        steps = self._steps(known, stamps)
        checked = self._learn(steps, findings, fill)
        self.ahead = self.ahead - checked if len(self.steps) < ENOUGH_STEPS else 0
        # A row without a stamp still takes up its step.
        trailing = 0 if rows is None else len(instants) - 1 - int(rows[-1])
        interval = self.interval
        self.last = float(known[-1]) + (trailing * interval if self.steps else 0)
        odd = np.flatnonzero((steps <= 0) | (steps > 1.5 * interval))
        if not len(odd):
            return recording
        at, steps = odd if rows is None else rows[odd], steps[odd]
        spanned = 1 if rows is None else np.diff(rows, prepend=-1)[odd]
        absent = np.where(steps > 0, np.rint(steps / interval) - spanned, 0)
        for what, found in (
            ("a time stamp is repeated", steps == 0),
            ("time goes backwards, out of order", steps < 0),
        ):
            if found.any():
                advice = f"The first is {stamps[int(at[found][0])]}. Rows are taken as they come."
                if found.sum() > len(stamps) / 3:
                    advice += (
                        f" If they are of several assets, name their column with {keyword('by')}."
                    )
                findings.add(what, lines[at[found]], advice)
        at, steps, absent = at[absent > 0], steps[absent > 0], absent[absent > 0]
        if not len(at):
            return recording
        first = f"The first lacks {absent[0]:,.0f} before {stamps[int(at[0])]}."
        if not fill:
            advice = f"{first} The rows are taken as neighbours, unless {_FILL} is given."
            findings.add("a gap in time leaves out samples", lines[at], advice)
            return recording
        width = sum(array[0].size for array in recording.values.values())
        if absent.sum() * max(1, width) > MOST_FILLED:
            widest = int(at[absent.argmax()])
            good = min(absent.argmax(), np.argmax(absent.cumsum() * max(1, width) > MOST_FILLED))
            end, gaps = int(at[good]), (at[:good], steps[:good], absent[:good].astype(np.int64))
            raise LongGap(
                f"{findings.source}, {findings.unit} {lines[widest]}: the gap before "
                f"{stamps[widest]} is {absent.max():,.0f} samples long, too long for {_FILL}. "
                f"Correct the time stamp, or split the file there.",
                _filled(recording[:end], stamps[:end], *gaps),
            )
        findings.add("a gap in time is filled with missing samples", lines[at], first, routine=True)
        return _filled(recording, stamps, at, steps, absent.astype(np.int64))


def _counted(recording: Recording) -> Times | None:
    """The stamps, if one can be taken from another."""
    stamps = recording.times.stamps if recording.times is not None else None
    is_counted = stamps is not None and (stamps.dtype.is_numeric() or stamps.dtype.is_temporal())
    return recording.times if is_counted else None


def _filled(
    recording: Recording,
    stamps: pl.Series,
    at: NDArray[Any],
    steps: NDArray[Any],
    absent: NDArray[Any],
) -> Recording:
    """Put `absent[i]` missing samples before row `at[i]`, evenly spaced over `steps[i]`."""
    before = np.repeat(at, absent)
    back = np.repeat(np.cumsum(absent), absent) - np.arange(absent.sum())
    offsets = back * np.repeat(steps / (absent + 1), absent)
    physical = stamps.to_physical()
    offsets = offsets if physical.dtype.is_float() else np.rint(offsets)
    added = physical.gather(before) - pl.Series(offsets).cast(physical.dtype)
    added = added % int(_DAY) if stamps.dtype == pl.Time else added
    order = np.insert(np.arange(len(stamps)), before, len(stamps) + np.arange(len(before)))
    times = Times(pl.concat([physical, added]).gather(order).cast(stamps.dtype))
    values = {
        port: np.insert(array, before, np.nan, axis=0) for port, array in recording.values.items()
    }
    return Recording(values, len(order), recording.labels, times, recording.time_name)
