"""The truth of a recording: its changes, given as samples, as time stamps or as a column."""

from collections.abc import Sequence
from datetime import date, datetime
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import UsageError
from faultgraph.core.wording import keyword
from faultgraph.data.recording import Recording
from faultgraph.study.scoring import Truth, Windows


def truth_from_samples(changes: Sequence[int], samples: int, windows: Windows) -> Truth:
    for change in changes:
        if not hasattr(change, "__index__") or not 0 <= change < samples:
            raise UsageError(
                f"A change is a sample from 0 to {samples - 1}; found {change!r}. "
                f"For time stamps, use {keyword('change_times')}."
            )
    return Truth(samples, windows, np.unique(np.array(changes, np.intp)))


def truth_from_column(labels: Array, windows: Windows) -> Truth:
    """A change is where the label takes a new value other than 0. An empty cell keeps the last.

    If the labels are only 0 and 1, then 1 means faulty, and no alarm is false while it lasts.
    """
    rows = np.arange(1, len(labels) + 1)
    latest = np.maximum.accumulate(np.where(np.isfinite(labels), rows, 0))
    labels = np.concatenate([[0.0], labels])[latest]
    changes = np.flatnonzero((labels[1:] != labels[:-1]) & (labels[1:] != 0)) + 1
    ignore = labels == 1 if np.isin(labels, (0, 1)).all() else None
    return Truth(len(labels), windows, changes, ignore=ignore)


def samples_at(stamps: Sequence[Any], data: Recording) -> list[int]:
    """For each time stamp, the first sample that is not before it."""
    if data.times is None:
        raise UsageError(
            f"The data have no time column. Give samples with {keyword('changes')} instead."
        )
    times = [data.times[row] for row in range(len(data))]
    known = [(row, time) for row, time in enumerate(times) if time is not None]
    samples = []
    for stamp in stamps:
        try:
            wanted = _like(known[0][1], stamp)
            if wanted < known[0][1]:
                raise ValueError(stamp)
            samples.append(next(row for row, time in known if time >= wanted))
        except (ValueError, TypeError, IndexError, StopIteration):
            span = f"{known[0][1]} to {known[-1][1]}" if known else "nowhere"
            message = f"The change time '{stamp}' is not among the data's, which run from {span}."
            raise UsageError(message) from None
    return samples


def _like(example: Any, stamp: Any) -> Any:
    if not isinstance(example, date):
        return float(stamp) if isinstance(example, int | float) else stamp
    moment = datetime.fromisoformat(str(stamp))
    if not isinstance(example, datetime):
        return moment.date()
    return moment.replace(tzinfo=moment.tzinfo or example.tzinfo)
