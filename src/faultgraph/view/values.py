"""Params and alarms as the text of a table or a diagram."""

from typing import Any

from faultgraph.core.wording import first_few
from faultgraph.engine.alarms import Alarm

MOST_BRANCHES = 8


def as_text(value: Any) -> str:
    if hasattr(value, "tolist"):
        return as_text(value.tolist())
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(as_text, value))}]"
    if isinstance(value, bool) or value is None:
        return "null" if value is None else str(value).lower()
    return " ".join(str(value).split())


def alarm_cells(alarm: Alarm) -> dict[str, str]:
    """An alarm as a row of a table. What it lacks is empty."""
    branches = alarm.labels or tuple(map(str, alarm.branches))
    cells = {
        "sample": alarm.sample,
        "time": alarm.time,
        "alarm": alarm.name,
        "onset": alarm.onset,
        "branches": first_few([label[:40] for label in branches], MOST_BRANCHES),
        "size": None if alarm.size is None else f"{alarm.size:.4g}",
        "kind": alarm.kind,
    }
    return {name: "" if value is None else str(value) for name, value in cells.items()}
