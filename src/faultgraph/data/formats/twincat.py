"""The text export of TwinCAT Scope: groups of channels, each led by its own time.

The values are exported with their scales applied. Rows get shorter as the groups run out.
"""

import re
from typing import Any

import numpy as np
import polars as pl
from numpy.typing import NDArray

from faultgraph.core.errors import DataError
from faultgraph.data.findings import Findings
from faultgraph.data.formats.channels import Trend, from_trends
from faultgraph.data.options import ReadOptions
from faultgraph.data.reader import Reader
from faultgraph.data.recording import Floats
from faultgraph.data.sniff.decoding import Lines
from faultgraph.data.sniff.numbers import Numbers

_FILE_TIME_AT_1970 = 116444736e9
"""Windows counts tenths of a microsecond since 1601."""


def is_settled(head: bytes) -> bool:
    return True


def open_lines(head: bytes, lines: Lines, options: ReadOptions, findings: Findings) -> list[Reader]:
    if lines.source.follow:
        raise DataError(f"{findings.source} is a TwinCAT Scope export, which cannot be followed.")
    text = (head + b"".join(lines)).decode().split("\n")
    separator = text[0][len("Name")]
    start = next((at for at, line in enumerate(text) if re.match(r"-?\d", line)), len(text))
    above = [line.split(separator) for line in text[:start] if line.strip()]
    above = above[2:] if above[1][0] == "File" else above  # The first name is the project's.
    names = next((row for row in above if row[0] == "Name"), None)
    if names is None:
        raise DataError(f"{findings.source} is a TwinCAT Scope export without its row of names.")
    units = dict(enumerate(next((row for row in above if row[0] == "Unit"), [])))
    fields = pl.Series(text[start:], dtype=pl.String).str.split(separator)
    places = pl.Series(np.arange(start, len(text)) + 1)
    has_commas = separator != "," and any("," in line for line in text[start : start + 1000])
    numbers = Numbers(options, findings, "," if has_commas else ".", separator)
    trends, filled, times = [], pl.Series([], dtype=pl.Boolean), np.empty(0)
    for at, name in enumerate(names):
        cells = fields.list.get(at, null_on_oob=True).str.strip_chars()
        if name == "Name":
            filled = cells.str.contains(r"^-?\d").fill_null(False)
            times = _seconds(
                numbers.convert("time", cells.filter(filled), places.filter(filled).to_numpy())
            )
        elif name:
            values = numbers.convert(name, cells.filter(filled), places.filter(filled).to_numpy())
            unit = re.sub(r" ?\(.*\)$", "", units.get(at, ""))
            trends.append(Trend(name, values, times, unit))
    return from_trends(trends, "TwinCAT Scope", findings, options.sheet)


def _seconds(stamps: Floats) -> NDArray[Any]:
    """Time is exported as milliseconds, or as Windows file time."""
    if len(stamps) and stamps[0] > _FILE_TIME_AT_1970:
        return (np.rint((stamps - _FILE_TIME_AT_1970) / 100) * 10).astype("M8[us]")
    return stamps / 1000
