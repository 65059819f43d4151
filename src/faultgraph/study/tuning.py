"""The course of a calibration: search on ever more data, or extrapolate where it is too little."""

import contextlib
import math
from dataclasses import dataclass, field, replace
from functools import partial

from faultgraph.core.errors import UsageError
from faultgraph.core.wording import keyword
from faultgraph.graph.blueprint import Blueprint
from faultgraph.runtime.parallel import Workers
from faultgraph.study.benches import Bench
from faultgraph.study.estimates import Estimate, Ratio
from faultgraph.study.extrapolation import Anchor, extrapolate
from faultgraph.study.healthy import HealthyRuns
from faultgraph.study.results import number
from faultgraph.study.scenario import without_faults
from faultgraph.study.search import OutOfReach, Search
from faultgraph.study.together import runs_in_a_batch

FIRST_ALARMS = 20
FEWEST_ALARMS = 10
"""With fewer expected in the data, the value is extrapolated."""
FURTHEST = 10
"""It is never extrapolated beyond one false alarm in this many times the length of the data."""
ANCHOR_ALARMS = (80, 40, 20, 10)
BURSTY = 2.0
"""Counts that vary this many times more than independent ones show a recording that wanders."""
FEWEST_BURSTS = 8.0
"""So many independent bursts of alarms show how large a burst can be."""
FEWEST_RUNS = 20
"""Enough for their spread to show how much a count varies."""
CHANCE_RUNS = 1000
CHANCE_SAMPLES = 2_000_000
LAST_VALUES = 4
"""About so many are tried on all the data."""
FRESH = 10**9
"""Runs from this number on are not those that the search used."""

Solution = tuple[Estimate, Estimate, Ratio, list[str]]
"""The value, the spacing of false alarms there, their count, and notes."""


