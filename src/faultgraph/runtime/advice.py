"""Advice on a run that would otherwise fail in silence."""

from collections.abc import Iterator

import numpy as np

from faultgraph.data.recording import Recording
from faultgraph.graph.blueprint import Blueprint

FEWEST_ROWS, MOST_ROWS = 50, 2000
NEEDS_CONSTANT = 5
"""From this ratio of level to swing, a model with no constant hides changes in its error."""
TOO_FAR = 2e4
"""From this ratio, a recursive estimator takes the signal for a constant, and stops learning."""


def advise(graph: Blueprint, data: Recording) -> list[str]:
    """Tell of an offset that the graph's model cannot take."""
    params = graph.params
    is_recursive = "intercept" in params and "na" in params
    is_unset = params.get("intercept") is False and "intercept" not in graph.recipe.params
    if not (is_recursive or is_unset):
        return []
    offsets = list(_offsets(data))
    ratio, name, level = max(offsets, default=(0.0, "", 0.0))
    is_plant = {"u", "y"} <= graph.inputs.keys()
    if is_recursive and ratio > TOO_FAR and "y_level" not in params:  # as `identify` writes
        others = " `faultgraph identify` writes a chain that does, and plant_monitor needs no help."
        return [
            f"{name} stays near {level:.6g}, which is {ratio:.0e} times its swing. That offset "
            f"is too large for {graph.name}, whose model will be wrong. Subtract it."
            + others
            * is_plant
        ]
    if is_unset and offsets:
        _, name, level = offsets[0]
        others = " `faultgraph identify` finds such settings, and plant_monitor needs none."
        return [
            f"{name} stays near {level:.4g}, but {graph.name} fits no constant, so it may miss "
            "changes. Set the param intercept=true, or intercept=false if there is no offset."
            + others
            * is_plant
        ]
    return []


def _offsets(data: Recording) -> Iterator[tuple[float, str, float]]:
    """Of each column that moves far from zero: level over swing, name and level."""
    for port, values in data.values.items():
        columns = values[:MOST_ROWS].T if values.ndim > 1 else [values[:MOST_ROWS]]
        for j, column in enumerate(columns):
            known = column[np.isfinite(column)]
            if len(known) < FEWEST_ROWS:
                continue
            # On a short run, numpy's `mean` and `std` would outlast the loop.
            with np.errstate(all="ignore"):
                level = known.sum() / len(known)
                swing = np.sqrt(np.square(known - level).sum() / len(known))
            if abs(level) > NEEDS_CONSTANT * swing and known.min() < known.max():
                name = data.labels[port][j] if port in data.labels else f"{port}[{j}]"
                yield abs(level) / swing, name if values.ndim > 1 else port, level
