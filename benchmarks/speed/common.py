"""The data and the clock that all the speed measurements share."""

import time
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import faultgraph as fg

PLAIN_CHAIN = Path(__file__).parents[1] / "plain_chain.yaml"
SEGMENT = 10_000


def plant(samples):
    """An ARX(2, 2) plant whose parameters jump every 10,000 samples."""
    random = np.random.default_rng(0)
    u, noise = random.standard_normal(samples), 0.2 * random.standard_normal(samples)
    models = [([1, -1.2, 0.5], [0, 0.8, 0.3]), ([1, -0.9, 0.4], [0, 2.0, -0.6])]
    outputs = [lfilter(b, a, u) + lfilter([1], a, noise) for a, b in models]
    return {"u": u, "y": np.where(np.arange(samples) // SEGMENT % 2, *outputs[::-1])}


def fastest(*works, repeats=7):
    return in_turn(*works, repeats=repeats).min(axis=1)


def in_turn(*works, repeats):
    """A row of processor times for each piece of work, in seconds. They take turns."""
    times = np.empty((repeats, len(works)))
    for repeat in range(repeats):
        for i, work in enumerate(works):
            start = time.process_time()
            work()
            times[repeat, i] = time.process_time() - start
    return times.T


def nanoseconds(graph, data=None, samples=None):
    """The compiled cost of one sample, with only alarms kept."""

    def run():
        return graph.run(data, samples=samples, engine="compiled", record=False)

    count = run().samples
    return 1e9 * fastest(run, repeats=3)[0] / count


def plain_chain():
    return fg.load(PLAIN_CHAIN)


def agree(what, alarms, theta, result):
    """Stop unless another program's answers are faultgraph's."""
    ours = [alarm.sample for alarm in result.alarms]
    # Alarms on consecutive samples are one event.
    theirs = [int(k) for i, k in enumerate(alarms) if i == 0 or alarms[i - 1] != k - 1]
    if not ours or ours != theirs or not np.allclose(theta, result["theta"][-1], atol=1e-6):
        raise SystemExit(f"{what} disagrees: {len(theirs)} alarms against {len(ours)}.")


def ratio(times, others):
    """Of the least times, and then the middle half of the ratios within one turn."""
    low, high = np.quantile(times / others, [0.25, 0.75])
    return f"{times.min() / others.min():.2f} ({low:.2f} to {high:.2f})"
