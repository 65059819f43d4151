"""Advice on a run that would otherwise fail in silence."""

import math

import numpy as np

from faultgraph.core.durations import format_duration
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import forms_of
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.flat import STAMP

FEWEST_ROWS, MOST_ROWS = 50, 2000
STEPS_AGREE = 1.25
"""Within this factor, uneven stamps may still mean the stated step."""
NEEDS_CONSTANT = 5
"""From this ratio of level to swing, a model with no constant hides changes in its error."""
TOO_FAR = 2e4
"""From this ratio, a recursive estimator takes the signal for a constant, and stops learning."""


def advise(graph: Blueprint, data: Recording) -> list[str]:
    return [*_about_step(graph, data), *_about_offsets(graph, data)]


def _about_step(graph: Blueprint, data: Recording) -> list[str]:
    """Tell of stamps that keep another step than the stated one, which sizes every window."""
    stated = graph.stated_step
    found = stated and getattr(forms_of(data).get(STAMP), "step", None)
    if not stated or not found or 1 / STEPS_AGREE < found / stated < STEPS_AGREE:
        return []
    return [
        f"{graph.name} has a sampling_time of {format_duration(stated)}, but the data's stamps are "
        f"{format_duration(found)} apart. Durations count samples by the first, and `time` and "
        "`dt` follow the second. Set the param sampling_time, or check the unit of the stamps."
    ]


def _about_offsets(graph: Blueprint, data: Recording) -> list[str]:
    """Tell of an offset that the graph's model cannot take."""
    if "intercept" not in graph.document.params:
        return []
    params = graph.params
    is_recursive = "na" in params
    is_unset = params["intercept"] is False and "intercept" not in graph.recipe.params
    if not (is_recursive or is_unset):
        return []
    offsets = _offsets(data)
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


@np.errstate(all="ignore")
def _offsets(data: Recording) -> list[tuple[float, str, float]]:
    """Of each column that moves far from zero: level over swing, name and level."""
    offsets = []
    for port, values in data.values.items():
        columns = values[:MOST_ROWS].T if values.ndim > 1 else [values[:MOST_ROWS]]
        for j, known in enumerate(columns):
            # On a short run, numpy's `mean` and `std` would outlast the loop.
            if not math.isfinite(total := np.add.reduce(known)):
                known = known[np.isfinite(known)]
                total = known.sum()
            if len(known) < FEWEST_ROWS:
                continue
            level = total / len(known)
            deviations = known - level
            swing = math.sqrt(deviations.dot(deviations) / len(known))
            if abs(level) > NEEDS_CONSTANT * swing and known.min() < known.max():
                name = data.labels[port][j] if port in data.labels else f"{port}[{j}]"
                offsets.append((abs(level) / swing, name if values.ndim > 1 else port, level))
    return offsets
