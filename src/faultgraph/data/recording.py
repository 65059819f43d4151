"""Data as an engine takes it: an array for each input, and the time of each row."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
SLAB = 1 << 16
"""So many numbers stay in the processor's cache from one pass over them to the next."""


class Times:
    """Time stamps, left as their source holds them: an array, a polars series, a pandas index."""

    def __init__(self, stamps: Any) -> None:
        self.stamps = stamps

    def __len__(self) -> int:
        return len(self.stamps)

    def __getitem__(self, row: int) -> Any:
        """The stamp of one row as a plain Python value, or None where it is missing."""
        stamp = self.stamps[int(row)]
        if isinstance(stamp, np.datetime64 | np.timedelta64) and "ns" in stamp.dtype.str:
            stamp = stamp.astype(stamp.dtype.str.replace("ns", "us"))
        for conversion in ("item", "to_pydatetime", "to_pytimedelta"):
            if hasattr(stamp, conversion) and stamp == stamp:
                stamp = getattr(stamp, conversion)()
        return stamp if stamp is not None and stamp == stamp else None

    @cached_property
    def counts(self) -> Floats:
        """Those of a polars series as numbers in their own unit, with NaN where one is missing."""
        # A query of polars takes ten times as long on the few rows of a live stream.
        array = self.stamps.to_numpy()
        array = self.stamps.to_physical().to_numpy() if array.dtype.kind == "O" else array
        counts: Floats = array.astype(np.float64, copy=False)
        has_gaps = array.dtype.kind in "Mm" and self.stamps.has_nulls()
        return np.where(np.isnat(array), np.nan, counts) if has_gaps else counts

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> NDArray[Any]:
        return np.asarray(self.stamps, dtype=dtype)


@dataclass(slots=True)
class Recording:
    """Rows of data bound to a graph's inputs."""

    values: dict[str, Floats]
    """For each input a C-contiguous array, (rows,) or (rows, width). NaN is missing."""
    rows: int
    labels: dict[str, tuple[str, ...]] = field(default_factory=dict)
    """The column names of each vector input."""
    times: Times | None = None
    time_name: str | None = None

    def __len__(self) -> int:
        return self.rows

    def __getitem__(self, rows: slice) -> "Recording":
        if (taken := range(self.rows)[rows]) == range(self.rows):
            return self
        values = {port: array[rows] for port, array in self.values.items()}
        times = None if self.times is None else Times(self.times.stamps[rows])
        return Recording(values, len(taken), self.labels, times, self.time_name)
