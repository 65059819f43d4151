"""The transition matrices of trend RLS.

In all of them the parameters come first, and a step in a parameter leaves the rest of the state
alone. That is what lets `boost` and `parameter_glr` treat every model alike.
"""

from dataclasses import dataclass

import numpy as np

from faultgraph.core.block import Array, SettingError

LARGEST_STATE = 2000


@dataclass(frozen=True)
class TrendModel:
    transition: Array
    owner: Array
    """The parameter that each element of the state belongs to."""
    degree: Array
    """1 for a slope, 2 for a curvature, and so on."""
    complexity: float
    is_polynomial: bool = False


def ready_model(order: int, autoregressive: Array, season: int, n: int) -> TrendModel:
    """Each of n parameters is a polynomial, plus an autoregression, plus a season."""
    if not np.isfinite(autoregressive).all():
        raise SettingError("autoregressive", "expected finite coefficients.")
    coefficients = np.trim_zeros(autoregressive, "b")
    orders = order, len(coefficients), max(season - 1, 0)
    size = sum(orders)
    if size == 0:
        raise SettingError(
            "order", "is 0, and there is no other trend. Raise it, or give `autoregressive`."
        )
    if size > 1 and size * n > LARGEST_STATE:
        key = ("order", "autoregressive", "season")[int(np.argmax(orders))]
        raise SettingError(
            key, f"needs a state of {size * n} elements; the most is {LARGEST_STATE}. Lower it."
        )
    parts = np.triu(np.ones((order, order))), _lags(coefficients), _lags(-np.ones(orders[2]))
    separate, to_sum, start = np.zeros((size, size)), np.eye(size), 0
    for part in parts:
        if len(part):
            separate[start : start + len(part), start : start + len(part)] = part
            to_sum[0, start] = 1.0
            start += len(part)
    from_sum = 2 * np.eye(size) - to_sum
    degree = np.arange(size, dtype=np.float64) * (np.arange(size) < order)
    return TrendModel(
        transition=np.kron(to_sum @ separate @ from_sum, np.eye(n)).astype(np.float64),
        owner=np.tile(np.arange(n, dtype=np.float64), size),
        degree=np.repeat(degree, n),
        complexity=size + len(coefficients) + sum(count > 0 for count in orders),
        is_polynomial=size == order,
    )


def given_model(matrix: Array, n: int) -> TrendModel:
    """Any square matrix whose first n rows are the parameters."""
    matrix = np.atleast_2d(matrix)
    m = len(matrix)
    if matrix.shape != (m, m) or m < n or not np.isfinite(matrix).all():
        found = " x ".join(map(str, matrix.shape))
        expected = f"a finite square matrix of at least {n} x {n}, since `phi` has {n} elements"
        raise SettingError("transition", f"expected {expected}, but its size is {found}.")
    # Lagged values all move with a step. Hold their distance from the parameter instead.
    still = matrix - np.eye(m)
    follows = np.linalg.lstsq(still[:, n:], -still[:, :n])[0].round(12)
    basis = np.eye(m)
    if np.allclose(still[:, n:] @ follows, -still[:, :n], atol=1e-9):
        basis[n:, :n] = follows
    return TrendModel(
        transition=(2 * np.eye(m) - basis) @ matrix @ basis,
        owner=_owners(matrix, n),
        degree=np.zeros(m),
        complexity=m / n + 1,
    )


def _lags(coefficients: Array) -> Array:
    """The companion matrix of d(t) = c[0] d(t-1) + c[1] d(t-2) + ..."""
    matrix = np.eye(len(coefficients), k=-1)
    matrix[:1] = coefficients
    return matrix


def _owners(matrix: Array, n: int) -> Array:
    """For each element of the state, the parameter that it reaches first."""
    owner = {j: j for j in range(n)}
    reached = list(owner)
    for row in reached:
        for column in np.flatnonzero(matrix[row]).tolist():
            if column not in owner:
                owner[column] = owner[row]
                reached.append(column)
    if len(owner) < len(matrix):
        idle = min(set(range(len(matrix))) - set(owner))
        raise SettingError(
            "transition", f"element {idle} of the state never reaches a parameter. Remove it."
        )
    return np.array([owner[i] for i in range(len(matrix))], dtype=np.float64)
