"""What is done to a column on its way to a graph: held between readings, and unwrapped."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.wording import keyword
from faultgraph.data.findings import Findings, excerpt
from faultgraph.data.places import Places
from faultgraph.data.recording import Floats

ANGLES = (360.0, 2 * math.pi)
REGISTERS = tuple(2.0**bits for bits in (8, 10, 12, 14, 15, 16, 20, 24, 31, 32))
ODOMETERS = tuple(10.0**digits for digits in range(3, 10))
RECENT = 32
"""Readings that are kept, so that a wrap is also seen in rows that come one by one."""
HEAD = 2048
"""Readings that show, as a rule, that a column has no short period."""
PERIODS = sorted((*ANGLES, *REGISTERS, *ODOMETERS))

Span = tuple[float, float]
"""The least and the greatest of some numbers, or bounds on them."""
ANYWHERE = -math.inf, math.inf


class Mender:
    """For the columns of one stream. It carries what it needs from each piece to the next."""

    def __init__(
        self,
        stale: float | None,
        findings: Findings,
        memory: Mapping[str, Any],
        spans: Mapping[str, Span],
    ) -> None:
        self.stale, self.findings, self.spans = stale, findings, spans
        self.held: dict[str, list[float]] = dict(memory.get("held", {}))
        """Each column's latest reading, and its time."""
        self.turns: dict[str, list[float]] = dict(memory.get("turns", {}))
        """Each column's latest reading, and how often it has gone round."""
        self._recent: dict[tuple[str, ...], Floats] = {}
        self._unwatched: dict[tuple[str, ...], list[tuple[Floats, Places]]] = {}
        self._told: set[str] = set()

    def memory(self) -> dict[str, Any]:
        kept = {"held": dict(self.held), "turns": dict(self.turns)}
        return {name: part for name, part in kept.items() if part}

    def hold(self, name: str, values: Floats, fresh: NDArray[np.bool_], times: Floats) -> Floats:
        """Each reading stands until the next, or until it is stale. A bad one stays missing."""
        value, time = self.held.pop(name, (np.nan, np.nan))
        latest = np.maximum.accumulate(np.where(fresh, np.arange(1, len(values) + 1), 0))
        values, since = np.append(value, values)[latest], np.append(time, times)[latest]
        if not np.isnan(values[-1]):
            self.held[name] = [float(values[-1]), float(np.nan_to_num(since[-1]))]
        if self.stale is not None:
            values[times - since > self.stale + 4 * np.spacing(abs(times))] = np.nan
        return values

    def unwrap(self, name: str, values: Floats, period: float) -> Floats:
        """Each reading is moved by whole periods, to lie as near as it can to the one before."""
        known = np.flatnonzero(~np.isnan(values))
        if not len(known):
            return values
        last, turns = self.turns.get(name, (values[known[0]], 0.0))
        counts = turns - np.cumsum(np.rint(np.diff(values[known], prepend=last) / period))
        self.turns[name] = [float(values[known[-1]]), float(counts[-1])]
        values = values.copy()
        values[known] += counts * period
        return values

    def watch(self, names: tuple[str, ...], values: Floats, lines: Places) -> None:
        """Warn of any of these columns that seems to wrap. Those named "" are passed over."""
        if len(values) >= RECENT and names not in self._unwatched:
            self._look(names, values, lines)
            return
        # To look costs more than to run a sample, so rows that come a few at a time are gathered.
        waiting = self._unwatched.setdefault(names, [])
        waiting.append((values.copy(), np.array(lines)))
        if sum([len(rows) for rows, _ in waiting]) >= RECENT:
            self._catch_up(names)

    def finish(self) -> None:
        for names in list(self._unwatched):
            self._catch_up(names)

    def _catch_up(self, names: tuple[str, ...]) -> None:
        self._look(names, *map(np.concatenate, zip(*self._unwatched.pop(names), strict=True)))

    def _look(self, names: tuple[str, ...], values: Floats, lines: Places) -> None:
        if len(values) > 2 * HEAD and not self._may_wrap(names, values):
            self._recent[names] = values[-RECENT:].copy()
            return
        recent = self._recent.get(names, ())
        rows = np.concatenate([recent, values]) if len(recent) else values
        self._recent[names] = rows[-RECENT:].copy()
        for name, span, column in zip(names, _spans(rows), rows.T, strict=True):
            for period in reversed(_periods_for(span, span)):  # 1024 is likelier than 1000
                if name and name not in self._told:
                    self._try(name, period, column, lines, len(recent))

    def _may_wrap(self, names: tuple[str, ...], rows: Floats) -> bool:
        """By the first rows of these columns, and what is known of all streams together."""
        for at, name in enumerate(names):
            head, outer = rows[:HEAD, at], self.spans.get(name, ANYWHERE)
            # The least alone settles it, as a rule, and `argmin` finds that soonest, or a NaN.
            low = head.item(head.argmin())
            is_open = name and _periods_for((low, low), outer)
            if is_open and _periods_for(next(_spans(rows[: 2 * HEAD, at, None])), outer):
                return True
        return False

    def _try(self, name: str, period: float, column: Floats, lines: Places, earlier: int) -> None:
        """So many first readings of the column came before these lines."""
        known = np.flatnonzero(~np.isnan(column))
        if (jump := _first_wrap(column[known], period)) is not None:
            before, after = column[known[jump : jump + 2]]
            spelt = int(period) if period.is_integer() else "2pi"
            self.findings.add(
                f"{excerpt(name)} seems to wrap around: it goes from {before:g} to {after:g}",
                [lines[max(0, known[jump + 1] - earlier)]],
                f"If it is an angle or a counter, give {keyword('wrap', spelt)}.",
            )
            self._told.add(name)


def _spans(rows: Floats) -> Iterator[Span]:
    return zip(np.fmin.reduce(rows).tolist(), np.fmax.reduce(rows).tolist(), strict=True)


def _periods_for(inner: Span, outer: Span) -> Sequence[float]:
    """Those that a column may keep within and nearly fill, if its span lies between these two."""
    low, high = inner
    least, width = 2 * max(-low, high) if low < 0 else high, outer[1] - outer[0]
    return PERIODS[bisect_left(PERIODS, least) : bisect_left(PERIODS, width / 0.8)]


def _first_wrap(values: Floats, period: float) -> int | None:
    """The first step of nearly a period, if such steps are ordinary once that is taken off."""
    steps = values[1:] - values[:-1]
    sizes = abs(steps)
    is_jump = sizes > period / 2
    ordinary = steps[~is_jump]
    if np.count_nonzero(sizes < period / 10) < 0.8 * len(ordinary):
        return None  # Noise, as a rule. It would fail below, but at length.
    if len(ordinary) < 8 or not is_jump.any() or np.mean(ordinary != 0) < 0.2:
        return None
    rest = period - sizes[is_jump]
    usual = np.quantile(abs(ordinary), 0.9)
    is_count = bool(np.all(values % 1 == 0))
    only_rises = bool(np.all(ordinary >= 0) and np.all(steps[is_jump] < 0))
    is_plausible = period in ANGLES or only_rises or (is_count and period in REGISTERS)
    if is_plausible and usual < period / 10 and np.mean(rest <= 3 * usual) >= 0.9:
        return int(np.argmax(is_jump))
    return None
