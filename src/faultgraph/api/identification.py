"""`identify` as users call it: it warns, and its result can be drawn."""

from __future__ import annotations

import warnings
from functools import WRAPPER_ASSIGNMENTS, wraps
from typing import TYPE_CHECKING, Any

from faultgraph.core.errors import FaultgraphWarning
from faultgraph.core.files import Destination
from faultgraph.study.identification import identify as plain
from faultgraph.study.identification.result import Identified

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Identification(Identified):
    """What `identify` found. Printing it tells the model and how well it fits.

    Examples:
        >>> plant = fg.load("lasso_delay", faults=False).run(samples=400)
        >>> found = fg.identify({"u": plant["u"], "y": plant["y"]}, max_delay=5)
        >>> fg.load("rls_cusum", **found.params).params["delay"]
        2
    """

    def plot(self, path: Destination | None = None) -> Figure:
        """Plot the simulation over the measurement."""
        from faultgraph.view.model_fit import plot_fit

        return plot_fit(self, path)


@wraps(plain.identify, assigned=[name for name in WRAPPER_ASSIGNMENTS if name != "__module__"])
def identify(data: Any, **options: Any) -> Identification:
    found = Identification(**vars(plain.identify(data, **options)))
    for note in found.notes:
        warnings.warn(note, FaultgraphWarning, stacklevel=2)
    return found
