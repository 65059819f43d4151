"""The noise that `parameter_glr` expects: Gaussian, with outliers that come in bursts."""

import numpy as np

AFTER_OUTLIER = 0.3
"""The chance that an outlier follows an outlier, as it does while a spike is one of the lags."""
LOG_ROOT_TWO_PI = 0.9189385332046727


def outlier_density(score: float) -> float:
    """Flat near zero, then even over the decades: no size of outlier is a surprise."""
    return float(0.15 / np.sqrt(9.0 + score * score))


def log_gaussian(score: float) -> float:
    return -0.5 * score * score - LOG_ROOT_TWO_PI


def log_sum(a: float, b: float) -> float:
    """log(exp(a) + exp(b))."""
    return float(max(a, b) + np.log(1.0 + np.exp(-abs(a - b))))


def bounded(score: float) -> float:
    """So that its square cannot overflow."""
    return min(max(score, -1e100), 1e100)
