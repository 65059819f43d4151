"""The curves of each panel, the same for a figure, a report and the live page."""

import warnings
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

import numpy as np

from faultgraph.core.block import Array, Labels
from faultgraph.engine.alarms import Alarm
from faultgraph.view.choosing import Subject
from faultgraph.view.spectrogram import Spectrogram, spectrogram

COLOURS = ("#1f6fb4", "#e07b00", "#2a9147", "#8e5bb5", "#11a3b4", "#8c564b", "#d670b0", "#8a8f1c")
"""Red is kept for alarms."""
DATA_COLOUR = "#4a5866"
ALARM_COLOUR = "#d11f1f"
BLACK = "#111111"
MOST_OF_MANY = 6
LOGARITHMIC_ABOVE = 8
"""A statistic that passes its threshold by this factor would hide it on a linear scale."""


class Recorded(NamedTuple):
    rows: Array
    labels: Labels = ()


class Curve(NamedTuple):
    label: str
    values: Array
    colour: str
    style: Literal["signal", "truth", "threshold"] = "signal"


@dataclass
class Panel:
    subject: Subject
    curves: list[Curve] = field(default_factory=list)
    note: str = ""
    floor: float | None = None
    """The lower end of the axis, if its scale is logarithmic."""
    image: Spectrogram | None = None
    whole: str = ""
    """The vector that it shows one channel of."""


def start_up(samples: int) -> int:
    """How many first samples may run off the scale, while an estimator has yet to learn."""
    return min(50, samples // 25)


def make_panel(
    subject: Subject,
    signal: Recorded,
    alarms: Sequence[Alarm] = (),
    threshold: Array | None = None,
    truth: Array | None = None,
) -> Panel:
    if threshold is None and (image := spectrogram(*signal)):
        low, high = image.limits
        return Panel(
            subject, note=f"Hz; from {low:.0f} dB, dark, to {high:.0f} dB, bright", image=image
        )
    panel, names, table = Panel(subject), _names(subject.signal, signal), _table(signal.rows)
    shown = list(range(len(names)))
    if len(names) > len(COLOURS):
        shown = _most_telling(table, names, alarms, subject.role == "input")
        panel.note = f"{len(shown)} of {len(names)}"
    elif names == [""] and subject.signal.endswith("]"):
        panel.note = "".join(label for label in signal.labels[:1] if label != subject.signal)
    for index, colour in zip(shown, COLOURS, strict=False):
        is_data = subject.role == "input" and len(names) == 1
        panel.curves.append(
            Curve(names[index], table[:, index], DATA_COLOUR if is_data else colour)
        )
    if truth is not None and _table(truth).shape == table.shape:
        columns = zip(shown, COLOURS, strict=False)
        panel.curves += [Curve("truth", _table(truth)[:, i], c, "truth") for i, c in columns]
    if threshold is not None:
        _add_threshold(panel, _table(threshold), shown, len(names))
    return panel


def make_panels(
    subject: Subject,
    signal: Recorded,
    alarms: Sequence[Alarm] = (),
    threshold: Array | None = None,
    truth: Array | None = None,
) -> list[Panel]:
    """One panel; or for sensors of very different scales, one each."""
    panel = make_panel(subject, signal, alarms, threshold, truth)
    if subject.role == "input" and len(panel.curves) > 1 and _scales_differ(panel.curves):
        return panels_apart(subject.signal, signal, alarms)
    return [panel]


def panels_apart(
    name: str, data: Recorded, alarms: Sequence[Alarm], predicted: Array | None = None
) -> list[Panel]:
    """A panel for each channel of an input, in its own units, under any prediction of it."""
    names, table = _names(name, data), _table(data.rows)
    shown = list(range(len(names)))
    if len(names) > MOST_OF_MANY:
        shown = sorted(_most_telling(table, names, alarms, is_data=True))
    panels = []
    for index in shown:
        title = names[index] or next(iter(data.labels), name)
        curves = [Curve("" if predicted is None else "measured", table[:, index], DATA_COLOUR)]
        if predicted is not None:
            curves.insert(0, Curve("predicted", _table(predicted)[:, index], COLOURS[1]))
        note = f"{len(shown)} of {len(names)}" * (len(shown) < len(names) and index == shown[0])
        panels.append(Panel(Subject(title, "input"), curves, note, whole=name))
    return panels


def _add_threshold(panel: Panel, limits: Array, shown: list[int], width: int) -> None:
    """One line if all the elements share it, or else one each."""
    peak = max(np.fmax.reduce(curve.values, initial=0) for curve in panel.curves)
    least = min(np.fmin.reduce(curve.values, initial=0) for curve in panel.curves)
    sparse = _sparse(limits)
    is_shared = ((sparse == sparse[:, :1]) | np.isnan(sparse)).all()
    if is_shared or limits.shape[1] != width:
        panel.curves.append(Curve("threshold", limits[:, 0], BLACK, "threshold"))
    else:
        columns = zip(shown, COLOURS, strict=False)
        panel.curves += [Curve("threshold", limits[:, i], c, "threshold") for i, c in columns]
    positive = sparse[np.isfinite(sparse) & (sparse > 0)]
    if least >= 0 and positive.size and peak > LOGARITHMIC_ABOVE * np.median(positive):
        panel.floor = float(np.median(positive)) / 50


def _table(rows: Array) -> Array:
    return rows.reshape(len(rows), int(np.prod(rows.shape[1:])))


def _sparse(rows: Array) -> Array:
    """Enough rows to judge a scale by."""
    return rows[:: max(1, len(rows) // 5000)]


def _names(name: str, signal: Recorded) -> list[str]:
    shape, labels, short = signal.rows.shape[1:], signal.labels, name.rpartition(".")[2]
    if not shape:
        return [""]
    if len(labels) != shape[-1]:
        return [f"{short * short.isidentifier()}{list(index)}" for index in np.ndindex(shape)]
    return [
        f"{list(index[:-1])} {labels[index[-1]]}" if index[:-1] else labels[index[-1]]
        for index in np.ndindex(shape)
    ]


def _most_telling(
    table: Array, names: list[str], alarms: Sequence[Alarm], is_data: bool
) -> list[int]:
    """The elements that alarms name most, then those that move furthest.

    In that order, a blamed sensor has the same colour in every panel.
    """
    blamed = Counter(label for alarm in alarms[:1000] for label in alarm.labels)
    rows = table[start_up(len(table)) :]
    ends = np.array([np.fmin.reduce(rows, axis=0), np.fmax.reduce(rows, axis=0)])
    if is_data:
        levels, scales = np.array([_level_and_scale(column) for column in table.T]).T
        ends = (ends - levels) / scales
    reach = np.nan_to_num(np.abs(ends).max(axis=0))
    ranked = sorted(range(len(names)), key=lambda i: (-blamed[names[i]], -reach[i]))
    return ranked[:MOST_OF_MANY]


def _level_and_scale(values: Array) -> tuple[float, float]:
    """Of the first fifth of a record, which is the likeliest to be healthy."""
    early = _sparse(values[: max(10, len(values) // 5)])
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
        level, scale = np.nanmean(early), np.nanstd(early)
    return float(np.nan_to_num(level)), float(scale) if 0 < scale < np.inf else 1.0


def _scales_differ(curves: list[Curve]) -> bool:
    """Whether some of these sensors would be flat lines on an axis that holds them all."""
    levels, scales = np.array([_level_and_scale(curve.values) for curve in curves]).T
    return bool(np.ptp(levels) + scales.max() > 30 * scales.min())
