"""Local time: the hour that comes twice when clocks go back, and the one that is left out."""

from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.core.wording import keyword
from faultgraph.data.findings import Findings
from faultgraph.data.places import Places
from faultgraph.data.recording import SLAB

HOUR = 3600
_CHANGING_MONTHS = [3, 4, 9, 10, 11]
_SUNDAY = 7
TAIL = 4096
"""Stamps among which the last three distinct ones are sought."""
_TICKS = {"ms": 10**3, "us": 10**6, "ns": 10**9}


class LocalTime:
    """Follows the stamps of one table, in the order of its rows, from batch to batch."""

    def __init__(self, zone: str | None, findings: Findings) -> None:
        self.zone, self.findings = zone, findings
        self._recent = np.empty(0)
        """The last distinct stamps, as seconds."""
        self._runs = np.empty(0, np.int64)
        """How many rows had each of them."""
        self._is_second_time, self._latest_twice = False, np.nan

    def settled(self, stamps: pl.Series, lines: Places) -> pl.Series:
        """Stamps without a zone as UTC. If no zone was given, as they are."""
        dtype = stamps.dtype
        if not isinstance(dtype, pl.Datetime) or dtype.time_zone or not stamps.count():
            return stamps
        if self.zone is None:
            self._watch(stamps, lines)
            return stamps
        early, late = (
            stamps.dt.replace_time_zone(
                self.zone, ambiguous=which, non_existent="null"
            ).dt.convert_time_zone("UTC")
            for which in ("earliest", "latest")
        )
        if early.null_count() > stamps.null_count():
            lost = early.is_null() & stamps.is_not_null()
            advice = f"The first is {stamps.filter(lost)[0]}. Is that the right zone?"
            what = f"a time that does not exist in {self.zone} is read as no stamp"
            self.findings.add(what, lines[lost.to_numpy()], advice)
        twice = (early != late).fill_null(False).to_numpy()
        return late.zip_with(pl.Series(self._second_time(stamps, twice)), early)

    def _second_time(self, stamps: pl.Series, twice: NDArray[np.bool_]) -> NDArray[np.bool_]:
        """The repeated hour has come round again once time steps back within it."""
        second = np.zeros(len(stamps), dtype=bool)
        known = np.flatnonzero(stamps.is_not_null().to_numpy())
        seconds, runs, first = self._distinct(stamps)
        starts = np.cumsum(runs) - runs - first
        for at in np.flatnonzero(twice[known[starts.clip(0)]] & (starts + runs > 0)):
            step = seconds[at] - seconds[at - 1] if at else np.inf
            if starts[at] >= 0:
                is_within = bool(at and seconds[at - 1] == self._latest_twice)
                is_back = bool(-HOUR <= step < (-HOUR / 5 if is_within else 0))
                self._is_second_time = is_back or (is_within and self._is_second_time)
                self._latest_twice = seconds[at]
            # Hourly stamps do not step back: the same one comes for twice as many rows.
            usual = runs[at - 1] if at and step == HOUR else runs[at]
            begin = starts[at] + (0 if self._is_second_time else usual)
            second[known[max(0, begin) : max(0, starts[at] + runs[at])]] = True
        return second

    def _distinct(self, stamps: pl.Series) -> tuple[NDArray[Any], NDArray[Any], int]:
        """Runs of equal stamps, with the last of earlier batches, and how many rows those have."""
        seconds = np.append(self._recent, stamps.drop_nulls().dt.epoch("ms").to_numpy() / 1000)
        counts = np.append(self._runs, np.ones(len(seconds) - len(self._runs), np.int64))
        starts = np.flatnonzero(np.diff(seconds, prepend=np.nan) != 0)
        earlier = int(self._runs.sum())
        seconds, runs = seconds[starts], np.add.reduceat(counts, starts)
        self._recent, self._runs = seconds[-3:], runs[-3:]
        return seconds, runs, earlier

    def _watch(self, stamps: pl.Series, lines: Places) -> None:
        """Warn of a step that looks like a change of the clocks."""
        if len(stamps) > SLAB and self._is_calm(stamps):
            self._distinct(stamps.tail(TAIL))
            return
        lines = lines[stamps.is_not_null().to_numpy()] if stamps.null_count() else lines
        seconds, runs, earlier = self._distinct(stamps)
        steps, starts = np.diff(seconds), (np.cumsum(runs) - runs - earlier)[1:]
        before = np.append(np.nan, steps[:-1])
        back = (steps >= -HOUR) & (steps <= -HOUR / 2)
        forward = (abs(steps - before - HOUR) <= 0.1 * before + 1) & (before <= HOUR)
        doubled = (steps == HOUR) & (runs[1:] == 2 * runs[:-1])
        for at in np.flatnonzero((back | forward | doubled) & (starts + runs[1:] > 0))[:1000]:
            time = np.datetime64(int(seconds[at + 1]), "s").item()
            is_likely_day = time.month in _CHANGING_MONTHS and time.isoweekday() == _SUNDAY
            if time.hour < 5 and (back[at] or is_likely_day):
                self.findings.add(
                    f"the clock seems to change for daylight saving time on {time:%Y-%m-%d}",
                    [lines[max(0, starts[at])]],
                    f"Name the zone of the stamps, as in {keyword('timezone', 'Europe/Berlin')}.",
                )

    def _is_calm(self, stamps: pl.Series) -> bool:
        """Whether no step of a long batch is near an hour, and only its tail need be kept."""
        if stamps.has_nulls() or stamps.tail(TAIL).n_unique() <= 3:
            return False
        hour = HOUR * _TICKS[stamps.dtype.time_unit]  # type: ignore[attr-defined]
        ticks = stamps.to_physical().to_numpy()
        seam = np.append(self._recent / HOUR * hour, ticks[0])
        for slab in (seam, *(ticks[at : at + SLAB + 1] for at in range(0, len(ticks), SLAB))):
            steps = abs(np.diff(slab))
            if (steps[steps > 0.4 * hour] < 3 * hour).any():
                return False
        return True
