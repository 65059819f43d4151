"""The window norm, and the linear programme that makes it least for given changes.

The norm of e is the largest mean of |e| over `window` samples in a row, with zeros before the
first. A window of 1 gives the peak; a long one approaches the mean absolute value. A window may
also be any sequence of weights, the newest sample's first.
"""

import time
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray
from scipy.optimize import Bounds, LinearConstraint, milp
from scipy.sparse import csc_array

from faultgraph.data.recording import Floats
from faultgraph.segment.partition import refit

Indices = NDArray[np.intp]
Window = int | Floats

# In standard deviations of the noise: two norms that differ by less are the same.
TOLERANCE = 1e-6
_CUTS_PER_PARAMETER = 4
_MOST_ROUNDS = 200


class GaveUp(Exception):
    """The time is spent, or the solver failed: nothing more can be proved."""


def weights_of(window: Window) -> Floats:
    return np.full(window, 1 / window) if isinstance(window, int) else window


def window_means(residuals: Floats, window: Window) -> Floats:
    """The mean of |e| over the window that ends at each sample, along the last axis."""
    if not isinstance(window, int):
        sizes = np.abs(residuals)
        return np.apply_along_axis(np.convolve, -1, sizes, window)[..., : sizes.shape[-1]]
    sums: Floats = np.cumsum(np.abs(residuals), axis=-1)
    sums[..., window:] = sums[..., window:] - sums[..., :-window]
    return sums / window


def noise_bound(length: int, window: Window, confidence: float) -> float:
    """The norm that white Gaussian noise of unit variance stays under with this probability."""
    generator = np.random.default_rng(0)
    # A long record is a row of pieces that are all but independent.
    piece = min(length, max(500, 20 * len(weights_of(window))))
    norms = np.concatenate(
        [
            window_means(generator.standard_normal((100, piece)), window).max(axis=1)
            for _ in range(int(np.clip(length // piece * 2, 20, 400)))
        ]
    )
    return float(np.quantile(norms, confidence ** (piece / length)))


class NormFitter:
    """Fits one theta to each segment so that the norm of all their residuals together is least.

    The norm is the largest of the linear functions sum(sign * e) / window, one for each window
    and pattern of signs. Those that bind are found by cutting planes, so each LP is small.
    """

    def __init__(self, phi: Floats, y: Floats, window: Window) -> None:
        """`y` has a column for each channel, and the norm is the largest of theirs."""
        self.phi, self.y, self.window, self.weights = phi, y, window, weights_of(window)
        self.deadline = np.inf
        self.known: dict[tuple[int, ...], tuple[float, float]] = {}

    def check_time(self) -> None:
        if time.monotonic() > self.deadline:
            raise GaveUp

    def fits(self, edges: Sequence[int], bound: float) -> bool:
        """Whether the segments between these edges, taken alone, can keep within the bound."""
        lower, upper = self.known.get(tuple(edges), (0.0, np.inf))
        if lower <= bound + TOLERANCE < upper:
            lower, upper = self.known[tuple(edges)] = self._bracket(edges, bound + TOLERANCE)
        return upper <= bound + TOLERANCE

    def least(self, edges: Sequence[int]) -> float:
        """The least norm of the segments between these edges."""
        return self._bracket(edges, None)[1]

    def _bracket(self, edges: Sequence[int], target: float | None) -> tuple[float, float]:
        lowers, uppers = zip(*(self._close_in(y, edges, target) for y in self.y.T), strict=True)
        return max(lowers), max(uppers)

    def _close_in(
        self, y: Floats, edges: Sequence[int], target: float | None
    ) -> tuple[float, float]:
        """Close in on the least norm from both sides, until it is clear where the target lies."""
        phi, y = self.phi[edges[0] : edges[-1]], y[edges[0] : edges[-1]]
        # Solving for the step away from least squares keeps the LP's numbers near one.
        start = residuals = refit(phi, y, [edge - edges[0] for edge in edges[1:-1]])[1]
        segments = np.repeat(np.arange(len(edges) - 1), np.diff(edges))
        length = len(self.weights)
        rows, signs = np.empty((0, length), dtype=np.intp), np.empty((0, length))
        lower, upper = 0.0, np.inf
        for _ in range(_MOST_ROUNDS):
            self.check_time()
            means = window_means(residuals, self.window)
            upper = min(upper, float(means.max()))
            if upper - lower < TOLERANCE * max(0.5, 0.1 * upper):
                return upper, upper
            if target is not None and not lower <= target < upper:
                return lower, upper
            ends = _worst_windows(means, lower, segments, _CUTS_PER_PARAMETER * (phi.shape[1] + 1))
            new = ends[:, None] - np.arange(length)
            signs = np.vstack([signs, np.where(new >= 0, np.sign(residuals[new.clip(0)]), 0.0)])
            rows = np.vstack([rows, new.clip(0)])
            step, lower = _solve_cuts(phi, start, segments, rows, signs * self.weights)
            if target is not None and lower > target:
                return lower, upper
            residuals = start - np.sum(phi * step[segments], axis=1)
        raise GaveUp


def _worst_windows(means: Floats, level: float, segments: Indices, most: int) -> Indices:
    """The ends of the highest windows above a level: some peaks in each segment, and the rest."""
    padded = np.concatenate([[0.0], means, [0.0]])
    peak = (means >= padded[:-2]) & (means >= padded[2:])
    ends = np.flatnonzero(means > level)
    ends = ends[np.lexsort((-means[ends], ~peak[ends], segments[ends]))]
    place = np.arange(len(ends)) - np.searchsorted(segments[ends], segments[ends])
    return ends[place < most]


def _solve_cuts(
    phi: Floats, start: Floats, segments: Indices, rows: Indices, weights: Floats
) -> tuple[Floats, float]:
    """Minimise the norm subject to sum(weights * (start - phi' step)) <= norm for each cut."""
    cuts, width = len(rows), phi.shape[1]
    unknowns = (int(segments[-1]) + 1) * width
    entries = weights[:, :, None] * phi[rows]
    columns = segments[rows][:, :, None] * width + np.arange(width)
    cut = np.arange(cuts)
    matrix = csc_array(
        (
            np.append(entries, np.ones(cuts)),
            (np.append(cut.repeat(entries[0].size), cut), np.append(columns, [unknowns] * cuts)),
        )
    )
    solution = milp(
        np.append(np.zeros(unknowns), 1.0),
        constraints=LinearConstraint(matrix, lb=np.sum(weights * start[rows], axis=1)),
        bounds=Bounds(np.append(np.full(unknowns, -np.inf), 0.0)),
        options={"presolve": False},
    )
    if solution.x is None:
        raise GaveUp
    return solution.x[:-1].reshape(-1, width), float(solution.x[-1])
