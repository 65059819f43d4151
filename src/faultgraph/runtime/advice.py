"""Advice on a run that would otherwise fail in silence."""

import numpy as np

from faultgraph.data.recording import Recording
from faultgraph.graph.blueprint import Blueprint

FEWEST_ROWS, MOST_ROWS = 50, 2000
LEVEL_OVER_SWING = 5


def advise(graph: Blueprint, data: Recording) -> list[str]:
    """A model with no constant fits an offset so badly that changes hide in its error."""
    if graph.params.get("intercept") is not False or "intercept" in graph.recipe.params:
        return []
    for name, column in data.values.items():
        first = column[:MOST_ROWS]
        known = first[np.isfinite(first)]
        if column.ndim > 1 or len(known) < FEWEST_ROWS:
            continue
        # Every run comes here, and on a short one numpy's `mean` and `std` would outlast the loop.
        with np.errstate(all="ignore"):
            level = known.sum() / len(known)
            swing = np.sqrt(np.square(known - level).sum() / len(known))
        if abs(level) > LEVEL_OVER_SWING * swing and known.min() < known.max():
            return [
                f"{name} stays near {level:.4g}, but {graph.name} fits no constant, so it may miss "
                "changes. Set the param intercept=true, or intercept=false if there is no offset."
            ]
    return []
