"""Signals as a table: `sample`, the time, then a column for each element of each signal."""

from collections.abc import Container, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.errors import UsageError
from faultgraph.data.recording import Times

if TYPE_CHECKING:
    import polars as pl

Signals = Mapping[str, NDArray[Any]]


def to_polars(
    signals: Signals,
    first_sample: int = 0,
    times: Times | None = None,
    time_name: str | None = None,
    rows: int | None = None,
) -> "pl.DataFrame":
    """The signals as a polars frame. `rows` is needed only when there is no signal."""
    import polars as pl

    columns, times = _columns(signals, first_sample, times, rows)
    frame = pl.DataFrame(columns)
    if times is None:
        return frame
    return frame.insert_column(1, as_series(times).alias(free_name(time_name, columns)))


def to_pandas(
    signals: Signals,
    first_sample: int = 0,
    times: Times | None = None,
    time_name: str | None = None,
    rows: int | None = None,
) -> Any:
    """The signals as a pandas frame, indexed by time if the data had any."""
    try:
        import pandas as pd
    except ImportError:
        raise UsageError("This needs pandas. Run: pip install pandas") from None

    columns, times = _columns(signals, first_sample, times, rows)
    if times is None:
        return pd.DataFrame(columns, index=columns["sample"])
    if isinstance(times.stamps, pd.Index):
        return pd.DataFrame(columns, index=times.stamps)
    index = pd.Index(np.asarray(times), name=free_name(time_name, columns))
    if zone := getattr(times.stamps.dtype, "time_zone", None):
        index = index.tz_localize("UTC").tz_convert(zone)
    return pd.DataFrame(columns, index=index)


def as_series(times: Times) -> "pl.Series":
    """Time stamps as a polars series, whatever held them."""
    import polars as pl

    stamps = times.stamps
    if isinstance(stamps, pl.Series):
        return stamps
    if hasattr(stamps, "to_timestamp"):
        stamps = stamps.to_timestamp()
    if zone := getattr(stamps, "tz", None):
        instants = pl.Series(np.asarray(stamps.tz_convert(None))).dt.replace_time_zone("UTC")
        return instants.dt.convert_time_zone(getattr(zone, "key", "UTC"))
    array = np.asarray(stamps)
    if array.dtype.kind in "Mm" and np.datetime_data(array.dtype)[0] not in ("ms", "us", "ns"):
        array = array.astype(f"{array.dtype.kind}8[us]")
    return pl.Series(array.tolist(), strict=False) if array.dtype == object else pl.Series(array)


def _columns(
    signals: Signals, first_sample: int, times: Times | None, rows: int | None
) -> tuple[dict[str, NDArray[Any]], Times | None]:
    if rows is None:
        rows = next((len(signal) for signal in signals.values()), len(times or ()))
    if times is not None and len(times) > rows:
        times = Times(times.stamps[:rows])
    columns: dict[str, NDArray[Any]] = {"sample": np.arange(first_sample, first_sample + rows)}
    for name, signal in signals.items():
        for index in np.ndindex(signal.shape[1:]):
            columns[name + "".join(f"[{i}]" for i in index)] = signal[:, *index]
    return columns, times


def free_name(name: str | None, taken: Container[str]) -> str:
    """A name for the time column that no other column has."""
    name = name or "time"
    while name in taken:
        name += "_"
    return name
