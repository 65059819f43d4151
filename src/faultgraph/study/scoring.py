"""Scores the alarms and estimates of one run against its truth."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.block import Array
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.machine import Trace
from faultgraph.graph.flat import AlarmDetails, AlarmTap
from faultgraph.study.confusion import UNKNOWN
from faultgraph.study.estimates import Ratio

PIECES = 20
"""A lone run is cut into this many pieces, whose spread shows how its alarms cluster."""

Key = TypeVar("Key")


class Windows(NamedTuple):
    within: int = 30
    """An alarm at most this many samples after a change, and before the next, detects it."""
    settle: int = 50
    """For this many samples from a change on, no alarm is false."""
    warm_up: int = 100
    """This many first samples are left out of the parameter error."""


@dataclass
class Truth:
    """What really happened in one run."""

    samples: int
    windows: Windows
    changes: list[int]
    branches: list[tuple[int, ...]] = field(default_factory=list)
    """The branches of each change, if the truth tells them."""
    width: int = 0
    """How many branches there are, or 0."""
    theta: Array | None = None
    ignore: NDArray[np.bool_] | None = None
    names: list[str] = field(default_factory=list)
    """The name of each change, if the truth tells them."""
    remark: str = ""
    """What went wrong in the simulation, such as that a state escaped."""

    @cached_property
    def healthy(self) -> NDArray[np.bool_]:
        """The samples on which an alarm is a false one."""
        healthy = np.ones(self.samples, bool) if self.ignore is None else ~self.ignore
        for change in self.changes:
            healthy[change : change + max(self.windows.settle, self.windows.within + 1)] = False
        return healthy

    def pulses(self) -> Array:
        """One row a sample: 1 for each branch that changes on it."""
        pulses = np.zeros((self.samples, self.width or 1))
        for change, branches in zip(self.changes, self.branches, strict=True):
            for branch in branches or (0,):
                pulses[change, branch] = 1.0
        return pulses


class Raised:
    """Some of the alarms of a run. Those of one sample count as one."""

    def __init__(self, trace: Trace, taps: Sequence[AlarmTap]) -> None:
        self.reader = trace.reader
        self.taps = {tap.name: tap for tap in taps}
        tables = trace.events or [np.zeros((0, len(self.reader.watched)))]
        self.events = tables[0] if len(tables) == 1 else np.concatenate(tables)
        if len(taps) < len(self.reader.taps):
            columns = [self.reader.columns[tap.fired] for tap in taps]
            self.events = self.events[self.events[:, columns].any(axis=1)]
        self.samples = self.events[:, 0].astype(np.intp)

    def onset(self, index: int) -> int | None:
        """That of the first alarm which has one."""
        event = self.events[index].tolist()
        for tap in self.taps.values():
            if (onset := self.reader.onset(tap, event)) is not None:
                return onset
        return None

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
        false = raised.samples[truth.healthy[raised.samples]]
        self.spoilt_runs.add(len(false) > 0, 1)
        count_in_pieces(self.false_alarms, false, truth.healthy, PIECES if is_lone_run else 1)
        hits = _hits(raised, truth)
        calls = _calls(raised, truth, hits)
        for call in calls:
            self.calls[call] += 1
        named = [int(change == kind) for change, kind in calls if kind is not None]
        ratios = (self.named, self.detected, self.delay, self.isolated, self.onset_error)
        for ratio, found in zip(ratios, (named, *_detections(raised, truth, hits)), strict=True):
            if is_lone_run:
                for value in found:
                    ratio.add(value, 1)
            else:
                ratio.add(sum(found), len(found))

    def score_theta(self, theta: Array, truth: Truth) -> None:
        assert truth.theta is not None
        start = truth.windows.warm_up
        with np.errstate(all="ignore"):
            errors = theta[start:].ravel() - truth.theta[start:].ravel()
            errors *= errors
            self.mse.add(float(np.add.reduce(errors)), max(truth.samples - start, 0))


def count_in_pieces(
    ratio: Ratio, events: NDArray[np.intp], exposed: NDArray[np.bool_], pieces: int
) -> None:
    """Add the events and the exposed samples of each of some equal stretches of a run."""
    if pieces == 1:
        ratio.add(len(events), int(np.count_nonzero(exposed)))
        return
    for piece in range(pieces):
        start, stop = len(exposed) * piece // pieces, len(exposed) * (piece + 1) // pieces
        count = bisect_left(events, stop) - bisect_left(events, start)
        ratio.add(count, int(np.count_nonzero(exposed[start:stop])))


def _hits(raised: Raised, truth: Truth) -> list[int | None]:
    """For each change, the index of the alarms that detected it."""
    samples, hits = raised.samples.tolist(), []
    for change, end in zip(truth.changes, [*truth.changes[1:], truth.samples], strict=False):
        index, last = bisect_left(samples, change), min(change + truth.windows.within, end - 1)
        hits.append(index if index < len(samples) and samples[index] <= last else None)
    return hits


def _calls(raised: Raised, truth: Truth, hits: list[int | None]) -> list[tuple[str, str | None]]:
    """The name of each change, and the kind that its first alarm gave."""

    def kind(index: int) -> str:
        return next((str(a.kind) for a in raised.at(index) if a.kind is not None), UNKNOWN)

    if not truth.names or not any(_has_kind(tap.details) for tap in raised.taps.values()):
        return []
    pairs = zip(truth.names, hits, strict=True)
    return [(name, None if index is None else kind(index)) for name, index in pairs]


def _has_kind(details: AlarmDetails) -> bool:
    return details.kind is not None or any(map(_has_kind, details.copies))


def _detections(raised: Raised, truth: Truth, hits: list[int | None]) -> tuple[list[int], ...]:
    """Whether each change was detected; then the delay, isolation and onset error of each hit."""
    detected, delays, isolated, onset_errors = [], [], [], []
    naming = [name for name, tap in raised.taps.items() if tap.when.shape == (truth.width,)]
    for number, (change, index) in enumerate(zip(truth.changes, hits, strict=True)):
        detected.append(int(index is not None))
        if index is None:
            continue
        delays.append(int(raised.samples[index]) - change)
        if (onset := raised.onset(index)) is not None:
            onset_errors.append(abs(onset - change))
        if naming:
            alarms = raised.at(index)
            named = {branch for a in alarms if a.name in naming for branch in a.branches}
            isolated.append(int(named == set(truth.branches[number])))
    return detected, delays, isolated, onset_errors
