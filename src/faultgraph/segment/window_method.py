"""The `milp` method: the fewest changes that leave a residual as small as noise.

Salehpour, Johansson and Gustafsson bound the residual in the window norm. The bound is either
fixed, or free and paid for at `weight` changes a unit. All solvers here see y in units of the
noise's standard deviation.
"""

import contextlib
import math
import time

import numpy as np

from faultgraph.core.errors import DataError, UsageError
from faultgraph.data.recording import Floats
from faultgraph.segment.design import Design
from faultgraph.segment.finding import Finding
from faultgraph.segment.noise import fit_noise
from faultgraph.segment.partition import refit
from faultgraph.segment.settings import Settings
from faultgraph.segment.window_norm import (
    GaveUp,
    NormFitter,
    Window,
    noise_bound,
    weights_of,
    window_means,
)
from faultgraph.segment.window_programme import Programme, Solution, solve
from faultgraph.segment.window_search import WindowSearch

# Below this share of the signal's size, noise is lost in the tolerances of HiGHS.
_LEAST_NOISE = 1e-4
# The default for `max_step`, in ranges of y for a regressor of unit size.
_STEP_RANGES = 10
# An exponential window is cut off where it has fallen to this share.
_FADED = 1e-6


def window_method(design: Design, settings: Settings) -> Finding:
    """Solve by search where that is equivalent, and otherwise as a MILP."""
    guess = fit_noise(design.phi, design.y, design.width + (design.width > 1))
    noises = np.maximum(np.sqrt(guess.variance), _LEAST_NOISE) * design.unit
    noises = np.full_like(noises, settings.noise) if settings.noise else noises
    if isinstance(settings.bound, tuple | float) and len(noises) > 1:
        noises = _bounds(settings, len(noises)) * np.min(noises / _bounds(settings, len(noises)))
    noise = float(noises[0])
    scale = max(noise / design.unit, _LEAST_NOISE)
    problem = _pose(design, settings, noises, scale)
    deadline = time.monotonic() + settings.time_limit
    by_programme = problem.by_parameter or settings.drift > 0 or settings.max_step is not None
    if by_programme and settings.solver == "search":
        raise UsageError(
            "The search cannot count parameters or honour 'drift' or 'max_step'. "
            "Leave them out, or use the solver 'highs'."
        )
    if len(noises) > 1 and (by_programme or settings.solver == "highs"):
        raise UsageError(
            "Several channels are solved by search, so leave out 'count', 'drift', 'max_step' and "
            "'solver', or choose one channel."
        )
    if by_programme or settings.solver == "highs":
        finding = _by_programme(problem, deadline, guess.changes)
        if finding.proved and not by_programme:
            search = WindowSearch(NormFitter(problem.phi, problem.y, problem.window), guess.changes)
            search.changes = finding.changes
            _polish(problem, search, deadline)
            finding.changes = search.changes
            finding.details["norm"] = _norm(problem, finding.changes)
    else:
        finding = _by_search(problem, deadline, guess.changes, settings.solver == "auto")

    unit = scale * design.unit
    norm = float(finding.details["norm"])
    finding.details.update(norm=norm * unit, window=len(weights_of(problem.window)), noise=noise)
    if problem.bound is None:
        objective = float(finding.details["count"]) + problem.weight * norm
        finding.details.update(weight=problem.weight / unit, objective=objective)
    else:
        finding.details.update(bound=problem.bound * unit)
        if norm > problem.bound * (1 + 1e-4) + 1e-4:
            finding.notes.append("These changes are not known to keep the bound.")
    if not finding.proved:
        finding.notes.insert(
            0,
            f"Not proved optimal: the solver stopped (time limit {settings.time_limit:g} s). "
            "Raise 'time_limit', loosen the bound, or use the method 'pelt'.",
        )
    if finding.theta is not None:
        finding.theta *= scale
    return finding


def _bounds(settings: Settings, channels: int) -> Floats:
    bounds = np.atleast_1d(np.array(settings.bound, dtype=np.float64))
    if len(bounds) not in (1, channels):
        raise UsageError(f"Give one 'bound', or one for each of y's {channels} channels.")
    return np.broadcast_to(bounds, channels)


def _window(settings: Settings, length: int) -> Window:
    if settings.decay is not None:
        lags = min(math.ceil(math.log(_FADED) / math.log(settings.decay)), length)
        return (1 - settings.decay) * settings.decay ** np.arange(lags, dtype=np.float64)
    if isinstance(settings.window, tuple):
        return np.array(settings.window)
    if settings.window > length:
        raise DataError(
            f"The record is too short: {length} complete samples for a window of "
            f"{settings.window}. Choose a smaller 'window'."
        )
    return settings.window