@dataclass
class Tuning:
    chain: Blueprint
    param: str
    start: float
    every: float
    on: str
    healthy: HealthyRuns
    engine: str
    workers: Workers
    tried: dict[float, Estimate] = field(default_factory=dict)
    """The spacing of false alarms at each value, from the most data that it was tried on."""

    def work(self, value: float) -> HealthyRuns:
        tuned = self.chain.with_params(**{self.param: value})
        if tuned.inputs:
            return replace(self.healthy, chain=Bench(tuned, self.engine))
        return replace(self.healthy, source=Bench(without_faults(tuned), self.engine))

    def measure(self, runs: int, value: float) -> Ratio:
        work, size = self.work(value), runs_in_a_batch(self.healthy.samples)
        total = work([0])  # here, so that workers find the graphs compiled
        batches = [range(first, min(first + size, runs)) for first in range(1, runs, size)]
        for ratio in self.workers.map(work, batches, f"{self.param} = {value:g}"):
            total.merge(ratio)
        if rate := total.rate():
            self.tried[value] = rate.inverse()
        return total

    def chance(self, value: float, length: int) -> Estimate:
        """The share of fresh runs with a false alarm. Unlike the rate, it shows their start-up."""
        runs = max(FEWEST_RUNS, min(CHANCE_RUNS, CHANCE_SAMPLES // length))
        work = replace(self.work(value), samples=length, is_lone_run=False)
        spoilt = Ratio()
        for samples, _ in work.alarms(range(FRESH, FRESH + runs)):
            spoilt.add(len(samples) > 0, 1)
        share = spoilt.share()
        assert share is not None
        return share

    def solve(self, runs: int) -> Solution:
        """Close in on little data, and use all of it only for the last few values."""
        self.healthy.expected = LAST_VALUES * runs * self.healthy.samples
        per_run = self.healthy.samples / self.every
        first = min(runs, math.ceil(FIRST_ALARMS / per_run))
        search = Search(partial(self.measure, first), self.start > 0, first * self.healthy.samples)
        position = search.position(self.start)
        # Outside the search, where a mistake would pass for a value that is out of range.
        search.tried[search.value(position)] = self.measure(first, search.value(position))
        exposure = search.tried[search.value(position)].base
        if not exposure:
            raise UsageError(f"The truth of {self.on} ignores every sample, so no alarm is false.")
        try:
            if "threshold" not in self.param:
                search.orient(position)
            if runs * per_run < FEWEST_ALARMS:
                return self.beyond(replace(search, samples=exposure), position)
            slope = None
            for size in sorted({first, max(first, runs // 8), runs}):
                if size > first:
                    measure, samples = partial(self.measure, size), size * self.healthy.samples
                    search = replace(search, measure=measure, samples=samples, tried={})
                target = search.samples / self.every
                position = search.solve(target, position, slope)
                if size < runs or slope is None:
                    slope = _slope(search, target, position, slope)
            if runs == 1 and target < ANCHOR_ALARMS[0]:
                with contextlib.suppress(OutOfReach):  # a few alarms cannot show that they cluster
                    search.solve(ANCHOR_ALARMS[0], position, slope)
        except OutOfReach:
            raise UsageError(self.unreachable(search)) from None
        return self.measured(search, position, slope or 0.0)

    def measured(self, search: Search, position: float, slope: float) -> Solution:
        counted = search.tried[search.value(position)]
        rate = counted.rate()
        assert rate is not None
        notes = []
        if not rate.low <= 1 / self.every <= rate.high:
            notes.append(
                "The number of alarms leaps past the target at this value, as it does with "
                "coarsely rounded data. This is the first value on the quiet side."
            )
        rate = self.allow_for_wander(search, position, rate, notes)
        shifts = [slope * math.log(max(bound * self.every, 1e-3)) for bound in rate[1:]]
        bounds = [search.value(position + shift) for shift in (0.0, *shifts)]
        if counted.dispersion > BURSTY and not notes:
            notes.append("The false alarms come in bursts, which widens the intervals.")
        return Estimate(bounds[0], min(bounds), max(bounds)), rate.inverse(), counted, notes

    def allow_for_wander(
        self, search: Search, position: float, rate: Estimate, notes: list[str]
    ) -> Estimate:
        """Widen the interval if a recording's alarms come from its few worst stretches.

        Fresh data may have a worse one, and a count says nothing of that. But no value raises
        more alarms than a noisier one, whose alarms are spread widely enough to be measured.
        """
        if isinstance(self.healthy.source, Bench):
            return rate
        counted = search.tried[search.value(position)]
        most = max(
            each.dispersion
            for each in search.tried.values()
            if each.amount <= max(3.5 * counted.amount, 2 * ANCHOR_ALARMS[0])
        )
        if most <= BURSTY:
            return rate
        try:
            while counted.amount < FEWEST_BURSTS * max(counted.dispersion, BURSTY):
                position = search.solve(3 * max(counted.amount, 3), position)
                before, counted = counted, search.tried[search.value(position)]
                if counted.amount <= before.amount:
                    raise OutOfReach
        except OutOfReach:
            raise UsageError(
                f"{self.on} cannot tell the rate of false alarms: it wanders, so that at any "
                f"value of {self.param} they come from a few stretches of it. Get a recording "
                "that is many times longer than its slow swings, or use a chain that follows them."
            ) from None
        notes.append(
            f"The false alarms come in bursts, so {self.on} wanders, and fresh data may wander "
            f"further. The intervals allow for that: they reach to what {self.param} = "
            f"{search.value(position):.4g} gives, at which the alarms are spread widely enough."
        )
        return Estimate(rate.value, rate.low / math.sqrt(most), max(rate.high, counted.value))

    def beyond(self, search: Search, position: float) -> Solution:
        samples = search.samples
        short = (
            f"With {samples:,.0f} samples, {self.on} is too short to measure one false alarm in "
            f"{number(self.every)}: that takes {FEWEST_ALARMS * self.every:,.0f}."
        )
        remedy = f"Raise {keyword('runs')}."
        if not isinstance(self.healthy.source, Bench):
            remedy = "Get more healthy data, or model the plant as a scenario."
        if self.every > FURTHEST * samples:
            raise UsageError(
                f"{short} It will not be extrapolated beyond one in {FURTHEST * samples:,.0f}, as "
                f"the data say nothing of events so rare. {remedy}"
            )
        anchors = _anchors(search, samples, position)
        if anchors is None:
            raise UsageError(
                f"{short} It cannot be extrapolated either, as no value of {self.param} gives the "
                f"{ANCHOR_ALARMS[-1]} separate alarms that show how their rate falls. {remedy}"
            )
        many, few = anchors
        dispersion = search.tried[many.value].dispersion
        values, spacing = extrapolate(
            many, few, samples, self.every, dispersion, dispersion > BURSTY
        )
        value = Estimate(*(float(f"{each:.4g}") for each in values))
        if search.count(search.position(value.value)) is None:
            raise UsageError(f"{short} Extrapolating leaves the param's range: {search.refusal}")
        note = (
            f"{short} So the value is extrapolated: {many.alarms:.0f} alarms at {many.value:.4g} "
            f"and {few.alarms:.0f} at {few.value:.4g} set a line for the logarithm of their rate. "
            "The intervals allow for lighter and heavier tails, but not for what the data never "
            "show."
        )
        counted = search.tried[search.value(search.position(value.value))]
        notes, position = [note], search.position(few.value)
        spacing = self.allow_for_wander(search, position, spacing.inverse(), notes).inverse()
        return value, spacing, counted, notes

    def unreachable(self, search: Search) -> str:
        counts = [ratio.amount for ratio in search.tried.values()]
        samples = max(ratio.base for ratio in search.tried.values())
        if len(counts) == 1 and search.refusal:
            return f"The param '{self.param}' cannot be varied smoothly: {search.refusal}"
        return (
            f"No value of {self.param} gives one false alarm in {self.every:,.0f} samples. "
            f"From {min(search.tried):.3g} to {max(search.tried):.3g}, {self.chain.name} raised "
            f"{min(counts):,.0f} to {max(counts):,.0f} alarms in {samples:,.0f} samples. "
            f"Check that the param acts on every alarm, or choose one with {keyword('alarm')}. "
            f"An alarm that fires only once needs short runs: see {keyword('samples')}."
        )


def _slope(search: Search, target: float, position: float, guess: float | None) -> float:
    """How far the position moves as the count falls by a factor of e."""
    try:
        other = search.solve(3 * target, position, guess)
    except OutOfReach:
        other = search.solve(target / 3, position, guess)
    here, there = search.count(position) or 0.5, search.count(other) or 0.5
    return (position - other) / math.log(there / here) if here != there else 0.0


def _anchors(search: Search, samples: float, position: float) -> tuple[Anchor, Anchor] | None:
    """Two points to extrapolate from. The alarms of both must be far enough apart to be rare."""
    for count in ANCHOR_ALARMS:
        if samples < (40 * count if count > FIRST_ALARMS else 10 * FIRST_ALARMS):
            continue
        try:
            found = [
                search.solve(each, position) for each in (count, max(count / 8, min(count / 3, 5)))
            ]
        except OutOfReach:
            continue
        many, few = (Anchor(search.value(each), search.count(each) or 0.0) for each in found)
        if many.alarms >= 2 * few.alarms > 0:
            return many, few
    return None
