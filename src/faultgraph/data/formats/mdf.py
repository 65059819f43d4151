"""ASAM MDF 3 and 4, in physical values. A sample that is marked invalid is missing."""

from typing import Any

import numpy as np

from faultgraph.core.errors import import_extra
from faultgraph.data.findings import Findings
from faultgraph.data.formats.channels import Trend, from_trends
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader, readable


def open_file(file: File, options: ReadOptions, findings: Findings) -> list[Reader]:
    trends = []
    with import_extra("asammdf", "mdf").MDF(readable(file)) as mdf:
        for number, group in enumerate(mdf.groups):
            master = mdf.masters_db.get(number)
            wanted = [(None, number, at) for at in range(len(group.channels)) if at != master]
            title = getattr(group.channel_group, "acq_name", "") or f"group {number + 1}"
            for signal in mdf.select(wanted, raw=True, copy_master=False):
                times = None if master is None else signal.timestamps
                path = f"{title}/{signal.name}"
                unit = signal.unit or getattr(signal.conversion, "unit", "")
                trends.append(Trend(signal.name, _values(signal), times, unit, path))
        description = f"MDF {mdf.version}, begun {mdf.start_time:%Y-%m-%d %H:%M:%S}"
    return from_trends(trends, description, findings, options.sheet)


def _values(signal: Any) -> Any:
    values = signal.samples
    if values.dtype.names and signal.name in values.dtype.names:  # An array, with its axes.
        values = values[signal.name]
    if signal.conversion is not None and not values.dtype.names:
        values = signal.conversion.convert(values)
    if values.dtype == object:  # Numbers, with words for some of them.
        values = np.array(
            [v.decode(errors="replace") if isinstance(v, bytes) else v for v in values]
        )
    if signal.invalidation_bits is not None and values.dtype.kind in "biuf":
        values = values.astype(float)
        values[np.asarray(signal.invalidation_bits)] = np.nan
    return values
