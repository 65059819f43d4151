"""A picture of a segmentation: the data under its fit, then each parameter against time."""

from io import BytesIO
from typing import Any, Protocol

import numpy as np
from matplotlib.dates import ConciseDateFormatter
from matplotlib.figure import Figure

from faultgraph.core.files import Destination, check_destination, write
from faultgraph.data.recording import Floats, Recording
from faultgraph.segment.design import channels

_MOST_CHANNELS = 6
_MOST_PARAMETERS = 6
_COLUMNS = 2000
_LEVELS = ("mean", "counts", "pass_fail")
_FORMATS = ("png", "svg", "pdf", "jpg", "jpeg")


class Fit(Protocol):
    """What is drawn of a segmentation."""

    @property
    def model(self) -> str: ...
    @property
    def changes(self) -> list[int]: ...
    @property
    def labels(self) -> list[str]: ...
    @property
    def parameters(self) -> Floats: ...
    @property
    def fitted(self) -> Floats: ...
    def headline(self) -> str: ...


def draw(result: Fit, recording: Recording, path: Destination | None) -> Figure:
    """A line or a level is drawn over the data; any other model gets a panel a parameter."""
    signals = channels(recording, "y")[:_MOST_CHANNELS]
    labels = result.labels[:_MOST_PARAMETERS]
    if result.model in (*_LEVELS, "trend") or result.fitted.ndim > 1:
        labels = []
    heights = [2.6 if len(signals) == 1 else 1.6] * len(signals) + [1.0] * len(labels)
    figure = Figure(figsize=(10, 1 + sum(heights)), layout="constrained")
    panels = figure.subplots(len(heights), sharex=True, squeeze=False, height_ratios=heights)[:, 0]
    time, time_name = _time_axis(recording)
    fitted = result.fitted.reshape(recording.rows, -1)
    for index, (name, values) in enumerate(signals):
        panels[index].plot(*_thinned(time, values), color="0.6", linewidth=0.8, label="data")
        panels[index].plot(
            *_thinned(time, fitted[:, index]),
            linewidth=0.8 if labels else 1.8,
            drawstyle="steps-post" if result.model in (*_LEVELS, "mean_variance") else "default",
            label="fit",
        )
        panels[index].set_ylabel(name, parse_math=False)
    edges = time[[0, *result.changes, -1]]
    for index, (panel, label) in enumerate(zip(panels[len(signals) :], labels, strict=True)):
        panel.hlines(result.parameters[:, index], edges[:-1], edges[1:], "C0", linewidth=1.8)
        panel.set_ylabel(label, parse_math=False)
        panel.margins(y=0.2)
    for panel in panels:
        style = {"linewidth": 1.0 if len(edges) < 50 else 0.3, "zorder": 1, "label": "change"}
        panel.vlines(edges[1:-1], 0, 1, "C3", transform=panel.get_xaxis_transform(), **style)
        panel.spines[["top", "right"]].set_visible(False)
        panel.margins(x=0.005)
    panels[0].set_title(result.headline(), loc="left", fontsize="medium")
    panels[0].legend(loc="lower right", bbox_to_anchor=(1, 0.98), ncols=3, frameon=False)
    panels[-1].set_xlabel(time_name, parse_math=False)
    if time.dtype.kind == "M":
        axis = panels[-1].xaxis
        axis.set_major_formatter(ConciseDateFormatter(axis.get_major_locator()))  # type: ignore[no-untyped-call]
    figure.align_ylabels()
    if path is not None:
        _save(figure, path)
    return figure


def _save(figure: Figure, path: Destination) -> None:
    file = BytesIO()
    figure.savefig(file, format=check_destination(path, _FORMATS), dpi=110)
    write(path, file.getvalue())


def _time_axis(recording: Recording) -> tuple[Any, str]:
    """The data's own time if it rises throughout, and otherwise the sample number."""
    if recording.times is not None:
        stamps = np.asarray(recording.times)
        if stamps.dtype.kind in "iufM" and (stamps[1:] > stamps[:-1]).all():
            return stamps, str(recording.time_name)
    return np.arange(recording.rows), "sample"


def _thinned(time: Any, values: Floats) -> tuple[Any, Floats]:
    """A long signal as the least and the greatest value in each column of pixels."""
    if len(values) <= 4 * _COLUMNS:
        return time, values
    starts = np.linspace(0, len(values), _COLUMNS, endpoint=False).astype(int)
    extremes = np.column_stack([np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)])
    return np.repeat(time[starts], 2), extremes.ravel()
