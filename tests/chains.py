"""The shipped chains, and a record that any of them can run on."""

import contextlib
import itertools
from functools import cache

import numpy as np
from scipy.signal import lfilter

import faultgraph as fg
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.read.catalogue import shipped

CHAINS = [name for name, path in shipped().items() if path.parent.name == "graphs"]
HEALTHY, SAMPLES = 3000, 4200


@cache
def load(name):
    graph = fg.load(name)
    return graph.with_params(sampling_time=0.001) if graph.needs_stamps else graph


def widths_for(graph):
    """For its vector inputs, the first widths that it takes."""
    names = [name for name, kind in graph.inputs.items() if kind == "vector" or name == "x"]
    for widths in itertools.product((4, 2, 3, 1), repeat=len(names)):
        forms = {name: Form(()) for name in graph.unsized}
        with contextlib.suppress(fg.GraphError):
            graph.flatten(forms | {name: Form((n,)) for name, n in zip(names, widths, strict=True)})
            return dict(zip(names, widths, strict=True))
    raise AssertionError(f"{graph.name} takes no vectors of up to 4 elements")


def record(graph):
    """A plant whose gain, level and noise change, with a gap and an infinity among its rows."""
    random, later = np.random.default_rng(0), np.arange(SAMPLES) >= HEALTHY + 400
    u, noise = random.standard_normal((2, SAMPLES))
    y = lfilter([1], [1, -0.6], lfilter([0, 1], 1, u) * (1 + 2 * later) + 0.2 * noise) + 4 * later
    x = np.column_stack([u, y, u + y, noise]) + 0.1 * random.standard_normal((SAMPLES, 4))
    x[later, 2] += 3
    y[HEALTHY + 100], x[HEALTHY + 120, 1], u[HEALTHY + 140] = np.nan, np.nan, np.inf
    scalar, widths = {"u": u, "y": y}, widths_for(graph)
    return {
        name: x[:, -widths[name] :]
        if name in widths
        else scalar.get(name, y + np.roll(noise, place))
        for place, name in enumerate(graph.inputs)
        if graph.inputs[name] != "optional"
    }
