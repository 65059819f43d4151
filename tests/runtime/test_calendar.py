"""The stamps by which a live stream dates its onsets."""

import tracemalloc
from collections import Counter

import polars as pl

import faultgraph as fg
from faultgraph.data.recording import Times
from faultgraph.runtime import runner
from faultgraph.runtime.runner import Calendar


def test_stamps_that_come_one_by_one_are_all_kept_and_weigh_little():
    calendar, stamps = Calendar(), pl.int_range(8000, eager=True) * 10
    tracemalloc.start()
    for sample in range(len(stamps)):
        if sample != 100:
            calendar.add(sample, Times(stamps[sample : sample + 1]))
    weight, _ = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    found = [calendar.at(sample) for sample in (0, 99, 100, 101, 4321, 7999, 8000)]
    assert found == [0, 990, None, 1010, 43210, 79990, None]
    assert weight < 200_000


def test_the_streams_of_a_fleet_bind_their_stamps_at_different_samples(monkeypatch):
    bound, concat = Counter(), pl.concat
    calendars, stamps = [Calendar() for _ in range(96)], pl.int_range(80, eager=True)

    def counted(parts, **options):
        bound[parts[-1][0]] += 1
        return concat(parts, **options)

    monkeypatch.setattr(pl, "concat", counted)
    for sample in range(len(stamps)):
        for calendar in calendars:
            calendar.add(sample, Times(stamps[sample : sample + 1]))
    assert bound.total() >= len(calendars)
    assert max(bound.values()) <= len(calendars) / 10


def test_a_resumed_run_dates_an_onset_that_lies_before_it(tmp_path, monkeypatch):
    monkeypatch.setattr(runner, "REMEMBERED_ROWS", 100)
    graph = fg.load({"inputs": ["y"], "alarms": {"high": {"when": "y == 30", "onset": 7}}})
    log, options = tmp_path / "log.csv", {"state": tmp_path / "state", "engine": "interpreted"}
    rows = pl.DataFrame({"time": range(0, 20_000, 10), "y": range(2000)})
    for count in (20, 2000):
        rows[:count].write_csv(log)
        alarms = graph.run(log, **options).alarms
    assert [(alarm.time, alarm.onset_time) for alarm in alarms] == [(300, 70)]
