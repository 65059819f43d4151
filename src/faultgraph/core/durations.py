"""Durations such as `30 s` and `2h`, and frequencies: how they are read and written."""

import math
import re
from datetime import timedelta
from decimal import Decimal
from numbers import Real

from faultgraph.core.errors import UsageError

UNITS = {"us": "1e-6", "ms": "1e-3", "s": "1", "min": "60", "h": "3600", "d": "86400"}
"""The seconds in each unit, as text so that `9 ms` is the double nearest to 0.009."""
YEAR = 365.25 * 86400
UNIT_NAMES = "us, ms, s, min, h or d"

NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d{1,3})?"
DURATION = re.compile(rf"({NUMBER})\s*({'|'.join(UNITS)})\b", re.ASCII)
FREQUENCY = re.compile(rf"({NUMBER})\s*(k?Hz)\b", re.ASCII)


def parse_duration(text: object) -> float | None:
    """The seconds of a number with a unit, or of a `timedelta`. None for anything else."""
    if isinstance(text, timedelta):
        return text.total_seconds()
    match = DURATION.fullmatch(text.strip()) if isinstance(text, str) else None
    return float(Decimal(match[1]) * Decimal(UNITS[match[2]])) if match else None


def parse_frequency(text: str) -> float | None:
    """The hertz of `50 Hz` or `2 kHz`. None for anything else."""
    match = FREQUENCY.fullmatch(text.strip())
    return float(Decimal(match[1]) * (1000 if match[2] == "kHz" else 1)) if match else None


def positive_seconds(name: str, value: object) -> float:
    """An argument that is a length of time: a duration, or a plain number of seconds."""
    seconds = parse_duration(value)
    is_number = isinstance(value, Real) and not isinstance(value, bool)
    if is_number or (isinstance(value, str) and re.fullmatch(NUMBER, value.strip())):
        seconds = float(value)  # type: ignore[arg-type]
    if seconds is None or not 0 < seconds < math.inf:
        raise UsageError(
            f"`{name}` is a time above 0, such as 10s or 5min ({UNIT_NAMES}); found {value!r}."
        )
    return seconds


def format_duration(seconds: float) -> str:
    """Three digits in a unit that suits them, such as `1.5 min`."""
    if abs(seconds) >= 2 * YEAR:
        return (
            f"{seconds / YEAR:,.0f} years" if seconds > 99 * YEAR else f"{seconds / YEAR:.3g} years"
        )
    size = float(f"{abs(seconds):.3g}")
    fitting = [unit for unit, length in UNITS.items() if size >= float(length)]
    unit = fitting[-1] if fitting else "us" if size else "s"
    count = seconds / float(UNITS[unit])
    return f"{count:.0f} {unit}" if abs(count) >= 100 else f"{count:.3g} {unit}"
