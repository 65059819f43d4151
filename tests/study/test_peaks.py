"""Calibration of a chain that alarms once and then stands, against the normal law."""

import numpy as np
import pytest
from scipy import stats

import faultgraph as fg

TRIP = """
inputs: [y]
params: {threshold: 3}
blocks:
  chart: {type: shewhart_chart, x: y, threshold: threshold, enable: sample >= 500}
  tripped: {type: latch, when: chart.alarm}
outputs: {statistic: chart.statistic}
alarms: {trip: tripped}
"""


def noise(samples, seed=0):
    return {"y": np.random.default_rng(seed).standard_normal(samples)}


@pytest.mark.parametrize(("samples", "every"), [(4500, 20_000), (200_500, 2000)])
def test_the_value_is_quiet_enough_and_its_interval_holds_the_truth(build, samples, every):
    graph, exact = build(TRIP), stats.norm.isf(0.5 / every)
    runs = [noise(samples, seed) for seed in range(10)]
    found = [fg.calibrate(graph, data, false_alarm_every=every, jobs=1) for data in runs]
    assert sum(each.low <= exact <= each.value for each in found) >= 9
    assert np.median([each.value for each in found]) < 1.5 * exact
    assert found[0].samples == samples - 500 and "from the peaks" in found[0].notes[0]


def test_only_the_healthy_start_is_used(build):
    data = noise(6000)
    healthy = fg.calibrate(build(TRIP), {"y": data["y"][:4000]}, false_alarm_every=10_000)
    data["y"][4000:] += 9
    timed = build(TRIP, sampling_time="1 min")
    for graph, samples in [(build(TRIP), 4000), (timed, "4000 min")]:
        found = fg.calibrate(graph, data, false_alarm_every=10_000, samples=samples)
        assert found.value == healthy.value


def test_a_healthy_start_ends_on_time_although_rows_are_lacking(build):
    data = noise(6000) | {"time": np.r_[:2000, 3000:7000] * 60.0}
    data["y"][3000:] += 9
    found = fg.calibrate(build(TRIP), data, false_alarm_every=10_000, samples="4000 min")
    assert found.run_length == 3000


@pytest.mark.parametrize("fault", [slice(5000, 6000), slice(2000, 2400), slice(1500, 6000)])
def test_a_recording_with_a_fault_is_refused_until_it_is_called_healthy(build, fault):
    data = noise(6000)
    assert len(fg.calibrate(build(TRIP, threshold=6), data, false_alarm_every=10_000).notes) == 1
    data["y"][fault] += 12
    with pytest.raises(fg.UsageError, match=f"seems to hold a fault.*sample {fault.start:,} on"):
        fg.calibrate(build(TRIP, threshold=6), data, false_alarm_every=10_000)
    assert fg.calibrate(build(TRIP, threshold=20), data, false_alarm_every=10_000).value > 4


def test_a_threshold_that_is_too_low_throughout_is_no_fault(build):
    found = fg.calibrate(build(TRIP, threshold=2.8), noise(6000), false_alarm_every=10_000)
    assert found.value > 3.5 and "If that is a real fault" in found.notes[1]


def test_an_alarm_that_clears_now_and_then_still_stands(build):
    graph = build(TRIP.replace("when: chart.alarm", "when: chart.alarm, reset: sample % 900 == 0"))
    found = fg.calibrate(graph, noise(4500), false_alarm_every=20_000)
    assert "from the peaks" in found.notes[0]


def test_training_rows_do_not_count_as_evidence(build):
    with pytest.raises(fg.UsageError, match=r"watches 500 samples .* one in 5,000 samples at most"):
        fg.calibrate(build(TRIP), noise(1000), false_alarm_every=8000)
    with pytest.raises(fg.UsageError, match="leave healthy data after its training"):
        fg.calibrate(build(TRIP), noise(500), false_alarm_every=1000)
