"""`segment` as users call it: its result can be drawn."""

from __future__ import annotations

from typing import TYPE_CHECKING

from faultgraph.api.finishing import then
from faultgraph.core.files import Destination
from faultgraph.segment import segmentation
from faultgraph.segment.result import Segmented

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Segmentation(Segmented):
    """What `segment` found. Where `y` has several channels, the arrays gain a last axis.

    Examples:
        >>> found = fg.segment("examples/data/nile.csv")
        >>> found.times, found.parameters.round().tolist()
        ([1899], [[1098.0], [850.0]])
    """

    def plot(self, path: Destination | None = None) -> Figure:
        """Draw the data, the fit, the changes and the parameters; save that if a path is given."""
        from faultgraph.view.segments import plot_segments

        return plot_segments(self, self._recording, path)

    def _repr_html_(self) -> str:
        from faultgraph.view.notebook import show_segments

        return show_segments(self, self.plot)


segment = then(segmentation.segment, lambda found: Segmentation(**vars(found)))
