"""Four classical estimates of the place of one change in the mean. Each assumes that there is one.

With k samples before the change and v = k (N - k), each takes the k that maximises:

- `likelihood`: L = N C^2 / v, where C is the sum of y - mean(y) after the change;
- `bayes`: L / (2 sigma^2) - ln(v) / 2, the log posterior under flat priors;
- `sign` and `rank`: L again, on the signs of y - median(y), or on the ranks of y.
"""

import numpy as np

from faultgraph.segment.design import Design
from faultgraph.segment.finding import Finding
from faultgraph.segment.settings import Settings

# The median of |a - b| for two independent standard normal values.
_MEDIAN_DIFFERENCE = 0.954


def one_change_method(design: Design, settings: Settings, min_size: int) -> Finding:
    """The best single change by the statistic that `settings.method` names."""
    y = design.y[:, 0]
    if settings.method == "sign":
        y = (y > np.median(y)).astype(np.float64)
    elif settings.method == "rank":
        _, level, ties = np.unique(y, return_inverse=True, return_counts=True)
        y = (np.cumsum(ties) - (ties - 1) / 2)[level]
    places = np.arange(min_size, len(y) - min_size + 1)
    spread = places * (len(y) - places.astype(np.float64))
    statistic = len(y) * np.cumsum(y - y.mean())[places - 1] ** 2 / spread
    details: dict[str, float | str] = {}
    if settings.method == "bayes":
        noise = float(np.median(np.abs(np.diff(y)))) / _MEDIAN_DIFFERENCE
        noise = settings.noise / design.unit if settings.noise else noise
        # Times 2 sigma^2, which has the same maximum and allows sigma = 0.
        statistic -= noise**2 * np.log(spread)
        details["noise"] = noise * design.unit
    return Finding([int(places[np.argmax(statistic)])], details)