def _pose(design: Design, settings: Settings, noises: Floats, scale: float) -> Programme:
    """Every channel is brought to the first one's noise or bound, so that one bound serves all."""
    unit, noise = scale * design.unit, float(noises[0])
    y, window = design.y / scale * (noise / noises), _window(settings, len(design))
    bound = None
    if isinstance(settings.bound, tuple | float):
        bound = float(_bounds(settings, len(noises))[0]) / unit
    elif settings.bound is None and settings.weight is None:
        bound = noise * noise_bound(len(y), window, settings.confidence ** (1 / len(noises))) / unit
    blind = np.where(design.phi.any(axis=1), 0.0, y.T)
    if bound is not None and (least := window_means(blind, window).max()) > bound:
        raise DataError(
            f"No parameters can keep the bound {bound * unit:.4g}: where all regressors are "
            f"zero, y alone has the norm {least * unit:.4g}. Raise 'bound', or fit an intercept."
        )
    per_unit = np.abs(design.phi_scaling.size) / unit
    max_step = np.full(design.width, np.ptp(y) * (1 if design.model == "mean" else _STEP_RANGES))
    return Programme(
        design.phi,
        y,
        window,
        bound,
        weight=(settings.weight or 3 / noise) * unit,
        max_step=max_step + 1 if settings.max_step is None else settings.max_step * per_unit,
        drift=settings.drift * per_unit,
        by_parameter=settings.count == "parameters" and design.width > 1,
    )


def _by_search(problem: Programme, deadline: float, guess: list[int], fall_back: bool) -> Finding:
    fitter = NormFitter(problem.phi, problem.y, problem.window)
    search = WindowSearch(fitter, guess)
    # The search is exponential at worst, which is where HiGHS may do better, on a short record.
    fall_back = fall_back and problem.phi.size <= 2000 and problem.y.shape[1] == 1
    fitter.deadline = (time.monotonic() + deadline) / 2 if fall_back else deadline
    solver, proved = "search", False
    with contextlib.suppress(GaveUp, RecursionError):
        if problem.bound is None:
            search.free(problem.weight)
        else:
            search.fixed(problem.bound)
        proved = True
    if not proved and fall_back:
        solution = solve(problem, deadline - time.monotonic())
        if solution.theta is not None:
            found, held = list(solution.changes), search.changes
            if held is None or _objective(problem, found) < _objective(problem, held):
                search.changes = found
            # Only for a mean is the default limit on a step known not to bind.
            proved = solution.proved and bool((problem.phi == 1).all())
            solver = "search, then highs"
    if proved:
        _polish(problem, search, deadline)
    changes = guess if search.changes is None else search.changes
    details: dict[str, float | str] = {"solver": solver, "count": len(changes)}
    if not proved and problem.bound is not None:
        details["least_count"] = search.fewest
    return Finding(changes, {**details, "norm": _norm(problem, changes)}, proved)


def _by_programme(problem: Programme, deadline: float, guess: list[int]) -> Finding:
    solution = solve(problem, deadline - time.monotonic())
    if solution.theta is None and solution.proved:
        raise DataError(
            "No parameters can keep the bound with steps this small. Raise 'max_step' or 'bound'."
        )
    # Its first answer, that the parameters change at nearly every sample, says nothing.
    is_trivial = not solution.proved and len(solution.changes) > len(problem.y) / 2
    if solution.theta is None or is_trivial:
        count = len(guess) * (problem.phi.shape[1] if problem.by_parameter else 1)
        note = "HiGHS found nothing in time, so these are the changes of least squares."
        details = {"count": count, "norm": _norm(problem, guess)}
        return Finding(guess, {"solver": "highs", **details}, False, [note])
    residuals = problem.y[:, 0] - np.sum(problem.phi * solution.theta, axis=1)
    norm = float(window_means(residuals, problem.window).max())
    return Finding(
        list(solution.changes),
        {"solver": "highs", "count": solution.count, "norm": norm},
        solution.proved,
        _step_notes(problem, solution),
        solution.theta,
    )


def _step_notes(problem: Programme, solution: Solution) -> list[str]:
    assert solution.theta is not None
    if (problem.phi == 1).all() and problem.max_step[0] >= np.ptp(problem.y):
        return []
    steps = np.abs(np.diff(solution.theta, axis=0))
    if (steps < (problem.max_step + problem.drift) * (1 - 1e-6)).all():
        return []
    return ["A step reached 'max_step', so a larger limit might need fewer changes."]


def _polish(problem: Programme, search: WindowSearch, deadline: float) -> None:
    assert search.changes is not None
    bound = _norm(problem, search.changes) if problem.bound is None else problem.bound
    search.fitter.deadline = deadline
    with contextlib.suppress(GaveUp):
        search.polish(bound)


def _objective(problem: Programme, changes: list[int]) -> float:
    return len(changes) + (problem.weight * _norm(problem, changes) if problem.bound is None else 0)


def _norm(problem: Programme, changes: list[int]) -> float:
    """The least norm with these changes; that of least squares if the LP is slow to settle."""
    fitter = NormFitter(problem.phi, problem.y, problem.window)
    fitter.deadline = time.monotonic() + 2
    try:
        return fitter.least([0, *changes, len(problem.y)])
    except GaveUp:
        return float(
            window_means(refit(problem.phi, problem.y, changes)[1].T, problem.window).max()
        )
