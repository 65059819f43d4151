"""Signs of a controller. Under one, u(t) follows y(t), which a model could take for the plant."""

import numpy as np

from faultgraph.core.block import Array
from faultgraph.study.identification.arx import Orders, Standardised, lagged, least_squares, thinned
from faultgraph.study.identification.cleaning import held

OWN_LAGS, ERROR_LAGS = 10, 3
SIGNIFICANT = 30.0
"""For a chi-square of three degrees. Chance passes it once in a million records."""
SMALL_SHARE = 0.9
"""A set point moves on fewer than the rest of the samples."""
NEARLY_EXACT, EXACT = 0.01, 1e-4
"""Shares of the error's variance that a controller's law leaves, with and without dynamics."""
CANCELLED, ROUNDING = 0.05, 1e-9


def inputs_follow(record: Standardised, errors: Array) -> bool:
    """Whether some input answers the surprises in y, which `errors` holds."""
    rows = thinned(np.arange(OWN_LAGS, len(errors)))
    surprises = lagged(np.nan_to_num(errors), rows, 0, 1 + ERROR_LAGS)
    outputs = lagged(held(record.y), rows, 1, ERROR_LAGS)
    for u in record.u.T:
        own = np.column_stack([lagged(u, rows, 1, OWN_LAGS), np.ones(len(rows))])
        if _follows_later(u[rows], own, surprises[:, 1:]) or _follows_at_once(
            u[rows], np.column_stack([own, outputs]), surprises[:, 0]
        ):
            return True
    return False


def _follows_later(u: Array, past: Array, surprises: Array) -> bool:
    """Granger's test: earlier surprises help to foretell u."""
    alone, helped = (
        np.mean((u - x @ least_squares(x, u)) ** 2) + ROUNDING
        for x in (past, np.column_stack([past, surprises]))
    )
    return bool((len(u) - OWN_LAGS - ERROR_LAGS) * np.log(alone / helped) > SIGNIFICANT)


def _follows_at_once(u: Array, past: Array, surprises: Array) -> bool:
    """u's small moves go with the surprises, and its large ones, those of a set point, do not.

    A plant with a direct term would pass on both alike.
    """
    moves = u - past @ least_squares(past, u)
    is_small = abs(moves) <= np.quantile(abs(moves), SMALL_SHARE)
    moves = u - past @ least_squares(past[is_small], u[is_small])
    small, large = (
        moves[rows] @ surprises[rows] / (moves[rows] @ moves[rows] + ROUNDING * len(u))
        for rows in (is_small, ~is_small)
    )
    explained = small * (moves[is_small] @ surprises[is_small])
    is_linked = explained > max(0.1, SIGNIFICANT / len(u)) * (surprises[is_small] ** 2).sum()
    return bool(is_linked and abs(large) < abs(small) / 2)


def is_controller(record: Standardised, direct: Orders, errors: Array) -> bool:
    """Whether a model with a direct term is a regulator's law, read backwards.

    With no moves of the set point the law is nearly exact, unlike the model that gave `errors`.
    It is either static, or has integral action, whose inverse has no steady gain.
    """
    share = np.nanvar(record.errors(direct)) / max(float(np.nanvar(errors)), 1e-300)
    if direct.size == len(direct.delays):
        return bool(share < EXACT)
    gains = record.fit(direct, record.rows_for(direct))[direct.na : -1].reshape(-1, direct.nb)
    strongest = gains[abs(gains).sum(axis=1).argmax()]
    return bool(share < NEARLY_EXACT and abs(strongest.sum()) < CANCELLED * abs(strongest).sum())
