"""Time stamps as a graph takes them: in seconds, with the step that they keep."""

import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from faultgraph.data.recording import Floats, Recording, Times
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.flat import STAMP, FlatGraph, Stamped

STAMPS_FOR_STEP = 1000
"""The step is that of so many first stamps."""
_UNITS = {
    "ns|nanoseconds": 1e-9,
    "us|μs|µs|microseconds": 1e-6,
    "ms|msec|millis|milliseconds": 1e-3,
    "s|secs?|seconds?": 1.0,
    "mins?|minutes?": 60.0,
    "h|hrs?|hours?": 3600.0,
    "d|days?": 86400.0,
    "weeks?": 7 * 86400.0,
    "months?": 365.25 * 86400 / 12,
    "years?": 365.25 * 86400,
}
_UNIX_UNITS = ((1e17, 1e-9), (1e14, 1e-6), (1e11, 1e-3))
"""A count since 1970 shows its unit by its size."""


def widths_of(recording: Recording) -> dict[str, Form]:
    return {
        name: Form(array.shape[1:], tuple(recording.labels.get(name, ())))
        for name, array in recording.values.items()
    }


def forms_of(recording: Recording) -> dict[str, Form]:
    """What to lay a graph out for: the widths of the inputs, and the stamps if there are any."""
    forms = widths_of(recording)
    if recording.times is not None and recording.values:
        stamps = seconds(recording.times.stamps[:STAMPS_FOR_STEP], recording.time_name)
        if stamps is not None:
            forms[STAMP] = Stamped.every(step_of(stamps))
    return forms


def feed_of(recording: Recording, flat: FlatGraph) -> Mapping[str, Floats]:
    """The rows for each input of a flat graph, with the stamps if it reads them."""
    if STAMP not in flat.inputs:
        return recording.values
    times = recording.times
    stamps = None if times is None else seconds(times.stamps, recording.time_name)
    unknown = np.full((len(recording), 2), np.nan)
    return {**recording.values, STAMP: unknown if stamps is None else stamps}


def elapsed_and_step(recording: Recording) -> tuple[Floats, float] | None:
    """For each row the seconds since the first, which never fall; and their usual step."""
    times = recording.times
    stamps = None if times is None else seconds(times.stamps, recording.time_name)
    if stamps is None or (step := step_of(stamps[:STAMPS_FOR_STEP])) is None:
        return None
    first = stamps[np.isfinite(stamps[:, 0])][0]
    return np.fmax.accumulate(np.nan_to_num((stamps - first).sum(axis=1))), step


def with_times(recording: Recording, flat: FlatGraph, first: int) -> Recording:
    """Rows from the sample `first` on. If they have no stamps, `sampling_time` gives them some."""
    if recording.times is not None or flat.step is None:
        return recording
    times = Times(np.arange(first, first + len(recording)) / (1 / flat.step))
    return replace(recording, times=times, time_name="time")


def seconds(stamps: Any, name: str | None = None) -> Floats | None:
    """A row of whole seconds and a fraction for each stamp, or None if they are not times.

    Plain numbers are seconds, unless the column's name states a unit.
    """
    array = _plain(stamps)
    if array.dtype.kind in "Mm":
        is_fine = np.datetime_data(array.dtype)[0] == "ns"
        array = array if is_fine else array.astype(f"{array.dtype.kind}8[us]")
        rows = _split(array.view(np.int64), 10**9 if is_fine else 10**6)
        rows[np.isnat(array)] = np.nan
        return rows
    if array.dtype.kind not in "iuf":
        return None
    unit = unit_of_time(name or "", array)
    return _split(array, round(1 / unit)) if unit < 1 else _split(array * unit, 1)


def step_of(stamps: Floats) -> float | None:
    """The usual step, as the roundest number that the stamps allow. Gaps do not count."""
    steps = np.diff(stamps, axis=0).sum(axis=1)
    forward = steps[steps > 0]
    if not len(forward):
        return None
    # Where many stamps repeat, they are coarser than the samples, and the zeros are real.
    usual = steps[steps >= 0] if np.mean(steps == 0) > 0.25 else forward
    usual = usual[usual <= 1.75 * np.quantile(forward, 0.5, method="lower")]
    step = float(usual.mean())
    doubt = max(min(2 * np.ptp(usual) / len(usual), 0.05 * step), 1e-10 * step)
    round_ones = (
        each
        for digits in range(1, 12)
        for each in (float(f"{step:.{digits}g}"), 1 / float(f"{1 / step:.{digits}g}"))
    )
    whole = [float(round(step))] if step > 1 else []
    return next((each for each in (*whole, *round_ones) if abs(each - step) <= doubt), step)


def _plain(stamps: Any) -> np.ndarray[Any, Any]:
    """An array of numbers, dates or durations, if the stamps can be made one."""
    if hasattr(stamps, "to_physical") and str(stamps.dtype) == "Time":
        stamps = stamps.cast(_polars().Duration("ns"))
    if getattr(getattr(stamps, "dtype", None), "tz", None):  # pandas would give objects
        return np.asarray(stamps, dtype="datetime64[ns]")
    array = np.asarray(stamps)
    if array.dtype.kind not in "OU":
        return array
    try:
        series = _polars().Series(array.tolist(), strict=False)
        series = series.str.to_datetime() if array.dtype.kind == "U" else series
    except (TypeError, ValueError, _polars().exceptions.PolarsError):
        return array
    return _plain(series) if series.dtype.is_temporal() or series.dtype.is_numeric() else array


def _polars() -> Any:
    import polars

    return polars


def unit_of_time(name: str, numbers: np.ndarray[Any, Any]) -> float:
    """The seconds in one of these numbers."""
    words = re.split(r"[\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower())
    for word in reversed(words):
        for spellings, unit in _UNITS.items():
            if re.fullmatch(spellings, word):
                return unit
    first = numbers[np.isfinite(numbers)][:1].sum()
    return next((unit for least, unit in _UNIX_UNITS if first > least), 1.0)


def _split(ticks: np.ndarray[Any, Any], a_second: int) -> Floats:
    ticks = ticks.astype(np.float64 if ticks.dtype.kind == "f" else np.int64, copy=False)
    with np.errstate(invalid="ignore"):
        whole, rest = np.divmod(ticks, a_second)
    return np.column_stack([whole, rest / a_second])
