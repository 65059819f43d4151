"""Calibrates a chain whose alarms stand too long to be counted, from the peaks of its statistic.

Until its first alarm, a chain's statistic is what it would be with no threshold at all. So one
silent run shows, for every value at once, in how many stretches of a recording it would alarm.
"""

import math

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.block import Array
from faultgraph.core.durations import format_duration
from faultgraph.core.errors import GraphError, UsageError
from faultgraph.core.wording import keyword
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of
from faultgraph.graph.describe import wiring
from faultgraph.study.estimates import Estimate, Ratio
from faultgraph.study.extrapolation import Anchor, extrapolate
from faultgraph.study.tuning import FURTHEST, Solution, Tuning

STATISTIC = "statistic"
SILENT = 1e9
STRETCHES = 40
"""Half and a tenth of so many give two counts to draw a line through."""
CHANCE_OF_A_CLUSTER = 0.01
"""High peaks that chance would put so near together less often than this are taken for a fault."""


def from_peaks(tuning: Tuning, recording: Recording, step: float | None) -> Solution | None:
    """None if the chain's own alarms can be counted, or the param is no plain threshold."""
    watched = _silent_statistic(tuning, recording)
    if watched is None or 0 < len(watched) < STRETCHES:
        return None
    if not len(watched):
        raise UsageError(
            f"The statistic of {tuning.chain.name} is 0 in all {len(recording):,} samples that "
            f"are used of {tuning.on}. If it trains, leave healthy data after its training."
        )
    # On a long recording, so many that the target is near the upper count.
    count = max(STRETCHES, math.ceil(10 * len(watched) / max(tuning.every, 10)))
    in_time = np.array([each.max() for each in np.array_split(watched, count)])
    peaks = np.sort(in_time)[::-1]
    many, few = _anchor(peaks, count // 2), _anchor(peaks, count // 10)
    if not 0 < many.value < few.value or not _stands(tuning, many.value, count // 2):
        return None
    first = len(recording) - len(watched) + int(np.argmax(watched > tuning.start))
    if _is_clustered(in_time > tuning.start):
        raise UsageError(
            f"{tuning.on} seems to hold a fault: at its own {tuning.param} of {tuning.start:g}, "
            f"{tuning.chain.name} alarms in just one part, from sample {first:,} on. "
            f"A calibration on that would hide such faults. End the healthy part well before "
            f"it, with {keyword('samples')}. If it is no fault, say so by starting above it: "
            f"{keyword('params', {tuning.param: float(f'{1.1 * peaks[0]:.2g}')})}."
        )
    if tuning.every > FURTHEST * len(watched):
        raise UsageError(
            f"{tuning.chain.name} watches {_span(len(watched), step)} of {tuning.on}, too few to "
            f"tell of one false alarm in {_span(tuning.every, step)}. Ask for one in "
            f"{_span(FURTHEST * len(watched), step)} at most, or get more healthy data."
        )
    values, spacing = extrapolate(many, few, len(watched), tuning.every, 1.0, is_bursty=True)
    # A false alarm that stands would hide the next fault, so it errs on the quiet side.
    low, high = (float(f"{each:.4g}") for each in values[1:])
    value, spacing = Estimate(high, low, high), spacing._replace(high=math.inf)
    counted = Ratio()
    counted.add(tuning.measure(1, value.value).amount, len(watched))
    note = (
        f"The value is estimated from the peaks of the statistic in {len(watched):,} watched "
        f"samples, of which the highest is {peaks[0]:.3g}, and is set on the safe side. It cannot "
        "allow for what those samples never show, such as a new season or working point."
    )
    notes = [note]
    if min(peaks[0], value.value) > tuning.start:
        notes.append(
            f"At the graph's own {tuning.param} of {tuning.start:g}, it alarms near sample "
            f"{first:,}. If that is a real fault, this value would hide it: calibrate on less, "
            f"with {keyword('samples')}."
        )
    return value, spacing, counted, notes


def _span(samples: float, step: float | None) -> str:
    return f"{samples:,.0f} samples" + (f" ({format_duration(samples * step)})" if step else "")


def _stands(tuning: Tuning, value: float, passed: int) -> bool:
    """Whether one alarm hides others: it has far fewer than the peaks that pass, and lower too."""
    return all(0 < tuning.measure(1, each).amount < passed / 2 for each in (value, value / 4))


def _is_clustered(is_high: NDArray[np.bool_]) -> bool:
    """Whether the high stretches lie nearer together than they would in a steady recording."""
    places, count = np.flatnonzero(is_high).tolist(), len(is_high)
    if not places:
        return False
    width = places[-1] - places[0] + 1
    # The ways to fit them into a window so wide: the last window, or one that starts with a high.
    ways = math.comb(width, len(places)) + (count - width) * math.comb(width - 1, len(places) - 1)
    return ways / math.comb(count, len(places)) < CHANCE_OF_A_CLUSTER


def _silent_statistic(tuning: Tuning, recording: Recording) -> Array | None:
    """From the end of any training on. None unless it is held to the param as it stands."""
    if STATISTIC not in tuning.chain.document.outputs or "threshold" not in tuning.param:
        return None
    try:
        chain = tuning.work(SILENT).chain
        assert chain is not None
        machine = chain.start([(tuning.healthy.seed, 0, 1)], recording).machine(0)
    except GraphError:
        return None
    flat = machine.flat
    threshold = wiring.threshold_of(STATISTIC, flat)
    if threshold is None or not wiring.is_path(threshold, flat):
        return None
    if flat.initial[flat.signal(threshold).offsets].ravel().tolist() != [SILENT]:
        return None
    trace = machine.run(feed_of(recording, flat), len(recording))
    largest = np.nan_to_num(trace.signals[STATISTIC]).reshape(len(recording), -1).max(axis=1)
    return None if trace.episodes else np.trim_zeros(largest, "f")


def _anchor(peaks: Array, passed: int) -> Anchor:
    """A value that so many peaks pass. A stretch may hold several alarms, as Poisson's law says."""
    value = float(peaks[passed - 1] + peaks[passed]) / 2
    return Anchor(value, -len(peaks) * math.log1p(-passed / len(peaks)))
