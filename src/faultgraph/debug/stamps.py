"""From a time stamp, or a time since the start, to the sample that has it."""

from datetime import UTC, date, datetime, time, timedelta
from functools import cached_property
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import UsageError
from faultgraph.data.recording import Recording, Times
from faultgraph.data.time.seconds import elapsed_and_step


class RunClock:
    """The seconds since the first sample, whether or not the graph itself reads them."""

    def __init__(self, data: Recording, step: float | None) -> None:
        self._data, self._step = data, step

    @cached_property
    def _known(self) -> tuple[Array, float]:
        found = elapsed_and_step(self._data)
        if found is None:
            raise UsageError("The run has no time stamps and no `sampling_time`. Count in samples.")
        return found

    @property
    def elapsed(self) -> Array:
        return self._known[0]

    @property
    def step(self) -> float:
        return self._step or self._known[1]

    def sample_after(self, seconds: float) -> int:
        """The first sample at or after so many seconds, or else the last."""
        first = np.searchsorted(self.elapsed, seconds - 1e-3 * self.step)
        return min(int(first), len(self.elapsed) - 1)


def sample_at(times: Times | None, stamp: Any, samples: int) -> int:
    """The first sample at or after a stamp, which may be given as text."""
    rows = range(0 if times is None else samples)
    example = next((times[row] for row in rows if times and times[row] is not None), None)
    if times is None or example is None:
        raise UsageError(f"The data have no time stamps, so give a sample number, not '{stamp}'.")
    try:
        wanted = _like(example, stamp)
        stamps = np.asarray(times)[:samples]
        if stamps.dtype.kind == "M" and getattr(wanted, "tzinfo", None):
            wanted = wanted.astimezone(UTC).replace(tzinfo=None)
        if stamps.dtype.kind in "Mm":
            is_late = stamps >= np.array(wanted, dtype=f"{stamps.dtype.kind}8")
        elif isinstance(example, str):
            is_late = stamps == wanted
        elif stamps.dtype.kind == "O":
            is_late = np.array([each is not None and each >= wanted for each in stamps])
        else:
            is_late = stamps >= wanted
    except (TypeError, ValueError, OverflowError):
        raise UsageError(
            f"'{stamp}' is not a time stamp like those of the data: {example}."
        ) from None
    if not is_late.any():
        span = f"They run from {example} to {times[samples - 1]}."
        raise UsageError(f"The data do not reach the time {stamp}. {span}")
    return int(is_late.argmax())


def _like(example: Any, stamp: Any) -> Any:
    if isinstance(example, str):
        return str(stamp)
    if isinstance(example, time):
        return time.fromisoformat(str(stamp))
    if isinstance(example, timedelta):
        return stamp if isinstance(stamp, timedelta) else timedelta(seconds=float(stamp))
    if not isinstance(example, date):
        return float(stamp)
    text = str(stamp)
    if ":" in text[:3]:
        text = f"{example:%Y-%m-%d} {text}"  # a time alone is on the first day
    moment = datetime.fromisoformat(text)
    if not isinstance(example, datetime):
        return moment.date()
    return moment.replace(tzinfo=(moment.tzinfo or example.tzinfo) if example.tzinfo else None)
