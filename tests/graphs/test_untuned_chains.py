"""`ar_changes` and `auto`: the chains that must work on any signal with their defaults."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg

EXAMPLES = Path(__file__).parents[2] / "examples" / "data"
both_chains = pytest.mark.parametrize("chain", ["ar_changes", "auto"])
load = cache(fg.load)


def alarms(chain, y, engine="compiled"):
    return load(chain).run({"y": y}, engine=engine).alarms


def events(chain, y, engine="compiled"):
    return [(alarm.sample, alarm.onset, alarm.kind) for alarm in alarms(chain, y, engine)]


def column(path, name):
    return np.genfromtxt(path, delimiter=",", names=True)[name]


def noise(samples, seed=0, pole=0.0):
    return lfilter([1], [1, -pole], np.random.default_rng(seed).standard_normal(samples))


@both_chains
def test_the_nile_falls_in_1899(chain):
    volume = column(EXAMPLES / "nile.csv", "volume")
    (alarm,) = alarms(chain, volume)
    assert (1871 + alarm.onset, alarm.kind) == (1899, "level")
    assert -330 < alarm.size < -200
    assert events(chain, volume, "interpreted") == events(chain, volume)


@both_chains
def test_us_growth_calms_in_1984(chain):
    (alarm,) = alarms(chain, column(EXAMPLES / "us_gdp_growth.csv", "growth"))
    assert abs(alarm.onset - 99) <= 3
    assert alarm.kind == "variance"
    assert alarm.size < 0


@pytest.mark.parametrize("channel", ["EHZ", "EHN", "EHE"])
def test_earthquake(shared, channel):
    found = alarms("ar_changes", column(shared / "data/signals/quake_rjob.csv", channel))
    assert any(471 <= a.sample <= 521 and abs(a.onset - 471) <= 10 for a in found)
    assert len(found) <= 15


def test_s_wave_and_seizure(shared):
    found = alarms("ar_changes", column(shared / "data/signals/eq5.csv", "y"))
    assert any(1024 <= a.sample <= 1100 and a.onset >= 1020 for a in found)
    assert len(found) <= 5
    found = alarms("ar_changes", column(shared / "data/signals/eeg_seizure.csv", "t3"))
    assert any(abs(a.sample - 18700) <= 200 for a in found)
    assert len(found) <= 50


@both_chains
@pytest.mark.parametrize(("gain", "offset"), [(1e-6, 0), (1e6, 0), (1, 1e8), (-1, 0), (1e-6, 1)])
def test_units_and_offsets_change_nothing(chain, gain, offset):
    y = noise(1200, pole=0.5) * np.repeat([1, 1, 4], 400) + np.repeat([0, 6, 6], 400)
    for signal in (y, np.round(y), np.repeat([0.0, 5.0, 0.0], 100)):
        wanted = events(chain, signal)
        assert len(wanted) >= 2
        assert events(chain, gain * signal + offset) == wanted


@both_chains
@pytest.mark.parametrize("length", [60, 1000])
@pytest.mark.parametrize(
    ("means", "deviation"),
    [([0, 5, 0], 0), ([0, 5, 0], 1), ([0.8, 0.4, 0.6], 0), ([0.8, 0.4, 0.6], 0.05)],
)
def test_two_steps_give_two_alarms(chain, means, deviation, length):
    exact = 0
    for seed in range(20):
        found = alarms(chain, np.repeat(means, length) + deviation * noise(3 * length, seed))
        exact += (
            len(found) == 2
            and np.allclose([a.onset for a in found], [length, 2 * length], atol=2)
            and np.allclose([a.size for a in found], np.diff(means), rtol=0.45)
            and {a.kind for a in found} == {"level"}
        )
    assert exact >= (20 if deviation == 0 else 16)


@both_chains
def test_exact_zeros_then_ones(chain, engine):
    (alarm,) = alarms(chain, np.repeat([0.0, 1.0], [100, 30]), engine)
    assert (alarm.onset, alarm.kind, alarm.size) == (100, "level", pytest.approx(1))


@both_chains
def test_nothing_happens_in_a_steady_signal(chain):
    generator = np.random.default_rng(1)
    lone_spike = np.zeros(500)
    lone_spike[250] = 7.0
    for y in (np.zeros(500), np.full(500, 0.1), np.full(500, np.nan), lone_spike, np.ones(1)):
        assert alarms(chain, y) == []
    steady = [
        noise(20_000),
        noise(20_000, pole=0.9),
        np.round(0.4 * noise(20_000)),
        noise(20_000) + 30 * (generator.random(20_000) < 0.01),
        np.sin(0.3 * np.arange(5000)),
    ]
    assert sum(len(alarms(chain, y)) for y in steady) <= 2


@both_chains
def test_missing_samples_only_delay_the_alarm(chain):
    y = noise(400) + np.repeat([0, 6], 200)
    (wanted,) = alarms(chain, y)
    gappy = np.full(1300, np.nan)
    gappy[100::3] = y
    gappy[50] = np.inf
    (found,) = alarms(chain, gappy)
    assert (found.sample, found.onset) == (100 + 3 * wanted.sample, 100 + 3 * wanted.onset)


@both_chains
def test_no_onset_lies_in_the_warm_up(chain):
    y = noise(300) + np.repeat([0, 8], [60, 240])
    assert [alarm.onset for alarm in alarms(chain, y)] == [60]
    late = fg.load(chain, warm_up=100).run({"y": y}, engine="compiled").alarms
    assert all(alarm.onset >= 100 for alarm in late)


TIME = np.arange(800)
LATER = TIME >= 400


@pytest.mark.parametrize(
    ("chain", "kind", "size", "make"),
    [
        ("ar_changes", "level", 7, lambda seed: noise(800, seed, 0.9) + 7 * LATER),
        ("ar_changes", "variance", -8, lambda seed: noise(800, seed) * (3 - 2 * LATER)),
        (
            "ar_changes",
            "spectrum",
            0,
            lambda seed: np.where(LATER, noise(800, seed, -0.7), noise(800, seed, 0.7)),
        ),
        ("ar_changes", "level", 25, lambda seed: noise(800, seed, 1) + 25 * LATER),
        ("auto", "level", 25, lambda seed: noise(800, seed, 1) + 25 * LATER),
        ("auto", "trend", 2, lambda seed: np.cumsum(noise(800, seed) + 5 + 2 * LATER)),
        ("auto", "level", 4, lambda seed: noise(800, seed) + 0.1 * TIME + 4 * LATER),
        ("auto", "trend", 0.5, lambda seed: noise(800, seed) + 0.5 * LATER * (TIME - 400)),
        ("auto", "variance", 8, lambda seed: noise(800, seed) * (1 + 2 * LATER)),
    ],
)
def test_the_kind_and_size_are_named(chain, kind, size, make):
    first = [
        next((a for a in alarms(chain, make(seed)) if a.sample >= 400), 0) for seed in range(20)
    ]
    right = [a for a in first if a and a.kind == kind and abs(a.onset - 400) <= 15]
    assert len(right) >= 12
    errors = [abs(a.size - size) for a in right]
    assert np.median(errors) <= 0.45 * abs(size)


@both_chains
def test_noise_that_follows_a_constant_is_seldom_called_a_step(chain):
    first = [alarms(chain, noise(800, seed) * LATER)[0] for seed in range(20)]
    assert all(abs(alarm.onset - 400) <= 10 for alarm in first)
    assert sum(alarm.kind == "level" for alarm in first) <= 7


def test_auto_finds_a_step_in_fifteen_samples():
    y = 0.1 * noise(15) + np.repeat([0, 10], [7, 8])
    assert [alarm.onset for alarm in alarms("auto", y)] == [7]


def test_auto_passes_over_a_steady_trend():
    steep = 1e9 + 3.0 * TIME + noise(800, pole=0.7), 1e4 * TIME + noise(800)
    for y in (0.1 * TIME, noise(800) + 0.1 * TIME, *steep):
        assert alarms("auto", y) == []


@both_chains
def test_a_long_run_of_clear_steps_does_not_deafen_it(chain):
    generator = np.random.default_rng(0)
    lengths = generator.integers(25, 60, 100)
    y = np.repeat(np.cumsum(generator.choice([-6, 6], 100)), lengths) + noise(lengths.sum())
    onsets = np.array([alarm.onset for alarm in alarms(chain, y)])
    assert np.mean([abs(onsets - true).min() <= 2 for true in np.cumsum(lengths)[:-1]]) > 0.95
    assert len(onsets) <= 105


@both_chains
def test_the_copies_of_a_held_reading_are_no_evidence(chain):
    held = [np.repeat(noise(300, seed) + 5 * (np.arange(300) >= 200), 5) for seed in range(10)]
    onsets = [alarm.onset for y in held for alarm in alarms(chain, y)]
    assert onsets.count(1000) >= 9
    assert len(onsets) <= 18


@pytest.mark.parametrize("period", [7, 12, 24, 52])
def test_auto_finds_a_step_under_a_season(period):
    y = 6 * np.sin(2 * np.pi * TIME / period) + noise(800) + 4 * LATER
    y[[300, 301, 500]] = np.nan
    result = load("auto").run({"y": y}, engine="compiled")
    assert result["period"][-1] == period
    (alarm,) = [alarm for alarm in result.alarms if alarm.sample > 3 * period]
    assert (alarm.onset, alarm.kind) == (400, "level")
    assert alarm.size == pytest.approx(4, abs=1)
    assert events("auto", 1e-6 * y + 1) == events("auto", y)


def test_auto_is_silent_while_it_learns_a_given_season():
    y = 8 * (TIME % 50 < 20) + noise(800)
    assert fg.load("auto", period=50).run({"y": y}, engine="compiled").alarms == []
    assert len(fg.load("auto", period=1).run({"y": y}, engine="compiled").alarms) >= 30


@pytest.mark.parametrize(
    ("chain", "params", "message"),
    [
        ("auto", {"period": 365.25}, "period of 365 needs more than 548 samples and there were 20"),
        ("many_sensors", {"training": 20}, "ended within its training"),
        ("pca_monitor", {"training": 50}, "ended within its training"),
    ],
)
def test_a_record_too_short_to_learn_from_gets_a_warning(chain, params, message):
    data = {"y": noise(20)} if chain == "auto" else {"x": noise(40).reshape(20, 2)}
    with pytest.warns(fg.FaultgraphWarning, match=message):
        fg.load(chain, **params).run(data, engine="interpreted")


@pytest.mark.parametrize("chain", ["ar_changes", "auto", "arma_complexity"])
def test_a_clean_file_makes_no_nan(chain, cli):
    finished = cli("run", chain, EXAMPLES / "nile.csv", "--engine", "interpreted")
    assert finished.status == 0
    assert "NaN" not in finished.err


def test_the_engines_agree_on_a_held_seasonal_series_with_gaps():
    y = np.repeat(5 * np.sin(np.pi * TIME[:100] / 3) + noise(100) + 6 * (TIME[:100] >= 70), 2)
    y[[0, 90, 91]] = np.nan
    first, second = (load("auto").run({"y": y}, engine=e) for e in ("interpreted", "compiled"))
    assert first["period"][-1] == 12
    assert first.alarms[-1].onset == 140
    assert [a.sample for a in first.alarms] == [a.sample for a in second.alarms]
    np.testing.assert_allclose(first["statistic"], second["statistic"], rtol=1e-9, atol=1e-9)
