"""`evaluate` and `calibrate` as users call them: their results can be drawn, or run."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

from faultgraph.api.finishing import then
from faultgraph.api.graph import Graph
from faultgraph.core.files import Destination
from faultgraph.study import calibrated, calibration, evaluation, results

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Evaluation(results.ScoreTable):
    """A row for each chain and point of the sweep, then the oracles. It prints as a table.

    Examples:
        >>> sweep = {"threshold": [4, 9]}
        >>> scores = fg.evaluate("rls_cusum", "zheng_jumps", runs=20, sweep=sweep, oracle=False)
        >>> [row.label for row in scores.rows]
        ['rls_cusum threshold=4', 'rls_cusum threshold=9']
    """

    def plot(self, path: Destination | None = None) -> Figure:
        """Plot the delay, and the share detected, against the false-alarm rate.

        If the changes have names and nothing is swept, it plots the confusion matrices instead.
        """
        from faultgraph.view.tradeoff import plot_tradeoff

        if any(row.confusion for row in self.rows) and not any(row.params for row in self.rows):
            return self.plot_confusion(path)
        return plot_tradeoff(self, path)

    def plot_confusion(self, path: Destination | None = None) -> Figure:
        """Plot what each chain called each kind of change."""
        from faultgraph.view.confusion import plot_confusion

        return plot_confusion(self, path)

    def report(self, path: Destination, *, command: str | None = None) -> None:
        """Write one HTML file: the scores, the graphs, and the `command` that repeats them."""
        from faultgraph.view.scores import write_scores

        write_scores(self, path, command)

    def _repr_html_(self) -> str:
        from faultgraph.view.notebook import show_scores

        return show_scores(self, self.plot)


class Calibration(calibrated.Calibrated):
    """What `calibrate` found. Printing it tells the value, how sure it is, and how it was found.

    Examples:
        >>> found = fg.calibrate("rls_cusum", "zheng_jumps", false_alarm_every=200, runs=2)
        >>> found.save("tuned.yaml")
        >>> fg.load("tuned.yaml").params["threshold"] == found.value
        True
    """

    graph: Graph

    def plot(self, path: Destination | None = None) -> Figure:
        """Plot the spacing of false alarms at each value that was tried, and the answer."""
        from faultgraph.view.calibration_curve import plot_calibration

        return plot_calibration(self, path)

    def _repr_html_(self) -> str:
        from faultgraph.view.notebook import show_calibration

        return show_calibration(self)


evaluate = then(evaluation.evaluate, lambda found: Evaluation(**vars(found)))
calibrate = then(
    calibration.calibrate,
    lambda found: Calibration(**vars(replace(found, graph=Graph.open(found.graph)))),
)
