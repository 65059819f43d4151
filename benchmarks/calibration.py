"""How often the intervals of `calibrate` hold the truth.

    python benchmarks/calibration.py [--repeats 100]

A lone CUSUM is calibrated on recordings of Gaussian noise, where its true run length is known.
So it is on five kinds of healthy series, where the truth is counted on 2 million fresh samples.
Then a closed chain is calibrated on a scenario, and its false alarms are counted on fresh runs.
"""

import argparse

import numpy as np
from scipy.signal import lfilter
from scipy.stats import norm

import faultgraph as fg

DRIFT = 0.5
CUSUM = {
    "inputs": ["y"],
    "params": {"threshold": 3},
    "blocks": {"detector": {"type": "cusum", "x": "y", "drift": DRIFT, "threshold": "threshold"}},
    "alarms": {"change": "detector.alarm"},
}
CASES = ((100_000, 1000), (10_000, 1000), (5000, 10_000), (5000, 50_000))


def slow(random, samples, memory):
    """Stationary noise of unit variance."""
    pole = 1 - 1 / memory
    drive = np.sqrt(1 - pole**2) * random.standard_normal(samples)
    return lfilter([1], [1, -pole], drive, zi=[pole * random.standard_normal()])[0]


KINDS = {
    "white": lambda r, n: r.standard_normal(n),
    "Student's t, 4 degrees": lambda r, n: r.standard_t(4, n) / np.sqrt(2),
    "AR(1), 0.8": lambda r, n: slow(r, n, 5),
    "a level that wanders by 0.3": lambda r, n: r.normal(0.3 * slow(r, n, 2000)),
    "a noise that wanders by 25%": lambda r, n: r.normal(0, np.exp(0.25 * slow(r, n, 1000))),
}


def coverage(kind, samples, every, repeats):
    """For each recording that gets an answer: whether its interval holds, and the true spacing."""
    fresh, found = {"y": KINDS[kind](np.random.default_rng(10**6), 2_000_000)}, []
    for seed in range(repeats):
        data = {"y": KINDS[kind](np.random.default_rng(seed), samples)}
        try:
            told = fg.calibrate(fg.load(CUSUM), data, false_alarm_every=every, engine="compiled")
        except fg.UsageError:
            continue
        alarms = len(told.graph.run(fresh, record=False, engine="compiled").alarms)
        true = len(fresh["y"]) / max(alarms, 0.5)
        found.append((told.false_alarm_every.low <= true <= told.false_alarm_every.high, true))
    return found


def report_kinds(repeats):
    print("\n| Series | Samples | Answers | Median true spacing | Covered |")
    print("|---|---:|---:|---:|---:|")
    for kind in KINDS:
        for samples in (100_000, 20_000):
            held, true = np.array(coverage(kind, samples, 10_000, repeats)).reshape(-1, 2).T
            cells = f"{len(held)} of {repeats} | {np.median(true):,.0f} | {held.mean():.0%}"
            print(f"| {kind} | {samples:,} | {cells} |", flush=True)


def run_length(threshold):
    """Of the two-sided CUSUM: half the one-sided, from Page's integral equation by quadrature."""
    nodes, weights = np.polynomial.legendre.leggauss(80)
    nodes, weights = threshold * (nodes + 1) / 2, threshold * weights / 2
    sums = np.append(0, nodes)[:, None]
    moves = np.hstack([norm.cdf(DRIFT - sums), weights * norm.pdf(nodes + DRIFT - sums)])
    return np.linalg.solve(np.eye(len(moves)) - moves, np.ones(len(moves)))[0] / 2


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--repeats", type=int, default=100)
    repeats, cusum = parser.parse_args().repeats, fg.load(CUSUM)
    print(f"Run length at threshold 5: {run_length(5):.1f}\n")
    print("| Samples | Asked: one in | Extrapolated | True spacing: 10%, median, 90% | Covered |")
    print("|---:|---:|---|---:|---:|")
    for samples, every in CASES:
        true, covered = [], 0
        for seed in range(repeats):
            data = {"y": np.random.default_rng(seed).standard_normal(samples)}
            found = fg.calibrate(cusum, data, false_alarm_every=every)
            true.append(run_length(found.value))
            covered += found.false_alarm_every.low <= true[-1] <= found.false_alarm_every.high
        spread = "; ".join(f"{float(f'{x:.2g}'):,.0f}" for x in np.percentile(true, [10, 50, 90]))
        how = "yes" if found.is_extrapolated else "no"
        print(f"| {samples:,} | {every:,} | {how} | {spread} | {covered / repeats:.0%} |")

    report_kinds(repeats)

    found = fg.calibrate("rls_cusum", "zheng_jumps", false_alarm_every=10_000, jobs=1)
    fresh = {"runs": 100, "samples": 500_000, "seed": 1, "params": {"faults": False}}
    print(f"\n{found}\n\n{fg.evaluate(found.graph, 'zheng_jumps', jobs=1, **fresh)}")


if __name__ == "__main__":
    main()
