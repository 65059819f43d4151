from functools import cache

import numpy as np
import polars as pl
import pytest
from numpy.testing import assert_allclose
from scipy.linalg import eigh
from scipy.signal import lfilter
from scipy.stats import f

import faultgraph as fg

MONITORS = ["many_sensors", "pca_monitor", "cva_monitor"]
NAMES = ["flow", "pressure", "current", "speed", "heat"]
load = cache(fg.load)


def plant(samples=900, seed=0, pole=0.5):
    """Five sensors of unit variance that share one slow cause."""
    random = np.random.default_rng(seed)
    cause = lfilter([np.sqrt(1 - pole**2)], [1, -pole], random.normal(size=samples))
    return 0.8 * cause[:, None] + 0.6 * random.normal(size=(samples, 5))


def faulty():
    x = plant()
    x[600:750, 2] += 6
    return x


def run(name, x, engine="compiled", record=(), **params):
    frame = pl.DataFrame(x, schema=NAMES, orient="row")
    return load(name, **params).run(frame, engine=engine, record=list(record))


def events(result):
    return [(alarm.sample, alarm.onset, alarm.labels) for alarm in result.alarms]


@pytest.mark.parametrize("name", MONITORS)
def test_one_fault_gives_one_alarm_that_names_its_sensor(name):
    result = run(name, faulty())
    [(sample, onset, labels)] = events(result)
    assert 600 <= sample <= 606
    assert abs(onset - 600) <= 2
    assert labels == ("current",)
    assert result["fault"][sample:750].all()
    assert not result["fault"][:sample].any()
    assert not result["fault"][790:].any()
    assert result["contribution"][700].argmax() == 2
    assert result["statistic"][700] > 1 > result["statistic"][550]


@pytest.mark.parametrize("name", MONITORS)
def test_a_healthy_plant_is_left_in_peace(name):
    assert not run(name, plant(50_000)).alarms


@pytest.mark.parametrize("name", MONITORS)
def test_units_and_offsets_do_not_matter(name):
    plain = run(name, faulty())
    other = run(name, faulty() * [1e-6, 1e6, -1e-6, 1, 3] + [0, 0, 1, 1e6, -1e5])
    assert events(other) == events(plain)
    assert_allclose(other["statistic"], plain["statistic"], rtol=1e-6)


@pytest.mark.parametrize("name", MONITORS)
@pytest.mark.parametrize("damage", ["scattered", "rows", "dead", "dies", "constant", "twin"])
def test_bad_channels_neither_alarm_nor_hide_a_fault(name, damage):
    x = faulty()
    if damage == "scattered":
        x[np.random.default_rng(1).random(x.shape) < 0.05] = np.nan
    elif damage == "rows":
        x[[0, 100, 399, 400, 500, 501, 700]] = np.nan
    elif damage == "dies":
        x[450:, 0] = np.inf
    else:
        x[:, 0] = {"dead": np.nan, "constant": 0.1, "twin": 2 * x[:, 1]}[damage]
    result = run(name, x)
    [(sample, _, labels)] = events(result)
    assert 600 <= sample <= 608
    assert labels == ("current",)
    assert np.isfinite(result["statistic"]).all()


@pytest.mark.parametrize("name", MONITORS)
@pytest.mark.parametrize("gaps", [np.s_[100:180, 2], np.s_[:250, 2], np.s_[5:400:25, 1:3]])
def test_gaps_in_training_neither_dull_nor_sharpen_a_monitor(name, gaps):
    x = faulty()
    whole = run(name, x)["statistic"]
    x[gaps] = np.nan
    found = run(name, x)["statistic"]
    for rows in (np.s_[420:600], np.s_[620:700]):
        assert found[rows].mean() == pytest.approx(whole[rows].mean(), rel=0.25)


@pytest.mark.parametrize("name", MONITORS)
def test_the_engines_agree(name):
    x = faulty()[:620]
    x[500, 1] = np.nan
    compiled, interpreted = run(name, x), run(name, x, "interpreted")
    assert events(compiled) == events(interpreted)
    assert_allclose(compiled["statistic"], interpreted["statistic"], rtol=1e-9)


def test_many_sensors_tells_slow_drift_from_a_fault_and_still_finds_one():
    x = plant(12_000)
    x[:, 4] += np.arange(12_000) / 1000
    x[11_000:, 4] += 12
    result = run("many_sensors", x)
    assert [(a.kind, a.labels) for a in result.alarms] == [
        ("drift", ("heat",)),
        ("level", ("heat",)),
    ]
    assert not result["fault"][:11_000].any()
    assert result["fault"][11_020:].all()
    assert result["drift"][8000]


def test_a_small_shift_that_lasts_becomes_drift_and_a_large_one_does_not():
    x = np.random.default_rng(0).normal(size=(2500, 5))
    x[600:, 0] += 3
    small = run("many_sensors", x)
    assert [alarm.kind for alarm in small.alarms] == ["level", "drift"]
    assert small["fault"][630:1090].all()
    assert not small["fault"][1200:].any()
    x[600:, 0] += 4
    assert run("many_sensors", x)["fault"][610:].all()


@pytest.mark.parametrize(("every", "culprit", "onset"), [(1, 0, 800), (10, 0, 800), (10, 1, 803)])
def test_many_sensors_finds_one_of_three_equal_sensors(every, culprit, onset):
    time, right = np.arange(1200), 0
    for seed in range(20):
        x = np.random.default_rng(seed).normal(3 * np.sin(time / 9)[:, None], 0.1, (1200, 3))
        x[onset:, culprit] += 1
        x[time % every > 0, 2] = np.nan
        alarms = load("many_sensors").run({"x": x}, engine="compiled").alarms
        found = [(0 <= a.sample - onset <= 30, a.branches, a.kind) for a in alarms]
        right += found == [(True, (culprit,), "relation")]
    assert right >= 18


