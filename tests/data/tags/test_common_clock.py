"""The common clock, on readings as real loggers stamp them."""

import json

import numpy as np
import pytest

from faultgraph.data.findings import Findings
from faultgraph.data.tags.common_clock import CommonClock, Manner

COUNT = 300
SCANS = np.arange(COUNT, dtype=float)


def readings(*tags):
    """In time order. Each reading's value is its own time."""
    times = np.concatenate(tags)
    numbers = np.concatenate([np.full(len(own), at) for at, own in enumerate(tags)])
    order = np.argsort(times, kind="stable")
    return np.array([times[order], numbers[order], times[order], np.arange(len(times))])


def rows_of(table, cuts=(), held=(), resumes=False, **manner):
    """The times, the values, and what was said."""
    tags = range(int(table[1].max()) + 1)
    manner, findings = (
        Manner([*map(str, tags)], [at in held for at in tags], **manner),
        Findings(""),
    )
    clock, blocks = CommonClock(manner, findings), []
    for part in np.split(table, cuts, axis=1) if len(cuts) else [table]:
        blocks += clock.push(*part)
        if resumes:
            memory = json.loads(json.dumps(clock.memory(), allow_nan=False))
            clock = CommonClock(manner, findings, memory)
    blocks += clock.finish()
    times, values = ([getattr(block, name) for block in blocks] for name in ("times", "values"))
    return np.concatenate(times), np.concatenate(values), "\n".join(findings.take())


def jitter(size, seed):
    return np.random.default_rng(seed).uniform(-size, size, COUNT)


IN_SCANS = {
    "40 ms apart": [SCANS, SCANS + 0.04],
    "spread over the whole step": [SCANS + lag for lag in np.arange(10) / 10],
    "since 1970, at 50 Hz": [1.7e9 + SCANS / 50, 1.7e9 + SCANS / 50 + 0.001],
    "each stamp off by up to a fifth": [SCANS + jitter(0.2, 1), SCANS + jitter(0.2, 2)],
    "a clock that drifts": [SCANS + SCANS**2 / 20_000 + lag for lag in (0, 0.1, 0.2)],
    "a loop that sleeps": [np.cumsum(1.02 + jitter(0.02, 3)) + lag for lag in (0, 0.01)],
    "a restart between two steps": [SCANS + 0.47 * (SCANS > 99) + lag for lag in (0, 0.04)],
    "uneven scans": [np.cumsum(1.5 + jitter(1, 4)) + lag for lag in (0, 0.02)],
}


@pytest.mark.parametrize("name", IN_SCANS)
def test_the_readings_of_a_scan_share_a_row(name):
    times, values, said = rows_of(readings(*IN_SCANS[name]))
    np.testing.assert_array_equal(values.T, IN_SCANS[name])
    assert np.all(abs(times - values[:, 0]) < 0.45 * np.median(np.diff(times)))
    assert not said


def test_jitter_leaves_the_steps_even():
    times, *_ = rows_of(readings(1000 + SCANS + jitter(0.03, 5), 1000.1 + SCANS + jitter(0.03, 6)))
    np.testing.assert_allclose(times, 1000 + SCANS, atol=1e-9)


def test_the_clock_ticks_on_when_readings_are_lost():
    times, values, _ = rows_of(readings(SCANS[(SCANS < 100) | (SCANS > 199)], SCANS[SCANS != 150]))
    np.testing.assert_array_equal(times, SCANS)
    assert np.isnan(values).sum(axis=0).tolist() == [100, 1]


def test_a_faster_tag_that_starts_late_sets_the_step():
    assert rows_of(readings(5 * SCANS, 500 + SCANS))[0].tolist() == list(range(5 * COUNT - 4))


def test_a_setting_that_changes_in_a_burst_sets_no_step():
    burst = 3 + np.cumsum(0.1 + jitter(0.09, 7)[:40])
    assert len(rows_of(readings(SCANS, burst), held=[1])[0]) == COUNT


@pytest.mark.parametrize("every", [None, 0.25, 7.0])
@pytest.mark.parametrize("is_regular", [True, False])
def test_no_row_has_a_reading_from_its_future(every, is_regular):
    changes = [np.cumsum(np.random.default_rng(seed).exponential(2, 140)) for seed in (1, 2)]
    tags = [SCANS if is_regular else changes[0], changes[1]]
    times, values, _ = rows_of(readings(*tags), held=[0, 1], every=every)
    for own, column in zip(tags, values.T, strict=True):
        fresh = ~np.isnan(column)
        slack = 0.02 * is_regular + 1e-6
        as_of = own[np.searchsorted(own, times[fresh] + slack) - 1]
        np.testing.assert_array_equal(column[fresh], as_of)


MIXED = {
    **IN_SCANS,
    "three rates": [SCANS, SCANS[::5] + 0.04, SCANS[::7] + 0.6],
    "on change": [np.cumsum(np.random.default_rng(seed).exponential(1, COUNT)) for seed in (1, 2)],
}


@pytest.mark.parametrize("name", MIXED)
@pytest.mark.parametrize("every", [None, 3.0])
def test_the_rows_do_not_depend_on_how_the_readings_arrive(name, every):
    table = readings(*MIXED[name])[:, :400]
    whole = rows_of(table, every=every)[:2]
    for cuts, resumes in ((range(1, 400), False), (range(3, 400, 37), True)):
        parts = rows_of(table, cuts, resumes=resumes, every=every)[:2]
        np.testing.assert_array_equal(parts[0], whole[0])
        np.testing.assert_array_equal(parts[1], whole[1])


def test_a_row_comes_out_as_soon_as_it_has_all_its_tags():
    clock = CommonClock(Manner("ab", [False, False]), Findings(""))
    blocks = list(clock.push(*readings(SCANS[:30], SCANS[:30] + 0.1)))
    assert blocks[-1].times[-1] == 29


def test_a_late_reading_is_awaited_or_told_of():
    table = readings(SCANS, SCANS + 0.1)
    table = table[:, np.r_[:201, 202:206, 201, 206 : 2 * COUNT]]
    assert not np.isnan(rows_of(table, patience=3)[1]).any()
    _, values, said = rows_of(table)
    assert np.argwhere(np.isnan(values)).tolist() == [[100, 1]]
    assert "comes after its row is complete, and is left out (line 201)" in said


def test_a_second_reading_in_a_row_is_told_of():
    said = rows_of(readings(np.sort(np.append(SCANS, 99.2)), SCANS))[2]
    assert "second in one row, and is left out" in said


def test_a_wild_stamp_costs_a_few_rows_and_no_more():
    table = readings(SCANS, SCANS)
    table[0, 200] = 1e9
    times, values, said = rows_of(table)
    assert (len(times), values[-1].tolist()) == (COUNT - 15, [COUNT - 1] * 2)
    assert "left out" in said


def test_a_tag_that_skips_scans_at_random_keeps_its_place_in_them():
    skipping = (SCANS + 0.03 + jitter(0.02, 8))[np.random.default_rng(9).random(COUNT) < 0.75]
    times, values, said = rows_of(readings(SCANS, skipping))
    assert np.count_nonzero(abs(values[:, 1] - times) < 0.1) == len(skipping)
    assert not said
