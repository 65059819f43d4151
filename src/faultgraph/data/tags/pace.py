"""Choose the common clock from the first readings of each tag."""

from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from faultgraph.data.recording import Floats
from faultgraph.data.tags.ticks import Grid, Scans, Whole

ENOUGH = 17
"""Readings that tell a tag's rate. More would delay the first row of a live source."""
NEAR = 0.25
"""The share of a step by which a reading may be off, and still be on time."""
MONTH = 28 * 86400
_ROUND_STEPS = np.array([1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1800, 3600, 21600, 86400])


@dataclass
class Rate:
    """What the first stamps of one tag show."""

    times: Floats
    step: float
    is_regular: bool
    jitter: float
    start: float
    """The time of the first reading, without its jitter."""


def choose_clock(
    times: Floats,
    tags: Whole,
    held: NDArray[np.bool_],
    every: float | None,
    together: bool,
    must: bool,
) -> Grid | Scans | None:
    """The clock for these readings. Unless it `must` choose, None while more could change it.

    `together` says that all the tags are read at the same instants.
    """
    if together and every is None:
        return Scans(0.0, [True] * len(held), rate_of(np.unique(times)[:ENOUGH]).step)
    order = np.argsort(tags, kind="stable")
    parts = np.split(times[order], np.searchsorted(tags[order], np.arange(1, len(held))))
    firsts = [np.unique(part[: 200 * ENOUGH])[:ENOUGH] for part in parts]
    # The first reading does not count: an export often starts with a value from long before.
    spans = np.array([own[-1] - own[1] if len(own) == ENOUGH else np.inf for own in firsts])
    known = [tag for tag in np.argsort(spans, kind="stable").tolist() if spans[tag] < np.inf]
    if not known and not must:
        return None
    most = max(map(len, firsts))
    rates = {tag: rate_of(firsts[tag]) for tag in known or np.arange(len(held)).tolist()}
    rates = {tag: rate for tag, rate in rates.items() if len(rate.times) > most / 2}
    # A setting that is logged when it changes may come in bursts, and sets no pace.
    steady = [tag for tag, rate in rates.items() if rate.is_regular or not held[tag]]
    pacer = (steady or list(rates))[0]
    horizon = 1.5 * spans[pacer]
    is_open = (
        len(own) < 2 or (len(own) < ENOUGH and times.max() - own[1] <= horizon) for own in firsts
    )
    if not must and any(is_open):
        return None
    rate = rates[pacer]
    alike = {tag: rates[tag] for tag in rates if spans[tag] <= horizon}
    if rate.is_regular:
        return _on_scans(rate, alike, firsts, held, every)
    window = _width_of_a_scan(rate, [alike[tag] for tag in alike if not held[tag]])
    if window is not None and every is None:
        return Scans(window, (~held | held.all()).tolist(), rate.step)
    step = every or _round_below(rate.step)
    origin = np.ceil(times.min() / step - 1e-6) * step
    lossless = every is None or step <= rate.step
    return Grid(step, float(origin), [0.0] * len(held), (~held & lossless).tolist())


def rate_of(times: Floats) -> Rate:
    """From distinct stamps in order. They are regular if they lie on a grid, with holes or not."""
    if len(times) < 2:
        return Rate(times, 1.0, True, 0.0, float(times[0]) if len(times) else 0.0)
    gaps = np.diff(times)
    typical = float(np.quantile(gaps, 0.5, method="lower"))
    for step in (typical, float(np.quantile(gaps, 0.2, method="lower"))):
        step = float(np.mean(gaps[abs(gaps / step - 1) < 2 * NEAR]))
        counts = np.rint(gaps / step)
        fits = (abs(gaps / step - counts) <= NEAR) & (counts > 0)
        strict = abs(gaps / step - counts) <= NEAR / 5
        is_unbroken = np.mean(counts == 1) >= 0.9
        if is_unbroken or (np.mean(fits) >= 0.85 and np.mean(counts == 1) >= 0.6) or strict.all():
            used = (fits | (counts == 1)) & (counts <= 4)
            step = gaps[used].sum() / counts[used].sum()
            jitter = float(np.max(abs(gaps[used] - counts[used] * step)))
            doubt = (2 * jitter + 4 * np.spacing(times[-1])) / counts[used].sum()
            step = _roundest(float(step), float(doubt))
            errors = _wrapped(times[1:] - times[1], step)
            start = times[0] + _wrapped(times[1] + np.median(errors) - times[0], step)
            return Rate(times, step, True, jitter, float(start))
    return Rate(times, typical, False, 0.0, float(times[0]))