@pytest.mark.parametrize("name", MONITORS)
@pytest.mark.parametrize(
    ("rows", "columns", "value", "warning"),
    [
        (100, 2, 9.9e37, "wild values"),
        (slice(0, 3), 2, -9999, "wild values"),
        (slice(0, 400), slice(None), np.nan, "training went on"),
        (slice(20, 390), slice(None), np.nan, "training went on"),
    ],
)
def test_a_spoilt_training_blinds_nothing_and_is_told(name, rows, columns, value, warning):
    x = np.random.default_rng(0).normal(size=(1200, 5))
    x[1000:, 2] += 5
    x[rows, columns] = value
    with pytest.warns(fg.FaultgraphWarning, match=warning):
        [(sample, _, labels)] = events(run(name, x))
    assert 1000 <= sample <= 1012
    assert "current" in labels


@pytest.mark.parametrize("name", MONITORS)
def test_an_overload_value_hides_no_later_fault(name):
    x = np.random.default_rng(0).normal(size=(1200, 5))
    x[1000:, 2] += 5
    x[600, 0] = 9.9e37
    result = run(name, x)
    assert not result["fault"][640:1000].any()
    assert ["current" in labels for sample, _, labels in events(result) if sample >= 1000] == [True]


def test_many_sensors_ignores_spikes_and_is_not_deafened_by_them():
    x = plant()
    x[600:, 2] += 4
    x[[500, 700], 2] = 1e9
    result = run("many_sensors", x)
    assert [alarm.sample // 100 for alarm in result.alarms] == [6]
    assert result["fault"][620:].all()


def test_many_sensors_finds_noise_and_then_a_second_sensor():
    x = plant()
    x[500:, 0] *= 8
    x[700:, 3] -= 6
    alarms = run("many_sensors", x).alarms
    assert [alarm.labels for alarm in alarms] == [("flow",), ("flow", "speed")]


def test_many_sensors_finds_a_jump_in_a_wandering_sensor():
    x = plant()
    x[:, 1] = lfilter([1], [1, -0.98], x[:, 1])
    x[600:, 1] += 7 * x[:400, 1].std()
    result = run("many_sensors", x)
    assert events(result)[0][1:] == (600, ("pressure",))
    assert result["fault"][610:].all()


def windows(x, rows):
    """Each row with the ones before it, newest first."""
    return np.hstack([x[rows - 1 - lag : len(x) - lag] for lag in range(rows)])


def test_pca_equals_the_singular_value_decomposition():
    x = faulty()
    result = run("pca_monitor", x, components=3, record=["model.t2_limit"])
    healthy = windows(x[:400], 2)
    mean, scale = healthy.mean(0), healthy.std(0, ddof=1)
    _, singular, loadings = np.linalg.svd((healthy - mean) / scale / np.sqrt(len(healthy) - 1))
    scores = (windows(x[400:], 2) - mean) / scale @ loadings.T
    assert_allclose(result["t2"][401:], ((scores / singular)[:, :3] ** 2).sum(1))
    assert_allclose(result["q"][401:], (scores[:, 3:] ** 2).sum(1))
    exact = 3 * (399**2 - 1) / (399 * 396) * f.ppf(0.999, 3, 396)
    assert result["model.t2_limit"][-1] == pytest.approx(exact, rel=0.03)


def test_cva_equals_the_generalised_eigenproblem():
    x = faulty()
    result = run("cva_monitor", x, states=2)
    healthy = windows(x[:400], 4)
    moments = np.cov(healthy.T)
    future, cross, past = moments[:10, :10], moments[10:, :10], moments[10:, 10:]
    _, vectors = eigh(cross @ np.linalg.solve(future, cross.T), past)
    variates = (windows(x[400:], 2) - healthy.mean(0)[10:]) @ vectors
    assert_allclose(result["state"][401:], (variates[:, -2:] ** 2).sum(1))
    assert_allclose(result["residual"][401:], (variates[:, :-2] ** 2).sum(1))
    # The first row has no past. It gets the distance of what there is.
    first = x[400] - healthy.mean(0)[10:15]
    marginal = first @ np.linalg.solve(past[:5, :5], first)
    assert result["state"][400] + result["residual"][400] == pytest.approx(marginal)


def test_cva_finds_the_order_of_the_plant():
    result = run("cva_monitor", plant(410, pole=0.9), "interpreted", ["model.kept"])
    assert result["model.kept"][-1] == 1


@pytest.mark.parametrize(
    ("name", "params", "message"),
    [
        ("cva_monitor", {"training": 15}, "needs at least 18 training windows"),
        ("cva_monitor", {"states": 11}, "up to 10, not 11"),
        ("cva_monitor", {"measured": 6}, "only 5 sensors"),
        ("pca_monitor", {"components": 11}, "up to 10, not 11"),
        ("many_sensors", {"training": 2}, "training"),
        ("many_sensors", {"memory": 0}, "must be at least 1"),
        ("many_sensors", {"tolerance": -1}, "must be at least 0"),
    ],
)
def test_impossible_settings_are_refused(name, params, message):
    with pytest.raises(fg.FaultgraphError, match=message):
        run(name, plant(20), "interpreted", **params)
