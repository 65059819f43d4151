"""How an identified model fits: its simulation over the measurement, and what is left."""

import numpy as np
from matplotlib.figure import Figure

from faultgraph.core.files import Destination
from faultgraph.study.identification.result import Identified
from faultgraph.view.figures import finished, new_figure
from faultgraph.view.panels import COLOURS
from faultgraph.view.thinning import BINS, thin


def plot_fit(found: Identified, path: Destination | None = None) -> Figure:
    figure = new_figure(10, 5.5, path is None)
    above, below = figure.subplots(2, sharex=True, height_ratios=(2, 1))
    curves = (
        (above, found.measured, "measured", "#9aa4b0"),
        (above, found.simulated, "simulated from the input alone", COLOURS[0]),
        (below, found.measured - found.simulated, None, COLOURS[1]),
    )
    for axes, values, label, colour in curves:
        rows = thin(values, BINS)
        is_sparse = np.isnan(values).mean() > 0.3  # a lone reading draws no line
        style = {"marker": "." * bool(is_sparse), "markersize": 3, "linewidth": 1}
        axes.plot(rows, values[rows], color=colour, label=label, **style)
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
    # A model that runs away must not flatten the measurement.
    low, high = np.nanmin(found.measured), np.nanmax(found.measured)
    above.set(ylabel="y", ylim=(low - 0.15 * (high - low), high + 0.15 * (high - low)))
    below.set(ylabel="difference", xlabel="sample")
    title = f"na = {found.na}, nb = {found.nb}, delay = {found.delay}: fit {found.fit:.1f}%"
    figure.legend(loc="outside upper right", ncols=2, frameon=False)
    return finished(figure, path, title)
