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


class SignalFrame:
    def __init__(
        self, signals: Signals, first: int, times: Times | None, time_name: str | None, rows: int
    ) -> None:
        """`first` is the number of the first sample."""
        self.times = (
            Times(times.stamps[:rows]) if times is not None and len(times) > rows else times
        )
        self.columns: dict[str, NDArray[Any]] = {"sample": np.arange(first, first + rows)}
        for name, signal in signals.items():
            for index in np.ndindex(signal.shape[1:]):
                self.columns[name + "".join(f"[{i}]" for i in index)] = signal[:, *index]
        self.time_name = free_name(time_name, self.columns)

    def to_polars(self) -> "pl.DataFrame":
        import polars as pl

        frame = pl.DataFrame(self.columns)
        if self.times is None:
            return frame
        return frame.insert_column(1, as_series(self.times).alias(self.time_name))

    def to_pandas(self) -> Any:
        """Indexed by time if the data had any."""
        try:
            import pandas as pd
        except ImportError:
            raise UsageError("This needs pandas. Run: pip install pandas") from None

        columns, times = self.columns, self.times
        if times is None:
            return pd.DataFrame(columns, index=columns["sample"])
        if isinstance(times.stamps, pd.Index):
            return pd.DataFrame(columns, index=times.stamps)
        index = pd.Index(np.asarray(times), name=self.time_name)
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


def free_name(name: str | None, taken: Container[str]) -> str:
    """A name for the time column that no other column has."""
    name = name or "time"
    while name in taken:
        name += "_"
    return name
