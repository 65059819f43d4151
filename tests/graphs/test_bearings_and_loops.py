from functools import cache

import numpy as np
import pytest
from scipy.signal import lfilter

import faultgraph as fg

PARTS = ["outer_race", "inner_race", "ball", "cage"]
load = cache(fg.load)


def bearing_alarms(data, **params):
    monitor = load("bearing_monitor", sampling_time="100 us", **params)
    return monitor.run(dict(data), engine="compiled", record=False).alarms


def bearing(**params):
    return fg.load("worn_bearing", **params).run(engine="compiled", seed=1)


@pytest.mark.parametrize("part", PARTS)
def test_the_damaged_part_of_a_bearing_is_named(part):
    (alarm,) = bearing_alarms(bearing(part=part))
    assert (alarm.name, alarm.kind, alarm.labels) == ("fault", part, (part,))
    assert 60_000 < alarm.onset < alarm.sample < 90_000


def test_the_scenario_is_as_noisy_as_it_says():
    worn, new = (bearing(faults=faults)["vibration"][60_000:] for faults in (True, False))
    assert np.var(worn - new) == pytest.approx(1, rel=0.1)


def test_a_sound_bearing_stays_quiet_through_knocks_gaps_and_changes_of_load():
    data = dict(bearing(faults=False))
    data["vibration"] *= 1 + 2 * (np.arange(140_000) // 25_000 % 2)
    data["vibration"][[70_000, 100_000]] += 200
    data["vibration"][80_000:80_500] = data["speed"][90_000:90_100] = np.nan
    assert bearing_alarms(data) == []


def test_a_speed_in_rpm_is_not_taken_for_a_sound_bearing():
    data = dict(bearing())
    data["speed"] *= 60
    assert [alarm.name for alarm in bearing_alarms(data)] == ["too_fast"]
    assert [alarm.kind for alarm in bearing_alarms(data, rpm=True)] == ["outer_race"]


def test_without_a_column_of_speeds_it_takes_a_steady_one_or_says_so():
    data = {"vibration": bearing(part="inner_race", wander=0.005)["vibration"]}
    assert [alarm.name for alarm in bearing_alarms(data)] == ["no_speed"]
    assert [alarm.kind for alarm in bearing_alarms(data, steady_speed=30)] == ["inner_race"]


def loop_alarms(data):
    return load("loop_monitor").run(data, engine="compiled", record=False).alarms


@pytest.mark.parametrize(
    ("trouble", "name"),
    [("stiction", "oscillation"), ("supply", "saturated"), ("sensor", "frozen")],
)
def test_each_trouble_of_a_loop_raises_its_own_alarm_once(trouble, name):
    alarms = loop_alarms(fg.load("flow_loop", trouble=trouble).run(engine="compiled"))
    assert [(alarm.name, alarm.onset >= 3599) for alarm in alarms] == [(name, True)]


@pytest.mark.parametrize("resolution", [1e-9, 0.5, 2])
def test_a_healthy_loop_is_quiet_however_coarse_its_sensor(resolution):
    data = dict(fg.load("flow_loop", faults=False).run(samples=100_000, engine="compiled"))
    data["measurement"] = np.round(data["measurement"] / resolution) * resolution
    assert loop_alarms(data) == []


def around(setpoint, error):
    return {"setpoint": setpoint, "measurement": setpoint - error, "valve": 50 + 0 * error}


@pytest.mark.parametrize("period", [20, 75, 600])
def test_an_oscillation_in_noise_is_given_its_period(period):
    t = np.arange(30 * period)
    error = 2 * np.sin(2 * np.pi * t / period) + np.random.default_rng(0).normal(size=len(t))
    (alarm,) = loop_alarms(around(np.full(len(t), 50.0), error))
    assert alarm.size == pytest.approx(period, rel=0.03)
    assert alarm.sample < 10 * period


def test_ringing_that_dies_away_or_follows_the_set_point_is_no_oscillation():
    t = np.arange(5000)
    assert loop_alarms(around(np.full(5000, 50.0), np.exp(-t / 150) * np.sin(t / 8))) == []
    setpoint = 10 * np.sign(np.sin(t / 20))
    assert loop_alarms(around(setpoint, setpoint - lfilter([0.1], [1, -0.9], setpoint))) == []
