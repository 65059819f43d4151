"""The confusion matrices of an evaluation, as a picture."""

import math

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from faultgraph.core.errors import UsageError
from faultgraph.core.files import Destination
from faultgraph.study.confusion import Confusion
from faultgraph.study.results import MOST_MATRICES, ScoreTable
from faultgraph.view.figures import finished, new_figure, plain

CELL = 0.48
"""Inches."""
RIGHT, WRONG = (0.17, 0.38, 0.60), (0.71, 0.14, 0.14)


def plot_confusion(evaluation: ScoreTable, path: Destination | None = None) -> Figure:
    """A panel for each row of the table. A cell is as dark as its share of that change."""
    found = [(row.label, row.confusion) for row in evaluation.rows if row.confusion][:MOST_MATRICES]
    if not found:
        raise UsageError(
            "There is no confusion matrix: that takes a scenario whose changes have names, and a "
            "chain whose alarms have a `kind`."
        )
    across = min(len(found), 3)
    down = math.ceil(len(found) / across)
    width = max(5.0, 1.8 + CELL * max(len(matrix.kinds) for _, matrix in found))
    height = 1.9 + CELL * max(len(matrix.changes) for _, matrix in found)
    figure = new_figure(across * width, down * height, path is None)
    for number, (label, matrix) in enumerate(found):
        axes = figure.add_subplot(down, across, number + 1)
        axes.set_title(plain(label, 50), loc="left", fontsize=10)
        _draw(axes, matrix)
    return finished(figure, path, plain(evaluation.title, 90))


def _draw(axes: Axes, matrix: Confusion) -> None:
    counts = np.array(matrix.counts)
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), 1)
    colours = np.where(np.eye(*counts.shape, dtype=np.bool_)[..., None], RIGHT, WRONG)
    # Even one mistake in a thousand is tinted.
    axes.imshow(np.dstack([colours, np.where(counts, 0.15 + 0.85 * shares, 0.0)]))
    for row, column in np.argwhere(counts):
        ink = "white" if shares[row, column] > 0.5 else "black"
        axes.text(column, row, str(counts[row, column]), ha="center", va="center", color=ink)
    kinds, changes = (
        [plain(name, 20) for name in names] for names in (matrix.kinds, matrix.changes)
    )
    axes.set_xticks(range(len(kinds)), kinds, rotation=40, ha="right", rotation_mode="anchor")
    axes.set_yticks(range(len(changes)), changes)
    axes.set_xticks(np.arange(len(kinds)) - 0.5, minor=True)
    axes.set_yticks(np.arange(len(changes)) - 0.5, minor=True)
    axes.tick_params(which="minor", length=0)
    axes.grid(which="minor", color="#e9edf1")
    axes.set(xlabel="named", ylabel="true")