def _on_scans(
    rate: Rate,
    alike: dict[int, Rate],
    firsts: list[Floats],
    held: NDArray[np.bool_],
    every: float | None,
) -> Grid:
    """A grid in step with the scans of the fastest tags."""
    scan = rate.step
    paced = {t: r for t, r in alike.items() if r.is_regular and abs(r.step / scan - 1) < 0.1}
    jitter = max(other.jitter for other in paced.values())
    for tag, other in alike.items():
        # A tag that skips scans at random has no step of its own, but it is on time.
        errors = _wrapped(other.times - other.times[-1], scan)
        if tag not in paced and np.all(abs(errors[1:]) < NEAR * scan / 2):
            paced[tag] = replace(other, start=float(other.times[0] - errors[0]))
    lead = _first_of_a_scan(paced, scan, jitter)
    origin = paced[lead].start
    if abs(off := _wrapped(origin, scan)) <= jitter / 2:
        origin -= float(off)
    slack = min(max(0.02 * scan, 1.5 * jitter), 1.2 * NEAR * scan)
    lags = {tag: (other.start - origin + slack) % scan - slack for tag, other in paced.items()}
    spread = max(0.0, *lags.values())
    # A setting may change at any time. It is in the scan if its first two readings were.
    reach, margin = spread + np.where(held, slack, max(slack, NEAR * scan)), max(slack, scan / 10)
    for tag, own in enumerate(firsts):
        late = (own[:2] - origin + slack) % scan - slack
        if len(late) == 2 and np.ptp(late) <= margin and late.max() <= spread + 1.2 * NEAR * scan:
            reach[tag] = max(reach[tag], late.max() + margin)
    step = every or scan
    if abs(step / scan - 1) > 0.01:
        for tag, lag in lags.items():
            reach[tag] = lag + slack
        reach[reach > step / 2] = 0
        return Grid(step, origin, reach.tolist(), (~held & (step < scan)).tolist(), scan=scan)
    once = ~held
    for tag, lag in lags.items():
        reach[tag], once[tag] = lag + step / 2, True
    slack = 0.0 if step >= MONTH else slack  # Months differ in length, and keep their own dates.
    return Grid(step, origin, reach.tolist(), once.tolist(), lead, slack, scan)


def _first_of_a_scan(paced: dict[int, Rate], scan: float, jitter: float) -> int:
    """The tag that comes first in the data, unless the pause before it is too short for that."""
    tags = sorted(paced, key=lambda tag: paced[tag].start)
    phases = np.array([(paced[tag].start - paced[tags[0]].start) % scan for tag in tags])
    order = np.argsort(phases, kind="stable")
    pauses = np.diff(phases[order], prepend=phases.max() - scan)
    if pauses[0] >= 0.45 * pauses.max() and pauses[0] > jitter:
        return tags[0]
    return tags[int(order[pauses.argmax()])]


def _width_of_a_scan(rate: Rate, measured: list[Rate]) -> float | None:
    """How far apart the readings of one scan lie, if the tags are read together, but unevenly."""
    widest = NEAR * float(np.quantile(np.diff(rate.times), 0.25))
    width = 0.0
    for other in measured:
        offsets = abs(other.times[:, None] - rate.times).min(axis=1)
        if np.mean(offsets <= widest) < 0.75:
            return None
        width = max(width, offsets[offsets <= widest].max())
    return min(2 * width, widest)


def _wrapped(times: Floats | float, step: float) -> Floats:
    """How far from the nearest multiple of the step."""
    return np.asarray(times - np.rint(times / step) * step)


def _roundest(step: float, doubt: float) -> float:
    """The simplest step that the stamps allow: a round time, or a round rate."""
    for digits in range(1, 13):
        units = [unit for unit in (86400, 3600, 60) if step >= 0.9 * unit and digits == 1]
        choices = [float(f"{step / unit:.{digits}g}") * unit for unit in (*units, 1)]
        for choice in (*choices, *[1 / float(f"{1 / step:.{digits}g}")] * (step < 1)):
            if abs(choice - step) <= doubt:
                return choice
    return step


def _round_below(step: float) -> float:
    decade = 10 ** np.floor(np.log10(step))
    steps = _ROUND_STEPS if 1 <= step < 2 * _ROUND_STEPS[-1] else decade * _ROUND_STEPS[:3]
    return float(steps[steps <= step * (1 + 1e-9)][-1])
