"""The stamps by which a live stream dates its onsets."""

import tracemalloc

import polars as pl

from faultgraph.data.recording import Times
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
