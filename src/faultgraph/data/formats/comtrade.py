"""COMTRADE: a `.cfg` that names and scales the channels of a `.dat`, or both in one `.cff`."""

import re
from pathlib import Path

import numpy as np
from comtrade import Comtrade

from faultgraph.core.errors import DataError
from faultgraph.data.findings import Findings
from faultgraph.data.formats.channels import Trend, from_trends
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import File, Reader
from faultgraph.data.registry import companion

_SECTION = re.compile(rb"(?i)--- *file type: *(\w+)[^\n]*\n")


def open_file(file: File, options: ReadOptions, findings: Findings) -> list[Reader]:
    settings, data = _both_parts(file, findings.source)
    try:
        text = settings.decode(options.encoding or "utf-8-sig")
    except UnicodeDecodeError:
        text = settings.decode("latin-1")
    record = Comtrade(use_numpy_arrays=True, use_double_precision=True, ignore_warnings=True)
    text = "\n".join(text.strip().splitlines())
    record.cfg.read(text)
    record.read(text, data.rstrip(b"\x1a\r\n ") if record.ft.upper() == "ASCII" else data)
    # The library leaves zeros for the samples that a short file lacks.
    rows = 1 + int(np.argmax(record.time))
    if rows < len(record.time):
        findings.add(f"the data end after {rows:,} of {len(record.time):,} samples")
    times = np.asarray(record.time[:rows])
    channels = [*record.cfg.analog_channels, *record.cfg.status_channels]
    trends = [
        Trend(channel.name, np.asarray(values[:rows]), times, getattr(channel, "uu", "").strip())
        for channel, values in zip(channels, [*record.analog, *record.status], strict=True)
    ]
    description = f"COMTRADE {record.rev_year}, begun {record.start_timestamp}"
    return from_trends(trends, description, findings)


def _both_parts(file: File, source: str) -> tuple[bytes, bytes]:
    content = file.read_bytes() if isinstance(file, Path) else file
    if _SECTION.search(content[:100]):
        sections: dict[bytes, bytes] = {}
        while (title := _SECTION.search(content)) and b"DAT" not in sections:
            content = content[title.end() :]
            sections[title[1].upper()] = content
        return _SECTION.split(sections[b"CFG"], 1)[0], sections.get(b"DAT", b"")
    is_data = isinstance(file, Path) and file.suffix.lower() == ".dat"
    other = companion(file, ".cfg" if is_data else ".dat") if isinstance(file, Path) else None
    if other is None:
        raise DataError(f"{source} describes a COMTRADE record, whose .dat file must be beside it.")
    return (other.read_bytes(), content) if is_data else (content, other.read_bytes())
