"""How the spacing of false alarms grows with a param, and where a calibration settled."""

import math

from matplotlib.figure import Figure

from faultgraph.core.files import Destination
from faultgraph.study.calibrated import Calibrated
from faultgraph.view.figures import finished, new_figure, plain
from faultgraph.view.panels import BLACK, COLOURS, DATA_COLOUR


def plot_calibration(found: Calibrated, path: Destination | None = None) -> Figure:
    figure = new_figure(7.5, 4, path is None)
    axes = figure.subplots()
    seen = {value: each for value, each in found.tried.items() if math.isfinite(each.value)}
    values = sorted(seen)
    spacings, lows, highs = ([seen[value][index] for value in values] for index in range(3))
    axes.vlines(values, lows, highs, DATA_COLOUR, alpha=0.35, linewidth=1)
    axes.plot(values, spacings, "o", color=DATA_COLOUR, markersize=4, label="tried")
    axes.axhline(found.target, color=BLACK, linestyle=(0, (6, 3)), linewidth=1, label="asked for")
    how = "extrapolated" if found.is_extrapolated else "found"
    axes.axvline(found.value, color=COLOURS[0], label=f"{how}: {found.value:.4g}")
    axes.axvspan(found.low, found.high, color=COLOURS[0], alpha=0.15, linewidth=0)
    axes.set(yscale="log", xlabel=plain(found.param), ylabel="samples between false alarms")
    axes.set_title("Bars and the band are 95% intervals.", loc="left", fontsize=9)
    axes.legend(frameon=False)
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    return finished(figure, path, plain(f"{found.graph.name} on {found.on}"))
