"""The off-line estimate of one change in an ARMA signal, by predictive stochastic complexity.

One recursive estimator remembers everything and another forgets. Coding the samples before k with
the first and the rest with the second costs

    S(k) = sum over t < k of slow error(t)^2 + sum over t >= k of fast error(t)^2

and the estimate is the k that makes S least: equations 11 to 13 of the paper behind the chain
`arma_complexity`. It assumes that there is one change.
"""

import numpy as np

from faultgraph.engine.machine import Machine
from faultgraph.graph.blueprint import Blueprint
from faultgraph.segment.design import Design
from faultgraph.segment.finding import Finding
from faultgraph.segment.settings import Settings

DEAD_SHARE = 4
"""The estimators settle over this part of the record, and at most over `LONGEST_DEAD_TIME`."""
LONGEST_DEAD_TIME = 1000


def complexity_method(design: Design, settings: Settings, min_size: int) -> Finding:
    estimator = {"type": "prediction_error", "phi": "regressor", "y": "y", "nc": settings.nc}
    lags = {"na": settings.na, "intercept": settings.intercept}
    blocks = {
        "regressor": {"type": "arx_regressor", "y": "y", **lags},
        "slow": {**estimator, "forgetting": 1},
        "fast": {**estimator, "forgetting": 1 - settings.rate},
    }
    saving = {"saving": "slow.error ** 2 - fast.error ** 2"}
    graph = Blueprint.from_dict({"inputs": ["y"], "blocks": blocks, "outputs": saving})
    y = (design.recording.values["y"].ravel() - design.y_scaling.centre[0]) / design.unit
    trace = Machine(graph.flatten(), samples=len(y)).run({"y": y}, len(y))
    sums = np.nancumsum(trace.signals["saving"][design.samples])
    dead = settings.min_size or max(min(len(design) // DEAD_SHARE, LONGEST_DEAD_TIME), min_size)
    places = np.arange(dead, len(design) - min_size + 1)
    change = int(places[np.argmin(sums[places - 1])])
    saved = float(sums[-1] - sums[change - 1]) * design.unit**2
    return Finding([change], {"min_size": dead, "saving": saved})
