"""What a threshold trades: the delay, and the share detected, against the false-alarm rate."""

import math
from dataclasses import dataclass, field
from itertools import cycle
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultgraph.core.errors import UsageError
from faultgraph.core.files import Destination
from faultgraph.study.estimates import Estimate
from faultgraph.study.results import Scores, ScoreTable
from faultgraph.view.figures import finished, new_figure, plain
from faultgraph.view.panels import COLOURS

DASHES = ("-", "--", ":")
MOST_KEYS = len(DASHES) * len(COLOURS)


def plot_tradeoff(evaluation: ScoreTable, path: Destination | None = None) -> Figure:
    """A curve for each chain, along one swept param. Each value of the others gets its own."""
    rows = [row for row in evaluation.rows if row.detected and row.false_alarm_rate]
    if not rows:
        raise UsageError(
            "There is no delay to plot: that takes a chain with alarms, and a truth with changes."
        )
    swept = list(dict.fromkeys(name for row in rows for name in row.params))
    along = next((name for name in swept if "threshold" in name), swept[-1] if swept else "")
    curves = _curves(rows, along)
    figure = new_figure(10, 7, path is None)
    delays, shares = figure.subplots(2, sharex=True, height_ratios=(3, 2))
    nothing = _rate_axis(delays, shares, [r.false_alarm_rate for r in rows if r.false_alarm_rate])
    delays.set_ylim(0, 1.15 * max([row.delay.value for row in rows if row.delay] + [1]))
    delays.set_ylabel("mean delay of those detected, in samples")
    shares.set(ylim=(-4, 112), ylabel=f"% detected within {evaluation.windows.within}")

    above = _Panel(delays, "delay", 1, along, nothing)
    below = _Panel(shares, "detected", 100, along, nothing)
    styles = cycle({"color": colour, "linestyle": dash} for dash in DASHES for colour in COLOURS)
    keys = []
    for points, style in zip(curves.values(), styles, strict=False):
        above.draw(points, style)
        keys.append(below.draw(points, style))

    hint = "Lower left is better. Bars are 95% intervals."
    hint += f" Numbers are values of {plain(along, 30)}." if along else ""
    delays.set_title(hint, loc="left", fontsize=9)
    names = [plain(name, 48) for name in curves][:MOST_KEYS]
    columns = max(1, min(5, 110 // (6 + max(map(len, names)))))
    figure.legend(keys[:MOST_KEYS], names, loc="outside lower center", ncols=columns, frameon=False)
    return finished(figure, path, plain(evaluation.title, 90))


def _curves(rows: list[Scores], along: str) -> dict[str, list[Scores]]:
    curves: dict[str, list[Scores]] = {}
    for row in rows:
        others = [f"{name}={value}" for name, value in row.params.items() if name != along]
        curves.setdefault(" ".join([row.graph, *others]), []).append(row)
    for points in curves.values():
        if all(isinstance(row.params.get(along), int | float) for row in points):
            points.sort(key=lambda row: row.params[along])
    return curves


def _rate_axis(delays: Axes, shares: Axes, rates: list[Estimate]) -> float:
    """Lay out the logarithmic axis. Returns where a rate of zero is drawn, in a strip."""
    places = [rate.value or rate.high for rate in rates]
    left, right = min(places) / 4, max(places) * 4
    strip = (right / left) ** 0.04
    nothing = left / strip
    shares.set(xscale="log", xlim=(left, right), xlabel="false alarms per healthy sample")
    for axes in (delays, shares):
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    if not all(rate.value for rate in rates):
        shares.set_xlim(nothing / strip, right)
        for axes in (delays, shares):
            axes.axvspan(nothing / strip, left, color="#eef1f4", zorder=1.6)
        place = delays.get_xaxis_transform()
        delays.text(nothing, 0.02, "none seen", transform=place, ha="center", size=8)
    return float(nothing)


@dataclass
class _Panel:
    axes: Axes
    measure: str
    factor: float
    along: str
    nothing: float
    labelled: list[tuple[float, float]] = field(default_factory=list)

    def draw(self, rows: list[Scores], style: dict[str, Any]) -> Any:
        """One curve. Returns its line, for the legend."""
        xs, ys, bar = [], [], {"color": style["color"], "alpha": 0.35, "linewidth": 1}
        for row in rows:
            rate, found = row.false_alarm_rate, getattr(row, self.measure)
            if rate is None or found is None:
                continue
            x, (y, low, high) = rate.value or self.nothing, (self.factor * each for each in found)
            xs.append(x)
            ys.append(y)
            self.axes.plot([x, x], [low, high], **bar)
            if rate.value:
                self.axes.plot([rate.low, rate.high], [y, y], **bar)
            if self.along in row.params:
                self._label(str(row.params[self.along]), x, y, style["color"])
        return self.axes.plot(xs, ys, marker="o", markersize=5, zorder=3, **style)[0]

    def _label(self, text: str, x: float, y: float, colour: str) -> None:
        """A label that would run into another is left out."""
        across, up = (self.axes.transData + self.axes.transAxes.inverted()).transform((x, y))
        if all(math.hypot((across - a) / 0.03, (up - b) / 0.06) > 1 for a, b in self.labelled):
            self.labelled.append((across, up))
            place: dict[str, Any] = {
                "xytext": (-4, 5),
                "textcoords": "offset points",
                "ha": "right",
            }
            self.axes.annotate(plain(text, 12), (x, y), color=colour, size=8, **place)
