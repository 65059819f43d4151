import json
import math

import numpy as np
import polars as pl
import pytest
from scipy import signal, stats

import faultgraph as fg


def cusum_run_length(threshold):
    """Siegmund's approximation, two-sided, for drift 0.5. At threshold 5 it is 1% above 465."""
    barrier = threshold + 1.166
    return math.exp(barrier) - barrier - 1


def noise(samples, seed=0):
    return {"y": np.random.default_rng(seed).standard_normal(samples)}


@pytest.mark.parametrize("start", [0.01, 3, 300])
def test_a_lone_cusum_gets_the_textbook_threshold(cusum, shift, start):
    found = fg.calibrate(cusum, shift, false_alarm_every=465, params={"threshold": start})
    assert 4.85 < found.low < 5 < found.high < 5.15
    assert found.false_alarm_chance.value == pytest.approx(1 - math.exp(-400 / 465), abs=0.04)
    assert "chance" not in str(found)


def test_the_chance_is_told_for_a_length_that_was_asked_for(cusum, shift):
    found = fg.calibrate(cusum, shift, false_alarm_every=465, samples=300, runs=200)
    assert "chance of one within 300 samples" in str(found)


def test_a_closed_chain_keeps_its_rate_on_fresh_data():
    found = fg.calibrate("rls_cusum", "zheng_jumps", false_alarm_every=10_000, runs=10, jobs=1)
    generator, alarms, runs, samples = np.random.default_rng(5), 0, 20, 500_000
    for _ in range(runs):
        u, e = generator.choice([-1.0, 1.0], samples), generator.normal(0, 0.1, samples)
        y = signal.lfilter([1], [1, -0.5, 0.3], signal.lfilter([1, 0.8], 1, u) + e)
        alarms += len(found.graph.run({"u": u, "y": y}, record=False).alarms)
    assert 8500 < found.false_alarm_every.low < runs * samples / alarms
    assert runs * samples / alarms < found.false_alarm_every.high < 11_500


def test_a_param_that_is_quieter_when_lower(build, shift):
    chain = build("inputs: [y]\nparams: {least: -1}\nalarms: {low: y < least}")
    found = fg.calibrate(chain, shift, false_alarm_every=1000, param="least")
    assert found.low < stats.norm.ppf(0.001) < found.high < found.low + 0.05


@pytest.mark.parametrize("start", [1, 6])
def test_a_plant_that_trips_at_its_first_alarm(build, start):
    plant = build("""
samples: 100
params: {threshold: 1}
blocks:
  y: {type: gaussian_noise}
  tripped: {type: latch, when: y > threshold}
alarms: {trip: tripped}
truth: {ignore: previous(tripped)}
""")
    found = fg.calibrate(plant, false_alarm_every=500, params={"threshold": start}, jobs=1)
    assert found.low < stats.norm.isf(1 / 500) < found.high < found.low + 0.1


def test_the_chance_within_a_run_includes_its_start_up(build, cusum):
    scenario = build("""
samples: 100
blocks: {e: {type: gaussian_noise}}
outputs: {y: e + 9 * (sample == 3)}
""")
    found = fg.calibrate(cusum, scenario, false_alarm_every=465)
    assert found.false_alarm_chance.value > 0.99
    assert "`samples=100`" in found.notes[0]


def test_a_long_recording(cusum):
    data = noise(200_000)
    found = fg.calibrate(cusum, data, false_alarm_every=465)
    assert found.low < 5 < found.high
    assert not found.is_extrapolated
    assert len(found.graph.run(data).alarms) == found.alarm_count == pytest.approx(430, abs=5)


def test_a_short_recording_is_extrapolated_with_an_honest_interval(cusum):
    found = [fg.calibrate(cusum, noise(5000, k), false_alarm_every=10_000) for k in range(20)]
    assert all(each.is_extrapolated and "too short" in each.notes[0] for each in found)
    spacings = [(cusum_run_length(each.value), each.false_alarm_every) for each in found]
    assert sum(told.low < true < told.high for true, told in spacings) >= 18
    assert 5000 < np.median([true for true, _ in spacings]) < 20_000


