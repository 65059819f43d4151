"""faultgraph against the same chains written by hand in C."""

import ctypes
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import agree, in_turn, plain_chain, plant, ratio

import faultgraph as fg

SAMPLES = 1_000_000


def build(source, folder, **macros):
    library = Path(tempfile.mkdtemp(dir=folder)) / "chain.so"
    flags = [
        "-O3",
        "-march=native",
        "-shared",
        "-fPIC",
        *(f"-D{k}={v!r}" for k, v in macros.items()),
    ]
    subprocess.run(
        ["cc", *flags, Path(__file__).with_name(source), "-o", library, "-lm"], check=True
    )
    chain = ctypes.CDLL(str(library)).chain
    chain.argtypes, chain.restype = [ctypes.c_long, *[ctypes.c_void_p] * 4], ctypes.c_long
    alarms, theta = np.zeros(SAMPLES, dtype=np.int64), np.zeros(4)

    def run(data):
        arrays = (data["u"], data["y"], alarms, theta)
        return alarms[: chain(len(data["y"]), *(array.ctypes.data for array in arrays))], theta

    return run


def chains(folder):
    yield "plain chain", plain_chain(), build("plain.c", folder)
    for name, filters in (("rls_mswd", 1), ("mt_rls_mswd", 3)):
        graph = fg.load(name)
        level = graph.start(engine="interpreted")["detector.prediction.noise"]
        rates = {"RATE": graph.params["rate"], "SMOOTHING": graph.params["smoothing"]}
        yield name, graph, build("mswd.c", folder, FILTERS=filters, NOISE_LEVEL=level, **rates)


def report():
    data = plant(SAMPLES)
    with tempfile.TemporaryDirectory() as folder:
        for name, graph, by_hand in chains(folder):
            run = partial(graph.run, data, engine="compiled")
            agree(f"C for {name}", *by_hand(data), run())
            works = partial(by_hand, data), lambda run=run: run(record=False).alarms, run
            c, bare, recorded = 1e9 * in_turn(*works, repeats=15) / SAMPLES
            ours = f"alarms only {bare.min():6.1f} ns = {ratio(bare, c)} x C"
            print(f"{name:12} C {c.min():6.1f} ns   {ours}   recorded {recorded.min():6.1f} ns")
