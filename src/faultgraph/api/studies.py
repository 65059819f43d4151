"""`evaluate` and `calibrate` as users call them: their results can be drawn, or run."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace
from functools import WRAPPER_ASSIGNMENTS, wraps
from typing import TYPE_CHECKING, ParamSpec, TypeVar

from faultgraph.api.graph import Graph
from faultgraph.core.files import Destination
from faultgraph.study import calibrated, calibration, evaluation, results

if TYPE_CHECKING:
    from matplotlib.figure import Figure

Arguments = ParamSpec("Arguments")
Plain = TypeVar("Plain")
Rich = TypeVar("Rich")


class Evaluation(results.ScoreTable):
    """A row for each chain and point of the sweep, then the oracles. It prints as a table."""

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


class Calibration(calibrated.Calibrated):
    """Printing it tells the value, how sure it is, and how it was found."""

    graph: Graph


def _then(
    study: Callable[Arguments, Plain], finish: Callable[[Plain], Rich]
) -> Callable[Arguments, Rich]:
    @wraps(study, assigned=[name for name in WRAPPER_ASSIGNMENTS if name != "__module__"])
    def finished(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Rich:
        return finish(study(*arguments, **keywords))

    return finished


evaluate = _then(evaluation.evaluate, lambda found: Evaluation(**vars(found)))
calibrate = _then(
    calibration.calibrate,
    lambda found: Calibration(**vars(replace(found, graph=Graph.open(found.graph)))),
)
