"""NI TDMS, scaled. Time comes from a waveform's increment, or from a channel of the group."""

import logging
from typing import Any

import numpy as np
from nptdms import TdmsFile
from nptdms.log import log_manager

from faultgraph.data.columns import names_a_time
from faultgraph.data.findings import Findings
from faultgraph.data.formats.channels import Trend, from_trends
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader, readable

_NEVER = np.datetime64("1905-01-01")
"""A waveform without a start has LabVIEW's zero, in 1904."""


def open_file(file: File, options: ReadOptions, findings: Findings) -> list[Reader]:
    log_manager.set_level(logging.ERROR)
    tdms = TdmsFile.read(readable(file))
    if tdms.file_status.incomplete_final_segment:
        findings.add("the file ends before its header says")
    starts = [_start(channel) for group in tdms.groups() for channel in group.channels()]
    first = min((start for start in starts if start is not None), default=None)
    trends = []
    for group in tdms.groups():
        clocks = [channel for channel in group.channels() if _tells_time(channel)]
        for channel in (channel for channel in group.channels() if channel not in clocks):
            clock = next((clock for clock in clocks if len(clock) == len(channel)), None)
            times = _waveform_times(channel, first) if clock is None else clock[:]
            unit = str(channel.properties.get("unit_string", ""))
            path = f"{group.name}/{channel.name}"
            trends.append(Trend(channel.name, channel[:], times, unit, path))
    description = "TDMS" if first is None else f"TDMS, begun {first.item():%Y-%m-%d %H:%M:%S} UTC"
    return from_trends(trends, description, findings, options.sheet)


def _tells_time(channel: Any) -> bool:
    kind = channel.dtype.kind
    return bool(kind == "M" or (kind in "iuf" and names_a_time(channel.name.strip("* "))))


def _start(channel: Any) -> Any:
    start = channel.properties.get("wf_start_time")
    return start if isinstance(start, np.datetime64) and start > _NEVER else None


def _waveform_times(channel: Any, first: Any) -> Any:
    """Seconds since the first waveform of the file began."""
    if not (increment := channel.properties.get("wf_increment")):
        return None
    offset = channel.properties.get("wf_start_offset", 0.0)
    if (start := _start(channel)) is not None:
        offset += (start - first) / np.timedelta64(1, "s")
    return offset + np.arange(len(channel)) * increment
