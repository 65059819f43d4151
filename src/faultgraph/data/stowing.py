"""A few rows or time stamps as JSON can hold them, to wait in a state file."""

from collections.abc import Mapping, Sequence
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np
import polars as pl

from faultgraph.data.frames import as_series
from faultgraph.data.recording import Recording, Times

_KINDS: dict[str, Any] = {"datetime": datetime, "date": date, "time": time}


def stow_value(value: Any) -> Any:
    """A number, a text, a tuple or a time stamp."""
    if isinstance(value, timedelta):
        return {"seconds": value.total_seconds()}
    kind = next((name for name, kind in _KINDS.items() if isinstance(value, kind)), None)
    return value if kind is None else {kind: value.isoformat()}


def unstow_value(stowed: Any) -> Any:
    if not isinstance(stowed, Mapping):
        return tuple(stowed) if isinstance(stowed, list) else stowed
    [(kind, value)] = stowed.items()
    return timedelta(seconds=value) if kind == "seconds" else _KINDS[kind].fromisoformat(value)


def stow(rows: Recording) -> dict[str, Any]:
    times = rows.times
    return {
        "rows": len(rows),
        # As text, since JSON has no NaN.
        "values": {port: array.astype(str).tolist() for port, array in rows.values.items()},
        "times": None if times is None else [stow_value(times[at]) for at in range(len(rows))],
    }


def unstow(stowed: Mapping[str, Any], like: Recording) -> Recording:
    """The rows again, with the labels and the kind of stamps that the rows of `like` have."""
    values = {port: np.array(rows).astype(float) for port, rows in stowed["values"].items()}
    times = None
    if like.times is not None:
        dtype = like.times.stamps.dtype
        stamps = pl.Series([*map(unstow_value, stowed["times"] or [None] * stowed["rows"])])
        is_alike = stamps.dtype.base_type() == dtype.base_type() or stamps.dtype == pl.Null
        times = Times(stamps.cast(dtype) if is_alike else stamps)
    return Recording(values, stowed["rows"], like.labels, times, like.time_name)


def joined(parts: Sequence[Recording]) -> Recording:
    """Consecutive rows as one recording."""
    if len(parts) == 1:
        return parts[0]
    last = parts[-1]
    values = {port: np.concatenate([part.values[port] for part in parts]) for port in last.values}
    stamps = [as_series(part.times).to_frame("") for part in parts if part.times is not None]
    times = Times(pl.concat(stamps, how="vertical_relaxed").to_series()) if stamps else None
    return Recording(values, sum(map(len, parts)), last.labels, times, last.time_name)
