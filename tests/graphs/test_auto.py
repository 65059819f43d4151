"""`auto` on the kinds of healthy signal that make a monitor cry wolf."""

import warnings
from datetime import datetime, timedelta
from functools import cache

import numpy as np
import polars as pl
import pytest
from scipy.signal import lfilter

import faultgraph as fg

TIME = np.arange(1200)
LATER = TIME >= 800
load = cache(fg.load)


def run(data, **params):
    """The result, and its warnings as one text."""
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        data = data if isinstance(data, pl.DataFrame) else {"y": data}
        result = load("auto", **params).run(data, engine="compiled")
    return result, " ".join(str(each.message) for each in said)


def stamped(y, seconds):
    start, step = datetime(2025, 5, 12, 8), timedelta(seconds=seconds)
    times = pl.datetime_range(start, start + (len(y) - 1) * step, step, eager=True)
    return pl.DataFrame({"time": times, "y": y})


def is_one_rise(alarms, onset, slack):
    kinds = [(alarm.kind, alarm.size > 0) for alarm in alarms]
    return kinds == [("level", True)] and abs(alarms[0].onset - onset) <= slack


def seeds_that_pass(check):
    return sum(bool(check(np.random.default_rng(seed))) for seed in range(20))


FIVE_MINUTES, HOURS = np.arange(288 * 21), np.arange(24 * 7 * 7)
DAILY = 15 * np.sin(2 * np.pi * FIVE_MINUTES / 288) + 8 * (FIVE_MINUTES >= 4896)
SHIFTS = 15 * (FIVE_MINUTES % 288 < 100) + 8 * (FIVE_MINUTES >= 4896)
WEEKLY = 15 * np.sin(2 * np.pi * HOURS / 24) - 12 * (HOURS // 24 % 7 > 4) + 8 * (HOURS >= 900)
ONE_RISE = {
    "pass or fail": (lambda r: 1.0 * (r.random(1200) < np.where(LATER, 0.3, 0.02)), 800, 50),
    "coarse sensor": (lambda r: np.round(r.normal(20.1 + 2 * LATER, 0.22)), 800, 0),
    "daily cycle": (lambda r: stamped(r.normal(DAILY), 300), 4896, 0),
    "day and week": (lambda r: stamped(r.normal(WEEKLY), 3600), 900, 0),
}


@pytest.mark.parametrize("case", ONE_RISE)
def test_one_rise_gives_one_alarm(case):
    make, onset, slack = ONE_RISE[case]
    assert seeds_that_pass(lambda r: is_one_rise(run(make(r))[0].alarms, onset, slack)) >= 18


def test_rare_counts_give_one_alarm():
    def check(random):
        alarms = run(random.poisson(np.where(LATER, 0.4, 0.05)))[0].alarms
        return len(alarms) == 1 and alarms[0].sample > 800 and alarms[0].size > 0

    assert seeds_that_pass(check) >= 18


def test_daily_shifts_are_not_judged_before_they_are_learnt():
    def check(random):
        return abs(run(stamped(random.normal(SHIFTS), 300))[0].alarms[0].onset - 4896) <= 2

    assert seeds_that_pass(check) >= 18


@pytest.mark.parametrize(
    ("wrap", "make", "kind", "size"),
    [
        (360, lambda r: r.normal(357 + 40 * LATER, 4), "level", 40),
        (65536, lambda r: r.poisson(np.where(LATER, 300, 200)).cumsum(), "trend", 100),
    ],
)
def test_an_angle_and_a_counter_give_one_alarm(wrap, make, kind, size):
    def check(random):
        data, keys = pl.DataFrame({"y": make(random) % wrap}), {"wrap": wrap, "engine": "compiled"}
        found = [(a.onset, a.kind, a.size) for a in load("auto").run(data, **keys).alarms]
        return found == [(pytest.approx(800, abs=2), kind, pytest.approx(size, rel=0.3))]

    assert seeds_that_pass(check) >= 18


def test_a_wandering_level_is_no_change_but_its_jump_is():
    def check(random):
        level = np.cumsum(0.1 * random.normal(size=10_000)) + 8 * (np.arange(10_000) >= 8000)
        onsets = [alarm.onset for alarm in run(random.normal(level, 0.5))[0].alarms]
        return 8000 in onsets and len(onsets) <= 3

    assert seeds_that_pass(check) >= 18


def test_spikes_are_counted_and_placed():
    def check(random):
        result, said = run(random.normal(25 * np.isin(TIME, (300, 700))))
        is_told = "2 spikes set aside, at samples 300, 700." in said
        return is_told and result["spikes"][-1] == 2 and not result.alarms

    assert seeds_that_pass(check) >= 18


@pytest.mark.parametrize("size", [15, -100, 1e6])
@pytest.mark.parametrize("pole", [0, 0.9, 1])
def test_a_huge_jump_is_reported_within_three_samples(size, pole):
    def check(random):
        alarms = run(lfilter([1], [1, -pole], random.normal(size=1200)) + size * LATER)[0].alarms
        found = [(alarm.sample, alarm.onset, alarm.kind) for alarm in alarms if alarm.sample >= 800]
        return found[:1] == [(803, 800, "level")]

    assert seeds_that_pass(check) >= 18


@pytest.mark.parametrize(("value", "onsets"), [(9.9e37, [800]), (1e17, [302, 310, 800])])
def test_a_long_overload_does_not_blind_it(value, onsets):
    y = np.random.default_rng(0).normal(3 * LATER)
    y[300:310] = value
    assert [alarm.onset for alarm in run(y)[0].alarms] == onsets


def test_a_change_that_an_unseen_cycle_may_explain_is_held_back_aloud():
    y = np.random.default_rng(0).normal(10 * (TIME >= 150))
    result, said = run(stamped(y, 300))
    assert not result.alarms
    assert "1 change not reported, at sample 150. A daily or weekly cycle" in said
    for result, said in (run(stamped(y, 300), period=1), run(stamped(y, 60)), run(y)):
        assert is_one_rise(result.alarms, 150, 0)
        assert not said


def test_the_second_day_of_minutes_does_not_repeat_the_first():
    minutes = np.arange(1440 * 6)
    y = np.random.default_rng(0).normal(10 * (abs(minutes % 1440 - 700) < 250))
    result = run(stamped(y, 60))[0]
    assert [alarm.onset for alarm in result.alarms] == [451, 950]
    assert result["period"][-1] == 1440


def test_a_walk_is_seldom_taken_for_a_daily_cycle():
    def check(random):
        return (run(stamped(random.normal(size=1500).cumsum(), 900))[0]["period"] < 96).all()

    assert seeds_that_pass(check) >= 18


def test_a_lower_order_allows_less_to_the_noise():
    walk = np.random.default_rng(3).normal(size=1200).cumsum()
    assert len(run(walk)[0].alarms) == 0
    assert len(run(walk, order=0)[0].alarms) > 5


def count(make, runs):
    return sum(len(run(make(np.random.default_rng(seed)))[0].alarms) for seed in range(runs))


def slow(random, pole, samples):
    return lfilter([1], [1, -pole], random.normal(size=samples + 50))[50:]


@pytest.mark.parametrize(
    "make",
    [
        lambda r: slow(r, 0.3, 1000),
        lambda r: slow(r, 0.6, 1000),
        lambda r: slow(r, 0.8, 1000),
        lambda r: r.normal(0.7 * r.normal(size=1000).cumsum()),
        lambda r: r.standard_t(3, 1000),
    ],
)
def test_noise_that_none_of_its_models_matches_is_no_change(make):
    assert count(make, 20) <= 6


def test_a_young_record_of_slow_noise_is_seldom_taken_for_steps():
    records = (slow(np.random.default_rng(seed), 0.9, 100) for seed in range(300))
    alarms = [len(run(y)[0].alarms) for y in records]
    assert sum(alarms) <= 6
    assert max(alarms) <= 1  # one false alarm brings on no others


@pytest.mark.parametrize(
    ("make", "most"),
    [
        (lambda r, later: 0.436 * slow(r, 0.9, 600) + 3 * later, 6),
        (lambda r, later: r.normal(0, 1 + later), 50),
    ],
)
def test_it_is_prompt_on_a_step_in_slow_noise_and_on_twice_the_noise(make, most):
    def delay(seed):
        alarms = run(make(np.random.default_rng(seed), TIME[:600] >= 400))[0].alarms
        return next((alarm.sample - 400 for alarm in alarms if alarm.sample >= 400), 200)

    assert np.median([delay(seed) for seed in range(40)]) <= most


def test_noise_that_grows_slowly_is_mostly_followed():
    assert count(lambda r: r.normal(0, np.exp(np.arange(2000) / 700)), 20) <= 45


def test_a_step_of_three_deviations_is_found_in_slow_noise():
    def check(random):
        alarms = run(0.436 * slow(random, 0.9, 1200) + 3 * LATER)[0].alarms
        return any(abs(alarm.onset - 800) <= 2 for alarm in alarms)

    assert seeds_that_pass(check) >= 19


def test_a_staircase_is_not_taken_for_a_walk():
    found = 0
    for random in map(np.random.default_rng, range(10)):
        y = random.normal(np.repeat(np.cumsum(random.choice([-4, 4], 11)), 30))
        found += sum((alarm.onset + 2) % 30 <= 4 for alarm in run(y)[0].alarms)
    assert found >= 85
