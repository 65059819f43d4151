"""The debugger on a long run of the plain chain: `continue`, `goto`, and the memory of snapshots.

python benchmarks/debugger.py [--samples N]
"""

import argparse
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.signal import lfilter

import faultgraph as fg
from faultgraph.engine.guard import guarded
from faultgraph.engine.machine import Machine

REPEATS = 3
JUMPS = 200


def timed(work: Callable[[], object]) -> tuple[float, float]:
    """Seconds on the clock, and of the processor."""
    clock, processor = time.perf_counter(), time.process_time()
    work()
    return time.perf_counter() - clock, time.process_time() - processor


def best(work: Callable[[], object]) -> tuple[float, float]:
    clocks, processors = zip(*(timed(work) for _ in range(REPEATS)), strict=True)
    return min(clocks), min(processors)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=10_000_000)
    samples = parser.parse_args().samples
    random = np.random.default_rng(0)
    u = random.normal(size=samples)
    y = lfilter([0, 1, 0.5], [1, -0.6, 0.2], u) + 0.1 * random.normal(size=samples)
    far = samples - 10
    y[far] += 100
    data, graph = {"u": u, "y": y}, fg.load(Path(__file__).with_name("plain_chain.yaml"))
    graph.run(data, samples=10, engine="compiled")
    fg.Debugger(graph, data, engine="compiled").next()

    def hunt(condition: str) -> fg.Debugger:
        debugger = fg.Debugger(graph, data, engine="compiled")
        debugger.add_breakpoint(condition)
        debugger.resume()
        assert debugger.sample == far, debugger.sample
        return debugger

    plain = best(lambda: graph.run(data, engine="compiled"))

    def report(name: str, work: Callable[[], object]) -> None:
        clock, processor = best(work)
        ratios = f"{clock / plain[0]:.2f} x a plain run ({processor / plain[1]:.2f} x in CPU time)"
        print(f"{name:52} {clock:6.3f} s  {ratios}")

    print(f"{f'a plain run of {samples:,} samples':52} {plain[0]:6.3f} s")
    report("the same, recording nothing", lambda: graph.run(data, engine="compiled", record=False))
    report(
        "the same, watching for new NaNs",
        lambda: Machine(guarded(graph.flatten()), "compiled").run(data, samples),
    )
    for condition in (
        f"sample == {far}",
        "abs(error) > 50",
        "detector.statistic > 50 and previous(theta[0]) > 0",
        "change if sample > 1000",
    ):
        report(f"continue to {condition}"[:52], lambda: hunt(condition))  # noqa: B023

    tracemalloc.start()
    debugger = hunt(f"sample == {far}")
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    print(f"memory held by the debugger, snapshots included: {held / 1e6:.1f} MB")
    jumps = []
    for target in random.integers(far, size=JUMPS).tolist():
        debugger.goto(far)
        jumps.append(timed(lambda: debugger.goto(target))[0])  # noqa: B023
    print(f"goto into the past: median {np.median(jumps) * 1e3:.1f} ms, ", end="")
    print(f"slowest of {JUMPS} {max(jumps) * 1e3:.1f} ms")


if __name__ == "__main__":
    main()
