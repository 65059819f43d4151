"""A picture of a segmentation: the data under its fit, then each parameter against time."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from faultgraph.core.files import Destination
from faultgraph.data.recording import Floats, Recording
from faultgraph.segment.design import channels
from faultgraph.segment.result import Segmented
from faultgraph.view.figures import finished, new_figure
from faultgraph.view.gathering import time_axis
from faultgraph.view.thinning import BINS, thin

MOST_CHANNELS = 6
MOST_PARAMETERS = 6
LEVELS = ("mean", "counts", "pass_fail", "variance", "mean_variance")


def plot_segments(result: Segmented, recording: Recording, path: Destination | None) -> Figure:
    """A line, a level or a spread is drawn over the data; other models get a panel a parameter."""
    signals, fitted = channels(recording, "y"), result.fitted.reshape(recording.rows, -1)
    shown = sorted(_most_changed(result, [values for _, values in signals])[:MOST_CHANNELS])
    labels = result.labels[:MOST_PARAMETERS]
    if result.model in (*LEVELS, "trend") or result.fitted.ndim > 1:
        labels = []
    heights = [2.6 if len(shown) == 1 else 1.4] * len(shown) + [1.0] * len(labels)
    figure = new_figure(10, 1 + sum(heights), is_for_screen=False)
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    stamps, time_name = time_axis(recording, recording.rows)
    time = np.arange(recording.rows) if stamps is None else stamps
    edges = time[[0, *result.changes, -1]]
    for panel, index in zip(panels, shown, strict=False):
        (name, values), fit = signals[index], fitted[:, index]
        dots = {"linestyle": "", "marker": "|"} if result.model == "pass_fail" else {}
        _line(panel, time, values, color="0.6", linewidth=0.8, label="data", **dots)
        steps = "steps-post" if result.model in LEVELS else "default"
        _line(panel, time, fit, linewidth=0.8 if labels else 1.8, drawstyle=steps, label="fit")
        if "variance" in result.labels:
            _band(panel, result, edges, fit, index)
        panel.set_ylabel(name, parse_math=False)
    for index, (panel, label) in enumerate(zip(panels[len(shown) :], labels, strict=True)):
        panel.hlines(result.parameters[:, index], edges[:-1], edges[1:], "C0", linewidth=1.8)
        panel.set_ylabel(label, parse_math=False)
        panel.margins(y=0.2)
    for panel in panels:
        style = {"linewidth": 1.0 if len(edges) < 50 else 0.3, "zorder": 1, "label": "change"}
        panel.vlines(edges[1:-1], 0, 1, "C3", transform=panel.get_xaxis_transform(), **style)
        panel.spines[["top", "right"]].set_visible(False)
        panel.margins(x=0.005)
    some = f"\nThe {len(shown)} of {len(signals)} channels that change most"
    title = result.headline() + some * (len(shown) < len(signals))
    panels[0].set_title(title, loc="left", fontsize="medium")
    keys = {"ncols": 4, "frameon": False, "columnspacing": 1, "handlelength": 1.4}
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 0.98), **keys)
    panels[-1].set_xlabel(time_name, parse_math=False)
    if time.dtype.kind == "M":
        axis = panels[-1].xaxis
        axis.set_major_formatter(ConciseDateFormatter(axis.get_major_locator()))  # type: ignore[no-untyped-call]
    figure.align_ylabels()
    return finished(figure, path)


def _line(panel: Axes, time: Any, values: Floats, **style: Any) -> None:
    rows = thin(values, 2 * BINS)
    panel.plot(time[rows], values[rows], **style)


def _band(panel: Axes, result: Segmented, edges: Any, fit: Floats, channel: int) -> None:
    variances = result.parameters[:, result.labels.index("variance")]
    reach = 2 * np.sqrt(variances.reshape(len(variances), -1)[:, channel])
    means = np.array([np.fmax.reduce(fit[start:end]) for start, end in result.segments])
    low, high = (np.append(ends, ends[-1]) for ends in (means - reach, means + reach))
    look: dict[str, Any] = {"step": "post", "alpha": 0.2, "linewidth": 0, "zorder": 2.1}
    panel.fill_between(edges, low, high, label="± 2σ", **look)


def _most_changed(result: Segmented, signals: list[Floats]) -> list[int]:
    """The channels in order of what the changes add to their likelihood."""

    def gain(values: Floats) -> float:
        parts = [part[np.isfinite(part)] for part in np.split(values, result.changes)]
        whole = np.concatenate(parts).var() or 1.0
        ratios = [(len(part), part.var() / whole) for part in parts if len(part) > 1]
        return -sum(count * np.log(max(ratio, 1e-6)) for count, ratio in ratios)

    return sorted(range(len(signals)), key=lambda index: -gain(signals[index]))
