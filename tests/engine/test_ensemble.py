"""Each run of an ensemble gives what a machine gives alone, whichever way it is taken."""

import math

import numpy as np
import pytest

from faultgraph.engine.ensemble import Ensemble, Heat, finished
from faultgraph.engine.lanes import choice
from faultgraph.engine.machine import Machine

NOISY = """
inputs: [y]
blocks:
  e: {type: gaussian_noise}
  total: {type: cusum, x: y + e, threshold: 3, reset: y > 2.5}
outputs: {both: [e, total.statistic]}
alarms: {drift: total.alarm, high: e > 0}
"""
RUNS, SAMPLES = 11, 1100
"""Some lanes are idle, a page of noise ends, and there are more events than one call can hold."""


@pytest.mark.parametrize("way", ["interpreted", "compiled", "lanes"])
def test_runs_go_on_as_they_would_alone(build, monkeypatch, way):
    monkeypatch.setattr(choice, "SAVED_PER_NODE", math.inf if way == "lanes" else 0)
    flat, seeds = build(NOISY).flatten(), [(3, run) for run in range(RUNS)]
    ensemble = Ensemble(flat, way.replace("lanes", "compiled"))
    ensemble.restart(seeds)
    machines = [Machine(flat, "compiled", seed) for seed in seeds]
    for samples in (7, 30 if way == "interpreted" else SAMPLES):
        y = np.random.default_rng(samples).standard_normal((RUNS, samples))
        heat = Heat(ensemble, {"y": y.ravel()}, samples)
        assert bool(heat.stints) == (way == "interpreted")
        [traces] = finished([heat], 0)
        alone = [machine.run({"y": own}, samples) for machine, own in zip(machines, y, strict=True)]
        both = np.concatenate([each.signals["both"] for each in alone])
        np.testing.assert_array_equal(traces.signals["both"], both)
        rows = [
            run * samples + sample - each.first_sample
            for run, each in enumerate(alone)
            for sample in dict.fromkeys(alarm.sample for alarm in each.alarms)
        ]
        assert traces.rows.tolist() == rows
        alarms = [alarm for event in traces.events.tolist() for alarm in traces.reader.read(event)]
        assert alarms == [alarm for each in alone for alarm in each.alarms]
