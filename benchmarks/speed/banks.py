"""A copy of a chain for each sensor, with the bank in lanes and without. Both compile afresh."""

import math
import os
import tempfile
import time
from functools import partial
from unittest.mock import patch

import numpy as np
from common import in_turn, plant, ratio

import faultgraph as fg
from faultgraph.engine import choice
from faultgraph.engine.banks import copies
from faultgraph.engine.native import cache

READINGS, PUSHES = 100_000, 200


def for_each_sensor(chain, count, **keys):
    """A graph and its data."""
    entry = {"type": chain, "each": {"y" if keys else "x": "y"}, **keys}
    alarm = "bank.change" if keys else "bank.alarm"
    inputs = {"u": "scalar", "y": "vector"}
    graph = fg.load({"inputs": inputs, "blocks": {"bank": entry}, "alarms": {"change": alarm}})
    data = plant(READINGS // count)
    noise = np.random.default_rng(1).standard_normal((len(data["y"]), count))
    return graph, data | {"y": data["y"][:, None] + 0.1 * noise if keys else 0.5 * noise}


def loop_monitor():
    data = plant(READINGS // 6)
    columns = {"setpoint": 0 * data["u"], "valve": 50 + data["u"], "measurement": data["y"]}
    return fg.load("loop_monitor"), columns


def opened(graph, data, fewest):
    """A stream with a program of its own, and the seconds that it took to make."""
    with (
        tempfile.TemporaryDirectory() as folder,
        patch.dict(os.environ, {cache.VARIABLE: folder}),
        patch.dict(choice._by_structure, clear=True),
        patch.object(choice, "_by_graph", {}),
        patch.object(copies, "FEWEST_COPIES", fewest),
    ):
        start, stream = time.process_time(), graph.start(engine="compiled")
        stream.run({name: rows[:2] for name, rows in data.items()})
        return stream, time.process_time() - start


def compare(name, graph, data, probe):
    graph.run({name: rows[:2] for name, rows in data.items()}, engine="interpreted")
    (alone, before), (in_lanes, after) = (
        opened(graph, data, fewest) for fewest in (math.inf, copies.FEWEST_COPIES)
    )
    if alone.run(data).alarms != in_lanes.run(data).alarms:
        raise SystemExit(f"{name} gives other alarms in lanes.")
    *_, sensed = data
    gapped = data | {sensed: data[sensed].copy()}
    gapped[sensed].reshape(len(data[sensed]), -1)[:, 0] = np.nan
    rows = [{name: column[row] for name, column in data.items()} for row in range(PUSHES)]
    works = [
        lambda stream: stream.run(data, record=False),
        lambda stream: stream.run(data, record=[probe]),
        lambda stream: [stream.push(**row) for row in rows],
        lambda stream: stream.run(gapped, record=False),
    ]
    times = [in_turn(partial(work, alone), partial(work, in_lanes), repeats=9) for work in works]
    each = 1e9 * times[0][1].min() / len(data[sensed])
    gains = " | ".join(ratio(*pair) for pair in times)
    print(f"| {name} | {each:,.0f} | {gains} | {before:.1f}, {after:.1f} |", flush=True)


def report():
    print("How many times as fast in lanes; and the first compile without them and with, in s")
    print("| Bank | ns a sample | Run | With a probe | `push` | A dead sensor | Compile |")
    compare("`loop_monitor`", *loop_monitor(), "bands[0].once")
    compare("32 of `cusum`", *for_each_sensor("cusum", 32), "bank[0].statistic")
    for chain, count in (("rls_cusum", 32), ("rls_cusum", 200), ("rls_mswd", 16)):
        graph, data = for_each_sensor(chain, count, u="u")
        compare(f"{count} of `{chain}`", graph, data, "bank[0].estimator.error")
