"""The plain chain as one stream and as a fleet, against C and JAX. The whole call is timed."""

import math
import tempfile
from functools import partial
from unittest.mock import patch

import numpy as np
import polars as pl
from against_c import build
from common import SEGMENT, agree, fastest, in_turn, plain_chain, plant, ratio

import faultgraph as fg
from faultgraph.engine import ensemble
from faultgraph.engine.lanes import choice, running

STREAMS, SAMPLES = 256, 100_000


def show(names, works, samples, repeats=15):
    times = 1e9 * in_turn(*works, repeats=repeats) / samples
    for name, own in zip(names, times, strict=True):
        print(f"  {name:44} {own.min():6.1f} ns = {ratio(own, times[0])} x C", flush=True)


def one_stream(graph, by_hand):
    import jax_chain

    data = plant(10 * SAMPLES)
    scan, result = jax_chain.runner(data["u"], data["y"]), graph.run(data, engine="compiled")
    agree("C", *by_hand(data), result)
    agree("JAX's scan", np.flatnonzero(scan()[0]), scan()[1], result)
    print(f"One stream of {result.samples:,} samples")
    works = partial(by_hand, data), scan, lambda: graph.run(data, record=False).alarms
    show(["C", "JAX scan, tuned, with guards", "graph.run"], works, result.samples, repeats=40)


def fleet(graph, by_hand, samples):
    import jax_chain

    columns = plant(STREAMS * samples)
    u, y = (columns[name].reshape(STREAMS, samples) for name in "uy")
    frame = pl.DataFrame(columns | {"asset": np.arange(STREAMS, dtype=np.int16).repeat(samples)})
    vmap = jax_chain.runner(u.T, y.T)
    flags, theta = map(np.asarray, vmap())

    def ours(**options):
        return graph.run_many(frame, by="asset", jobs=1, **options).values()

    def in_c():
        for own_u, own_y in zip(u, y, strict=True):
            yield by_hand({"u": own_u, "y": own_y})

    for at, (result, theirs) in enumerate(zip(ours(), in_c(), strict=True)):
        if result.alarms or len(theirs[0]) or flags[:, at].any():
            agree("C", *theirs, result)
            agree("JAX's vmap", np.flatnonzero(flags[:, at]), theta[at], result)
    print(f"{STREAMS} streams of {samples:,} samples")
    works = lambda: list(in_c()), vmap, partial(ours, record=False)
    show(["C", "JAX vmap, tuned, with guards", "graph.run_many"], works, STREAMS * samples)


def gain(name, work):
    """With the loop for lanes compiled, however short the work."""
    alone = work
    for module in (running, ensemble):
        alone = patch.object(module, "choose_lanes", lambda *_: None)(alone)
    with patch.object(choice, "SAVED_PER_NODE", math.inf):
        if work() != alone():
            raise SystemExit(f"{name} gives another result in lanes.")
        without, within = fastest(alone, work, repeats=3)
    print(f"  {name:44} {without / within:.2f} times as fast in lanes", flush=True)


def gains():
    print("Sixteen streams, and studies")
    frame = pl.DataFrame(plant(16 * 20_000) | {"asset": np.arange(16).repeat(20_000)})

    def alarms(graph):
        results = graph.run_many(frame, by="asset", record=False, engine="compiled")
        return [result.alarms for result in results.values()]

    for name in ("rls_cusum", "rls_mswd", "online_lasso", "mt_rls_mswd"):
        gain(name, partial(alarms, fg.load(name)))
    study = "rls_cusum", "zheng_jumps"
    gain("evaluate, 1,000 runs", lambda: fg.evaluate(*study, runs=1000, jobs=1).to_dict())
    gain(
        "calibrate, one in 1,000",
        lambda: fg.calibrate(*study, false_alarm_every=1000, jobs=1).to_dict(),
    )


def report():
    graph = plain_chain()
    with tempfile.TemporaryDirectory() as folder:
        by_hand = build("plain.c", folder)
        one_stream(graph, by_hand)
        # With the second length, streams that share lanes do not jump at the same sample.
        for samples in (SAMPLES, SAMPLES + SEGMENT // 4, SAMPLES // 5):
            fleet(graph, by_hand, samples)
    gains()
