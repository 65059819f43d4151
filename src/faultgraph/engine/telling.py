"""An alarm as people read it, in a line or in the row of a table.

Both follow the fields of `Alarm`, so a new field shows in them with no change here.
"""

from typing import Any

from faultgraph.core.wording import first_few, printable
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.episodes import Episode

MOST_BRANCHES = 8
AMOUNTS = ("period",)
"""With these kinds, the size is a value and not a change."""
SUSPICIONS = ("sensor", "actuator", "process", "unknown")
"""With these kinds, several labels are the channels that could be to blame."""
IN_THE_SENTENCE = ("stream", "alarm", "sample", "time", "onset", "blames", "size", "kind")


def cells(alarm: Alarm) -> dict[str, str]:
    """The alarm as a row of short texts. What it lacks is empty."""
    row: dict[str, Any] = {"sample": alarm.sample, "time": None, "alarm": alarm.name}
    row |= {"blames" if name == "branches" else name: x for name, x in alarm.values().items()}
    branches = row.pop("labels") or map(str, alarm.branches)
    row["blames"] = first_few([label[:40] for label in branches], MOST_BRANCHES)
    row["size"] = None if alarm.size is None else f"{alarm.size:.4g}"
    del row["name"], row["onset_time"]
    return {name: "" if value is None else str(value) for name, value in row.items()}


def details(alarm: Alarm) -> str:
    """All but its name and sample, such as `time 1902, onset 26`."""
    return ", ".join(_pairs(alarm, but=("sample", "alarm")))


def sentence(alarm: Alarm) -> str:
    """Such as `change at sample 263: u[t-1] rose by 0.4 at about sample 260`."""
    names = alarm.labels or [f"element {branch}" for branch in alarm.branches]
    kind = f"kind {alarm.kind:g}" if isinstance(alarm.kind, float) else alarm.kind
    others = first_few(names[1:], 5)
    onset = "" if alarm.onset is None else f"about {moment(alarm.onset, alarm.onset_time)}"
    kind = None if kind in names else kind
    if alarm.size and kind in AMOUNTS:
        parts = [f"{kind} {_size(alarm.size)}", *names[:1], others, onset and f"from {onset}"]
    elif alarm.size:
        # The size is that of the first branch.
        subject = " ".join(filter(None, [*names[:1], kind and (f"({kind})" if names else kind)]))
        moved = f"{subject} {'rose' if alarm.size > 0 else 'fell'} by {_size(alarm.size)}"
        parts = [f"{moved} at {onset}" if onset else moved, others and f"also {others}"]
    elif kind in SUSPICIONS and others:
        parts = [f"{kind}, one of {names[0]}", others, onset and f"from {onset}"]
    else:
        parts = [kind or "", *names[:1], others, onset and f"from {onset}"]
    parts += _pairs(alarm, but=IN_THE_SENTENCE)
    text = f"{alarm.name} at {moment(alarm.sample, alarm.time)}"
    if any(parts):
        text += ": " + ", ".join(filter(None, parts)).strip()
    return printable(text if alarm.stream is None else f"{alarm.stream}: {text}")


def ending(episode: Episode) -> str:
    """Such as `hot cleared at sample 90, raised at sample 30`."""
    assert episode.end is not None
    names = first_few(episode.labels, 5) or first_few([*map(str, episode.branches)], 5)
    text = f"{episode.name}{names and f' ({names})'} cleared at "
    text += f"{moment(episode.end, episode.end_time)}, raised at sample {episode.sample}"
    return printable(text if episode.stream is None else f"{episode.stream}: {text}")


def moment(sample: int, time: Any) -> str:
    if time is None:
        return f"sample {sample}"
    return f"sample {sample} ({format(time, '.15g') if isinstance(time, float) else time})"


def _pairs(alarm: Alarm, but: tuple[str, ...]) -> list[str]:
    return [f"{name} {text}" for name, text in cells(alarm).items() if text and name not in but]


def _size(size: float) -> str:
    return f"{abs(size):,.0f}" if 1000 <= abs(size) + 0.5 < 1e9 else f"{abs(size):.3g}"