@pytest.mark.parametrize(
    ("data", "every", "message"),
    [
        (noise(500), 10**6, "takes 10,000,000. It will not be extrapolated beyond one in 5,000"),
        (noise(100), 500, "cannot be extrapolated"),
        ({"y": np.zeros(5000)}, 100, "No value of threshold"),
        (noise(100), 1, "2 or more"),
        (noise(100), math.nan, "2 or more"),
    ],
)
def test_what_cannot_be_done_is_refused(cusum, data, every, message):
    with pytest.raises(fg.FaultgraphError, match=message):
        fg.calibrate(cusum, data, false_alarm_every=every)


def test_a_scenario_that_cannot_be_made_healthy_is_refused(build, cusum):
    scenario = build("samples: 50\noutputs: {y: sample}\ntruth: {change: sample >= 20}")
    with pytest.raises(fg.FaultgraphError, match="change at sample 20"):
        fg.calibrate(cusum, scenario, false_alarm_every=9, samples=50, engine="interpreted")


def test_the_copy_keeps_its_comments_and_finds_its_parts(cli, folder):
    text = """# Mine.
inputs: [y]
params:
  threshold: {default: 2, doc: How high.}  # a guess
blocks:
  inner: {type: "./cusum.yaml", y: y, threshold: threshold}
alarms: {change: inner.change}
"""
    (folder / "mine.yaml").write_text(text)
    (folder / "tuned").mkdir()
    pl.DataFrame(noise(3000)).write_csv("healthy.csv")
    asked = ("--on", "healthy.csv", "--false-alarm-every", 1000, "--json", "-o", "tuned/mine.yaml")
    for source in ("mine.yaml", "tuned/mine.yaml"):
        done = cli("calibrate", source, *asked)
        value = json.loads(done.out)["value"]
        assert "extrapolated" in done.err
        head, _, rest = (folder / "tuned/mine.yaml").read_text().partition("\n")
        assert head.startswith("# Calibrated: threshold for a false alarm every 1,000")
        assert rest == text.replace("default: 2", f"default: {value}").replace("./", "../")


@pytest.mark.parametrize(
    "written",
    [
        "level: 1",
        "level:  # none",
        "level: {doc: Text.}",
        "level:\n    doc: Text.",
        "level:\n  - 1",
    ],
)
def test_a_default_is_rewritten_however_it_was_written(tmp_path, written):
    text = f"params:\n  {written}\n  # é\n  other: 3\noutputs: {{y: level * other}}\n"
    fg.Graph.from_text(text, {"level": 1e-7}).save(tmp_path / "copy.yaml")
    assert fg.load(tmp_path / "copy.yaml").params == {"level": 1e-7, "other": 3}
    assert "  # é\n" in (tmp_path / "copy.yaml").read_text(encoding="utf-8")


def wandering(random, samples, memory=2000):
    pole = 1 - 1 / memory
    drive = (1 - pole**2) ** 0.5 * random.normal(size=samples)
    level = signal.lfilter([1], [1, -pole], drive, zi=[random.normal()])[0]
    return {"y": random.normal(0.5 * level)}


def test_on_a_wandering_recording_the_interval_holds_or_is_withheld(cusum):
    chain, fresh = fg.load(cusum), wandering(np.random.default_rng(99), 2_000_000)
    held = []
    for seed in range(20):
        data = wandering(np.random.default_rng(seed), 20_000)
        try:
            found = fg.calibrate(chain, data, false_alarm_every=10_000, engine="compiled")
        except fg.UsageError as error:
            assert "cannot tell" in str(error)
            continue
        alarms = len(found.graph.run(fresh, record=False, engine="compiled").alarms)
        told = found.false_alarm_every
        held.append(told.low <= len(fresh["y"]) / max(alarms, 0.5) <= told.high)
    assert len(held) > 10
    assert held.count(False) <= 2


def test_rls_glr_is_calibrated_on_a_short_record():
    data = fg.load("zheng_jumps", faults=False).run(samples=5000, engine="compiled").signals
    found = fg.calibrate("rls_glr", data, false_alarm_every=10_000, engine="compiled")
    assert found.is_extrapolated
    assert found.low < found.value < found.high
