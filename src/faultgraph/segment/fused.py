"""The `fused` method: least squares with a reweighted l1 penalty on each parameter's steps.

    minimise  sum of (y(t) - phi(t)' theta(t))^2  +  penalty * sum of w(t, p) |step(t, p)|

The first solve has w = 1, and each later one w = 1 / (0.01 + |step|) from the solve before, so
that a large step comes to cost the penalty once, whatever its size. Steps are measured in units
that move the prediction by three standard deviations of the noise, which makes this free of units.
"""

import numpy as np
from scipy.linalg import solve_banded

from faultgraph.data.recording import Floats
from faultgraph.segment.design import Design
from faultgraph.segment.finding import Finding
from faultgraph.segment.noise import fit_noise
from faultgraph.segment.partition import refit
from faultgraph.segment.settings import Settings

_NOISES_PER_UNIT = 3
_LEAST_NOISE = 1e-4
_FLOOR = 0.01
_LEAST_STEP = 1e-3
_MOST_ITERATIONS = 100


def fused_method(design: Design, settings: Settings, min_size: int) -> Finding:
    """Solve `passes` times, and read the changes from the steps that are left."""
    guess = fit_noise(design.phi, design.y, min_size)
    noise = max(float(np.sqrt(guess.variance[0])), _LEAST_NOISE)
    penalty = max(float(guess.penalties[0]), 20 * _LEAST_NOISE**2)
    if settings.noise is not None:
        penalty *= (settings.noise / design.unit / noise) ** 2
        noise = settings.noise / design.unit
    if settings.penalty is not None:
        penalty = settings.penalty / design.unit**2
    unit = _NOISES_PER_UNIT * noise
    weights = np.ones((len(design) - 1, design.width))
    converged = True
    for _ in range(settings.passes):
        theta, done = solve_fused(design.phi, design.y[:, 0] / unit, penalty / unit**2 * weights)
        steps = np.abs(np.diff(theta, axis=0))
        weights = 1 / (_FLOOR + steps)
        converged &= done
    details: dict[str, float | str] = {
        "penalty": penalty * design.unit**2,
        "noise": noise * design.unit,
        "count": int(np.sum(steps > _LEAST_STEP)),
    }
    notes = [] if converged else ["Not converged: the solver stopped early. Try another 'penalty'."]
    return Finding(_changes(steps.max(axis=1), min_size), details, converged, notes, theta * unit)


def _changes(steps: Floats, min_size: int) -> list[int]:
    """The times of the steps. Of those too close to refit between, the largest stands for all."""
    free = np.ones(len(steps) + 2, dtype=bool)
    free[:min_size] = free[len(free) - min_size :] = False
    changes = []
    for index in sorted(np.flatnonzero(steps > _LEAST_STEP), key=lambda index: -steps[index]):
        if free[index + 1]:
            changes.append(int(index) + 1)
            free[max(0, index + 2 - min_size) : index + 1 + min_size] = False
    return sorted(changes)


def solve_fused(phi: Floats, y: Floats, prices: Floats) -> tuple[Floats, bool]:
    """Minimise the squared residuals plus the sum of prices * |steps|; say if that converged.

    A primal-dual interior-point method. Each step is up - down with both positive, and its dual
    lies between -price and price. Newton's equations are banded, so an iteration is O(N).
    """
    length, width = phi.shape
    theta = np.tile(refit(phi, y, [])[0][0], (length, 1))
    up, down, dual = np.ones_like(prices), np.ones_like(prices), np.zeros_like(prices)
    slack_up, slack_down = prices.copy(), prices.copy()
    bands = _bands(phi)
    diagonal = bands[width].reshape(length, 2, width)
    right = np.zeros((length, 2, width))
    shrink, infeasible = 0.1, 1.0
    for _ in range(_MOST_ITERATIONS):
        gap = float(np.mean(up * slack_up + down * slack_down)) / 2
        if gap < 1e-10 * min(1.0, float(prices.min())) and infeasible < 1e-12:
            return theta, True
        aim_up, aim_down = shrink * gap / slack_up, shrink * gap / slack_down
        right[:, 0] = 2 * phi * (y - np.sum(phi * theta, axis=1))[:, None]
        right[:-1, 0] += dual
        right[1:, 0] -= dual
        right[:-1, 1] = aim_up - aim_down - np.diff(theta, axis=0)
        diagonal[:-1, 1] = -(up / slack_up + down / slack_down)
        try:
            newton = solve_banded((width, width), bands, right.ravel()).reshape(right.shape)
        except (np.linalg.LinAlgError, ValueError):
            break
        change = newton[:-1, 1]
        moves = [
            (up, aim_up - up + up / slack_up * change),
            (down, aim_down - down - down / slack_down * change),
            (slack_up, -change),
            (slack_down, change),
        ]
        steepest = max(float(np.max(-move / value)) for value, move in moves)
        size = 0.99 / max(steepest, 0.99)
        for value, move in [*moves, (dual, change), (theta, newton[:, 0])]:
            value += size * move
        infeasible *= 1 - size
        shrink = float(np.clip((1 - size) ** 2, 0.03, 0.5))
    return theta, False


def _bands(phi: Floats) -> Floats:
    """Newton's matrix in band form. At each time come theta, then the duals of its step."""
    length, width = phi.shape
    bands = np.zeros((2 * width + 1, length, 2, width))
    for row in range(width):
        for column in range(width):
            bands[width + row - column, :, 0, column] = 2 * phi[:, row] * phi[:, column]
    # A step is the later theta, one band below its dual, minus the earlier, one band above.
    bands[-1, :-1, 0] = bands[0, :-1, 1] = -1
    bands[-1, :-1, 1] = bands[0, 1:, 0] = 1
    bands[width, -1, 1] = 1
    return bands.reshape(2 * width + 1, -1)
