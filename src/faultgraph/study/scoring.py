"""Scores the alarms and estimates of some runs against their truth. Their rows lie end to end."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.block import Array
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.ensemble import Traces
from faultgraph.graph.flat import AlarmDetails, AlarmTap
from faultgraph.study.confusion import UNKNOWN
from faultgraph.study.estimates import Ratio

PIECES = 20
"""A lone run is cut into this many pieces, whose spread shows how its alarms cluster."""
MISSED = -1

Key = TypeVar("Key")
Wholes = NDArray[np.intp]


class Windows(NamedTuple):
    within: int = 30
    """An alarm at most this many samples after a change, and before the next, detects it."""
    settle: int = 50
    """For this many samples from a change on, no alarm is false."""
    warm_up: int = 100
    """This many first samples are left out of the parameter error."""


@dataclass
class Truth:
    """What really happened in some runs."""

    samples: int
    """Of each run."""
    windows: Windows
    changes: Wholes
    """Their rows."""
    runs: int = 1
    branches: list[tuple[int, ...]] = field(default_factory=list)
    """The branches of each change, if the truth tells them."""
    width: int = 0
    """How many branches there are, or 0."""
    theta: Array | None = None
    ignore: NDArray[np.bool_] | None = None
    names: list[str] = field(default_factory=list)
    """The name of each change, if the truth tells them."""
    remarks: list[str] = field(default_factory=list)
    """What went wrong in each simulation that had trouble, such as that a state escaped."""

    def ends(self, length: int) -> Wholes:
        """For each change, the row that is so many after it, or else the end of its run."""
        left = self.samples - self.changes % self.samples
        return self.changes + np.minimum(left, min(length, self.samples))

    @cached_property
    def healthy(self) -> NDArray[np.bool_]:
        """The rows on which an alarm is a false one."""
        healthy = np.ones(self.runs * self.samples, bool) if self.ignore is None else ~self.ignore
        ends = self.ends(max(self.windows.settle, self.windows.within + 1))
        for change, end in zip(self.changes.tolist(), ends.tolist(), strict=True):
            healthy[change:end] = False
        return healthy

    def pulses(self) -> Array:
        """On each row, 1 for each branch that changes on it."""
        pulses = np.zeros((self.runs * self.samples, self.width or 1))
        for change, branches in zip(self.changes.tolist(), self.branches, strict=True):
            for branch in branches or (0,):
                pulses[change, branch] = 1.0
        return pulses if self.width else pulses[:, 0]

    def can_judge(self, theta: Array | None) -> bool:
        return theta is not None and self.theta is not None and theta.size == self.theta.size


class Raised:
    """Some of the alarms of the runs. Those of one sample count as one."""

    def __init__(self, traces: Traces, taps: Sequence[AlarmTap]) -> None:
        self.reader = traces.reader
        self.taps = {tap.name: tap for tap in taps}
        is_among = traces.events[:, [self.reader.columns[tap.fired] for tap in taps]].any(axis=1)
        self.events, self.rows = traces.events[is_among], traces.rows[is_among]

    def onsets(self, indices: Wholes) -> Array:
        """Each is that of the first alarm which has one, or NaN."""
        onsets = np.full(len(indices), np.nan)
        for tap in self.taps.values():
            is_open = np.isnan(onsets)
            onsets[is_open] = self.reader.onsets(tap, self.events[indices[is_open]])
        return onsets

    def at(self, index: int) -> list[Alarm]:
        alarms = self.reader.read(self.events[index].tolist())
        return [alarm for alarm in alarms if alarm.name in self.taps]


class Counts(Counter[Key]):
    def merge(self, other: "Counts[Key]") -> None:
        self.update(other)


@dataclass
class Sums:
    """The sums behind each measure, over any number of runs."""

    detected: Ratio = field(default_factory=Ratio)
    delay: Ratio = field(default_factory=Ratio)
    isolated: Ratio = field(default_factory=Ratio)
    named: Ratio = field(default_factory=Ratio)
    onset_error: Ratio = field(default_factory=Ratio)
    false_alarms: Ratio = field(default_factory=Ratio)
    spoilt_runs: Ratio = field(default_factory=Ratio)
    mse: Ratio = field(default_factory=Ratio)
    calls: Counts[tuple[str, str | None]] = field(default_factory=Counts)
    remarks: Counts[str] = field(default_factory=Counts)

    def merge(self, other: "Sums") -> None:
        for each in fields(self):
            getattr(self, each.name).merge(getattr(other, each.name))

    def score_alarms(self, raised: Raised, truth: Truth, is_lone_run: bool) -> None:
        """With a lone run there is no spread between runs, so its parts stand in for them."""
        false = raised.rows[truth.healthy[raised.rows]]
        spoilt = np.bincount(false // truth.samples, minlength=truth.runs) > 0
        self.spoilt_runs.add_all(spoilt, np.ones(truth.runs))
        pieces = PIECES if is_lone_run else truth.runs
        self.false_alarms.add_all(*count_in_pieces(false, truth.healthy, pieces))
        hits = _hits(raised, truth)
        calls = _calls(raised, truth, hits)
        self.calls.update(calls)
        named = np.array([np.nan if kind is None else name == kind for name, kind in calls], float)
        units = np.arange(len(hits)) if is_lone_run else truth.changes // truth.samples
        ratios = (self.named, self.detected, self.delay, self.isolated, self.onset_error)
        for ratio, found in zip(ratios, (named, *_detections(raised, truth, hits)), strict=True):
            known = np.flatnonzero(~np.isnan(found))
            own = units[known]
            ratio.add_all(np.bincount(own, found[known]), np.bincount(own))

    def score_theta(self, theta: Array, truth: Truth) -> None:
        assert truth.theta is not None
        start, shape = truth.windows.warm_up, (truth.runs, truth.samples, -1)
        with np.errstate(all="ignore"):
            # A run at a time, its errors stay in the cache.
            for found, true in zip(theta.reshape(shape), truth.theta.reshape(shape), strict=True):
                errors = (found[start:] - true[start:]).ravel()
                errors *= errors
                self.mse.add(float(np.add.reduce(errors)), max(truth.samples - start, 0))


def count_in_pieces(rows: Wholes, exposed: NDArray[np.bool_], pieces: int) -> tuple[Wholes, Wholes]:
    """How many of the rows lie in each of some equal stretches, and how many are exposed there."""
    edges = len(exposed) * np.arange(pieces + 1) // pieces
    counts = [np.count_nonzero(exposed[start:stop]) for start, stop in pairwise(edges.tolist())]
    return np.diff(rows.searchsorted(edges)), np.array(counts)


def _hits(raised: Raised, truth: Truth) -> Wholes:
    """For each change, the index of the alarms that detected it, or MISSED."""
    ends = truth.ends(truth.windows.within + 1)
    ends[:-1] = np.minimum(ends[:-1], truth.changes[1:])
    first = raised.rows.searchsorted(truth.changes)
    return np.where(first < raised.rows.searchsorted(ends), first, MISSED)


def _calls(raised: Raised, truth: Truth, hits: Wholes) -> list[tuple[str, str | None]]:
    """The name of each change, and the kind that its first alarm gave."""

    def kind(index: int) -> str:
        return next((str(a.kind) for a in raised.at(index) if a.kind is not None), UNKNOWN)

    if not truth.names or not any(_has_kind(tap.details) for tap in raised.taps.values()):
        return []
    pairs = zip(truth.names, hits.tolist(), strict=True)
    return [(name, None if index == MISSED else kind(index)) for name, index in pairs]


def _has_kind(details: AlarmDetails) -> bool:
    return details.kind is not None or any(map(_has_kind, details.copies))


def _detections(raised: Raised, truth: Truth, hits: Wholes) -> tuple[NDArray[Any], ...]:
    """Whether each change was detected; then its delay, isolation and onset error, or NaN."""
    is_hit = hits != MISSED
    delays, isolated, onset_errors = np.full((3, len(hits)), np.nan)
    delays[is_hit] = raised.rows[hits[is_hit]] - truth.changes[is_hit]
    onset_errors[is_hit] = abs(raised.onsets(hits[is_hit]) - truth.changes[is_hit] % truth.samples)
    if naming := [name for name, tap in raised.taps.items() if tap.when.shape == (truth.width,)]:
        for number in np.flatnonzero(is_hit).tolist():
            alarms = raised.at(hits[number])
            named = {branch for a in alarms if a.name in naming for branch in a.branches}
            isolated[number] = named == set(truth.branches[number])
    return is_hit, delays, isolated, onset_errors
