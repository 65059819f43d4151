"""`segment`: find where a model of a whole record changes."""

import warnings
from itertools import islice
from typing import Any

import numpy as np

from faultgraph.core.errors import DataError, FaultgraphWarning
from faultgraph.data.columns import Selectors
from faultgraph.segment.design import Design, build_design, read_inputs
from faultgraph.segment.finding import Finding
from faultgraph.segment.noise import fit_noise, schwarz
from faultgraph.segment.one_change import one_change_method
from faultgraph.segment.partition import by_count, penalised
from faultgraph.segment.result import Segmented, refitted
from faultgraph.segment.settings import (
    ONE_CHANGE,
    SPREAD_MODELS,
    Settings,
    base_model,
    check_settings,
)
from faultgraph.segment.spread import counting_model, spread_method, with_spread

_FEWEST_SHORT = 5
# A variance from fewer samples is near zero too often.
_LEAST_SIZES = {"variance": 5, "mean_variance": 10}


def segment(
    data: Any,
    method: str = "pelt",
    model: str = "mean",
    *,
    columns: Selectors | None = None,
    **settings: Any,
) -> Segmented:
    """Split a record where its model changes, and refit each segment by least squares.

    Rows with a missing value or lag are left out of the fit.

    Models, with their settings:

    - `mean` and `trend` (a level and a slope) read `y`.
    - `ar` (`na`) reads `y`, and `arx` (`na`, `nb`, `delay`) reads `u` as well.
    - `regression` reads `x` and `y`. These last three fit a constant unless `intercept=False`.
    - `variance`, `mean_variance`, `counts` and `pass_fail` read `y`, and are fitted by likelihood.

    Methods, with theirs. `noise` is the noise's standard deviation; by default it is estimated.

    - `pelt`: the exact minimum of the residual sum of squares plus `penalty` for each change,
      or the best fit with a given number of `changes`. No segment is shorter than `min_size`.
    - `milp`: the fewest changes that keep the mean absolute residual of every `window` samples
      within `bound`, by default what noise keeps with the probability `confidence`. With
      `bound="free"` it minimises changes + `weight` * bound. It stops after `time_limit` seconds.
      `window` may be any list of weights, or `decay` an exponential; `bound` has one a channel.
      `count="parameters"`, `drift`, `max_step` and `solver="highs"` pose the full programme.
    - `fused`: an l1 `penalty` on each parameter's steps, reweighted over some `passes`.
    - `likelihood`, `bayes`, `sign` and `rank`: the place of exactly one change in the mean.
    - `complexity`: the place of one change in an ARMA signal (`nc`, `rate`), for the model `ar`.

    Args:
        data: An array, a dict of arrays, a frame or a path.
        method: One of the methods above.
        model: One of the models above.
        columns: The column of each input, as in `{"y": "flow"}`.
        settings: Those of the model and of the method.

    Examples:
        >>> fg.segment([0.0] * 100 + [1.0] * 100).changes
        [100]
    """
    chosen = check_settings(method, model, settings)
    base = base_model(model)
    recording = read_inputs(data, base, columns)
    design = build_design(recording, base, chosen.na, chosen.nb, chosen.delay, chosen.intercept)
    result = refitted(design, _find(design, chosen), method)
    if model in SPREAD_MODELS:
        result = with_spread(result, design, model)
    for note in result.notes:
        warnings.warn(note, FaultgraphWarning, stacklevel=2)
    return result


def _find(design: Design, settings: Settings) -> Finding:
    # One sample fixes a mean. Any other model must be left a residual, or it would fit anything.
    least = _LEAST_SIZES.get(settings.model, 1) if design.model == "mean" else design.width + 1
    min_size = settings.min_size or least
    segments = 2 if settings.method in (*ONE_CHANGE, "complexity") else (settings.changes or 0) + 1
    if len(design) < max(segments * min_size, 2):
        need = f"{segments} segments" if segments > 1 else "a segment"
        need = f"{need} of at least {min_size}" if segments * min_size > 1 else "a change"
        raise DataError(
            f"The record is too short: it has {len(design)} of the {max(segments * min_size, 2)} "
            f"complete samples that {need} would need."
        )
    if settings.model in SPREAD_MODELS:
        return spread_method(design, settings, settings.model, min_size)
    if settings.method == "pelt":
        return _least_squares(design, settings, min_size)
    if design.y.shape[1] > 1 and settings.method != "milp":
        raise DataError(
            f"The method '{settings.method}' takes one channel of y, not {design.y.shape[1]}. "
            "Choose one, or use the method 'pelt'."
        )
    # These two import scipy, which takes longer than most segmentations.
    if settings.method == "milp":
        from faultgraph.segment.window_method import window_method

        return window_method(design, settings)
    if settings.method == "fused":
        from faultgraph.segment.fused import fused_method

        return fused_method(design, settings, min_size)
    if settings.method == "complexity":
        from faultgraph.segment.complexity import complexity_method

        return complexity_method(design, settings, min_size)
    return one_change_method(design, settings, min_size)


def _least_squares(design: Design, settings: Settings, min_size: int) -> Finding:
    phi, y, unit = design.phi, design.y, design.unit
    details: dict[str, float | str] = {"min_size": min_size}
    if settings.changes is not None:
        return Finding(next(islice(by_count(phi, y, min_size), settings.changes, None)), details)
    penalty = settings.penalty
    if settings.noise is not None:
        penalty = schwarz(phi, y.shape[1]) * settings.noise * settings.noise
    if penalty is not None:
        # No change can gain more than the whole sum of squares, which is at most y.size.
        changes = penalised(phi, y, min(penalty / unit / unit, 2.0 * y.size), min_size)
        return Finding(changes, {"penalty": penalty, **details})
    if design.model == "mean" and (model := counting_model(design)):
        return spread_method(design, settings, model, min_size)
    fit = fit_noise(phi, y, min_size)
    if y.shape[1] == 1:
        details["penalty"] = float(fit.penalties[0]) * unit * unit
        details["noise"] = float(np.sqrt(fit.variance[0])) * unit
    return Finding(fit.changes, details, notes=_crowding(fit.changes, len(y), min_size))


def _crowding(changes: list[int], length: int, min_size: int) -> list[str]:
    """Least squares fits outliers and bursts of noise with segments that are barely allowed."""
    sizes = np.diff([0, *changes, length])
    short = int(np.sum(sizes < 2 * min_size))
    if short < max(_FEWEST_SHORT, len(sizes) / 3):
        return []
    return [
        f"{short} of the {len(sizes)} segments are about as short as they may be, which usually "
        "means outliers or a noise level that varies. Raise 'min_size' or 'penalty', or set "
        "'changes'."
    ]
