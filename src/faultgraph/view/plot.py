"""The picture of a run: stacked panels on one time axis."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib import dates
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from faultgraph.core.files import Destination, check_destination
from faultgraph.core.wording import counted
from faultgraph.view.figures import FORMATS, finished, new_figure, plain
from faultgraph.view.gathering import Picture, Run, gather
from faultgraph.view.panels import ALARM_COLOUR, BLACK, Panel, start_up
from faultgraph.view.spectrogram import Spectrogram
from faultgraph.view.thinning import BINS, thin, without_infinities

STYLES: dict[str, dict[str, Any]] = {
    "signal": {},
    "truth": {"linewidth": 1.1, "linestyle": (0, (3, 2))},
    "threshold": {"linewidth": 1.1, "linestyle": (0, (6, 3)), "zorder": 3},
}
MARKS: dict[str, dict[str, Any]] = {
    "true change": {"color": BLACK, "linewidth": 4, "alpha": 0.14},
    "onset": {"color": ALARM_COLOUR, "linewidth": 1.1, "linestyle": (0, (1, 1.8))},
    "alarm": {"color": ALARM_COLOUR, "linewidth": 1.0},
}
SHADE: dict[str, Any] = {"facecolor": ALARM_COLOUR, "alpha": 0.1, "label": "standing"}
MANY_MARKS = 60
WIDEST_RATIO = 1e20
LETTERS_A_LINE = 135
LONGEST_KEY = 40


def check_plot(path: Destination) -> None:
    """Refuse a path before a long run, not after it."""
    check_destination(path, FORMATS)


def plot(
    run: Run,
    path: Destination | None = None,
    *,
    signals: Sequence[str] | None = None,
    truth: Run | None = None,
) -> Figure:
    """Plot the data, the outputs and each statistic against its threshold, or the given signals."""
    if path is not None:
        check_plot(path)
    picture = gather(run, signals, truth)
    heights = [_height(panel) for panel in picture.panels]
    figure = new_figure(11, 1.0 + sum(heights) + 0.3 * len(heights), path is None)
    rows = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    time = picture.times
    time = np.arange(picture.samples) + picture.first_sample if time is None else time
    for axes, panel in zip(rows, picture.panels, strict=True):
        if panel.image:
            _paint(axes, panel.image, time)
        _draw(axes, panel, time, 0 if picture.first_sample else start_up(picture.samples))
    keys = [*_mark(list(rows), picture, time), *_shade(list(rows), picture, time)]
    if time.dtype.kind == "M":
        rows[-1].xaxis.set_major_formatter(
            dates.ConciseDateFormatter(rows[-1].xaxis.get_major_locator())  # type: ignore[no-untyped-call]
        )
    if picture.samples > 1:
        rows[-1].set_xlim(time[0], time[-1])
    rows[-1].set_xlabel(plain(picture.time_name))
    title = f"{plain(run.graph.name)}: {picture.samples:,} samples"
    title += f", {counted(len(picture.alarms), 'alarm')}" if run.graph.document.alarms else ""
    if keys:
        figure.legend(handles=keys, loc="upper right", ncols=4, frameon=False, borderaxespad=0)
    return finished(figure, path, title)


def _height(panel: Panel) -> float:
    signals = sum(curve.style == "signal" for curve in panel.curves)
    if any(curve.label == "measured" for curve in panel.curves):
        return 1.3
    return 2.0 if panel.image or (signals > 1 and panel.subject.role != "statistic") else 1.1


def _paint(axes: Axes, image: Spectrogram, time: Any) -> None:
    half = (image.frequencies[1] - image.frequencies[0]) / 2
    edges = (
        time[np.append(image.rows, -1)],
        np.append(image.frequencies - half, image.frequencies[-1] + half),
    )
    low, high = image.limits
    axes.pcolormesh(*edges, image.decibels, vmin=low, vmax=high, cmap="viridis", rasterized=True)


def _draw(axes: Axes, panel: Panel, time: Any, settled: int) -> None:
    keys: dict[str, Line2D] = {}
    low, high = np.inf, -np.inf
    for order, curve in enumerate(panel.curves):
        rows = thin(curve.values, BINS)
        values = without_infinities(curve.values[rows])
        if panel.floor is not None:
            values = np.clip(values, panel.floor, 10 * WIDEST_RATIO * panel.floor)
        style = STYLES[curve.style]
        if curve.style == "signal":
            style = {"linewidth": 0.75 if len(rows) > 600 else 1.1, "zorder": 2 - order / 100}
        is_known = np.pad(~np.isnan(values), 1)
        lone = is_known[1:-1] & ~is_known[:-2] & ~is_known[2:]
        dots = {"marker": ".", "markersize": 3, "markevery": lone} if lone.any() else {}
        axes.plot(time[rows], values, color=curve.colour, label=plain(curve.label), **style, **dots)
        if curve.label:
            colour = curve.colour if curve.style == "signal" else BLACK
            key = {"linewidth": 2} | STYLES[curve.style]
            keys[curve.label] = Line2D([], [], color=colour)
            keys[curve.label].update(key)
        # An estimate's first guesses may run off the scale. The data's never do.
        late = without_infinities(curve.values[settled * (panel.subject.role == "output") :])
        low, high = np.fmin.reduce(late, initial=low), np.fmax.reduce(late, initial=high)
    if panel.floor is not None:
        axes.set_yscale("log")
        axes.set_ylim(panel.floor, min(max(high, panel.floor) * 2, panel.floor * WIDEST_RATIO))
        axes.minorticks_off()
    elif low < high:
        axes.set_ylim(low - 0.07 * (high - low), high + 0.07 * (high - low))
    # On the axis itself, a common factor or offset would run into the title.
    axes.yaxis.get_offset_text().set_horizontalalignment("right")
    title = plain(panel.subject.signal) + (f"  ({panel.note})" if panel.note else "")
    axes.set_title(f" {title}", loc="left", fontsize=10, pad=4, y=1)
    # Long labels take more rows, as cut short they might all read the same.
    columns = (LETTERS_A_LINE - len(title)) // (
        6 + min(max(map(len, keys), default=0), LONGEST_KEY)
    )
    axes.legend(
        keys.values(),
        [plain(label, LONGEST_KEY) for label in keys],
        loc="lower right",
        bbox_to_anchor=(1, 1),
        ncols=max(1, columns),
        labelspacing=0.2,
        fontsize=9,
        frameon=False,
        borderaxespad=0,
        borderpad=0.1,
        columnspacing=1.1,
        handlelength=1.6,
        handletextpad=0.4,
    )
    axes.spines[["top", "right"]].set_visible(False)
    axes.tick_params(labelsize=9)
    axes.grid(axis="y", color="#e9edf1", linewidth=0.7)
    axes.set_axisbelow(True)


def _mark(rows: Sequence[Axes], picture: Picture, time: Any) -> list[Line2D]:
    """Upright lines through all the panels. Where they would hide the curves, short ticks."""
    samples = {
        "true change": picture.changes,
        "onset": [alarm.onset for alarm in picture.alarms if alarm.onset is not None],
        "alarm": [alarm.sample for alarm in picture.alarms],
    }
    keys = []
    for name, style in MARKS.items():
        at = np.array(samples[name], dtype=float) - picture.first_sample
        at = at[(at >= 0) & (at < picture.samples)].astype(int)
        at = at[np.unique(at * BINS // picture.samples, return_index=True)[1]]
        if not len(at):
            continue
        bottom = 0.88 if len(at) > MANY_MARKS else 0
        for axes, panel in zip(rows, picture.panels, strict=True):
            # Over the data, which may be dense, but under the spikes that raised the alarm.
            order, place = 2.5 if panel.subject.role == "input" else 1.5, axes.get_xaxis_transform()
            axes.vlines(time[at], bottom, 1, transform=place, zorder=order, label=name, **style)
        keys.append(Line2D([], [], label=name, **style))
    return keys[::-1]


def _shade(rows: Sequence[Axes], picture: Picture, time: Any) -> list[Patch]:
    if not picture.spans:
        return []
    ends = time[np.array(picture.spans)]
    ends = dates.date2num(ends) if time.dtype.kind == "M" else ends  # type: ignore[no-untyped-call]
    bars = [(start, end - start) for start, end in ends]
    for axes in rows:
        axes.broken_barh(bars, (0, 1), transform=axes.get_xaxis_transform(), zorder=0.5, **SHADE)
    return [Patch(**SHADE)]
