"""How the cost grows with parameters and blocks, and what each shipped graph costs."""

import time

import numpy as np
from common import in_turn, nanoseconds, plant
from scipy.signal import lfilter

import faultgraph as fg
from faultgraph.graph.read.catalogue import shipped


def long_chain(blocks):
    """Filters and detectors in turn, each reading the filter before it."""
    entries = {}
    for i in range(0, blocks, 2):
        entries[f"b{i}"] = {"type": "smoother", "x": f"b{i - 2}" if i else "y", "rate": 0.9}
        entries[f"b{i + 1}"] = {"type": "cusum", "x": f"b{i}", "drift": 9, "threshold": 20}
    return {"inputs": ["y"], "blocks": entries, "alarms": {"change": f"b{blocks - 1}"}}


def parameters():
    text = "inputs: {x: vector, y: scalar}\nblocks: {fit: {type: rls, phi: x, y: y}}"
    random = np.random.default_rng(0)
    for n in (2, 4, 8, 16, 32, 64, 128):
        x = random.standard_normal((400_000 // n, n))
        cost = nanoseconds(fg.Graph.from_text(text), {"x": x, "y": x.sum(axis=1)})
        print(f"rls with {n:3} parameters {cost:9.1f} ns = {cost / n**2:.2f} ns x n^2")


def blocks():
    data = {"y": plant(20_000)["y"]}
    for count in (10, 50, 200, 1000):
        start = time.process_time()
        graph = fg.load(long_chain(count))
        graph.start(engine="compiled")
        ready, cost = time.process_time() - start, nanoseconds(graph, data)
        size = graph.flatten().initial.nbytes / count
        each = f"{cost / count:.2f} ns and {size:.0f} bytes a block"
        print(f"{count:4} blocks: {each}, ready in {ready:.1f} s")


def plant_monitor(samples=50_000):
    """Once it is trained, on a healthy plant with 2 inputs and 3 outputs."""
    random = np.random.default_rng(0)
    u = random.standard_normal((2 * samples, 2))
    y = lfilter([0, 1], [1, -1.2, 0.5], u @ random.standard_normal((2, 3)), axis=0)
    y += 0.2 * random.standard_normal(y.shape)
    stream = fg.load("plant_monitor").start(engine="compiled")
    stream.run({"u": u[:samples], "y": y[:samples]}, record=False)
    pieces = zip(np.split(u[samples:], 10), np.split(y[samples:], 10), strict=True)

    def run():
        stream.run(dict(zip("uy", next(pieces), strict=True)), record=False)

    least, middle = np.quantile(1e10 * in_turn(run, repeats=10)[0] / samples, [0, 0.5])
    print(f"plant_monitor, 2 inputs and 3 outputs: {least:.0f} ns (median {middle:.0f})")


def shipped_graphs():
    data = plant(50_000)
    data["x"] = np.random.default_rng(1).standard_normal((50_000, 8))
    for name, path in shipped().items():
        if path.parent.name != "graphs":
            continue
        graph = fg.load(name)
        needed = [key for key, kind in graph.inputs.items() if kind != "optional"]
        if set(needed) <= set(data) and "sampling_time" not in graph.document.top:
            cost = nanoseconds(graph, {key: data[key] for key in needed}, 50_000)
            print(f"{name:24} {cost:8.0f} ns", flush=True)
