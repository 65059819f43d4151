"""Stamps of any kind as seconds, which is how tags are compared, and back again."""

from dataclasses import dataclass

import numpy as np
import polars as pl

from faultgraph.data.recording import Floats
from faultgraph.data.time.seconds import unit_of_time

DAY = 86400


@dataclass
class Axis:
    name: str
    dtype: pl.DataType
    unit: float = 1.0
    """The seconds in one, if the stamps are plain numbers."""
    latest: float = 0.0
    """Of times of day, which go on into the next."""

    @classmethod
    def of(cls, name: str, sample: pl.Series) -> "Axis":
        if sample.dtype.is_numeric():
            return cls(name, pl.Float64(), unit_of_time(name, sample.drop_nulls().to_numpy()))
        return cls(name, sample.dtype)

    @property
    def kind(self) -> str:
        """Only stamps of one kind can be compared."""
        if self.dtype in (pl.Date, pl.Datetime):
            return "dates with a zone" if getattr(self.dtype, "time_zone", None) else "dates"
        return "times of day" if self.dtype == pl.Time else "numbers"

    def seconds(self, stamps: pl.Series) -> Floats:
        """With NaN where there is no stamp."""
        if stamps.dtype.is_numeric():
            return _floats(stamps) / (1 / self.unit)
        if stamps.dtype == pl.Date:
            return _floats(stamps) * DAY
        if isinstance(stamps.dtype, pl.Datetime):
            self.dtype = stamps.dtype  # Dates turn into times when the first of those comes.
            return _floats(stamps.dt.epoch("us")) / 1e6
        seconds = _floats(stamps.cast(pl.Duration("ns"))) / 1e9
        known = ~np.isnan(seconds)
        if stamps.dtype == pl.Time and known.any():
            steps = np.diff(seconds[known], prepend=self.latest % DAY if self.latest else np.nan)
            turns = (steps < -DAY / 2).astype(int) - (steps > DAY / 2)
            seconds[known] += DAY * (self.latest // DAY + np.cumsum(turns))
            self.latest = float(seconds[known][-1])
        return seconds

    def stamps(self, seconds: Floats, step: float) -> pl.Series:
        if self.dtype.is_numeric():
            # What lies far below the step is rounding error.
            numbers = seconds * (1 / self.unit)
            return pl.Series(np.round(numbers, 9 - int(np.floor(np.log10(step / self.unit)))))
        if self.dtype == pl.Time:
            return pl.Series(
                np.rint(seconds * 1e6).astype(np.int64) % (DAY * 10**6) * 1000, dtype=pl.Int64
            ).cast(pl.Time)
        microseconds = pl.Series(np.rint(seconds * 1e6).astype(np.int64))
        if self.dtype == pl.Duration:
            return microseconds.cast(pl.Duration("us"))
        dates = microseconds.cast(pl.Datetime("us", getattr(self.dtype, "time_zone", None)))
        return dates.dt.date() if self.dtype == pl.Date and step >= DAY else dates


def _floats(stamps: pl.Series) -> Floats:
    return stamps.to_physical().cast(pl.Float64).to_numpy()
