"""Whatever happens between two runs on one state, no row is lost or taken twice in silence."""

import gzip
import json
import os
import sys
from pathlib import Path

import polars as pl
import pytest

KEPT = ("--state", "s.state", "-o", "out.csv")


def column(name="t", file="out.csv"):
    return pl.read_csv(file)[name].to_list()


@pytest.mark.parametrize(("flag", "rows"), [("-o", 1), ("--alarms", 10)])
@pytest.mark.parametrize("name", ["v.csv", "v.parquet"])
def test_a_run_without_an_output_does_not_make_the_next_erase_it(run, write, flag, rows, name):
    for day, flags in enumerate([(flag, name), (), (flag, name)]):
        write(f"day{day}.csv", range(100 * day, 100 * day + 100))
        done = run(f"day{day}.csv", "--state", "s.state", *flags)
    assert f"{name} lacks samples 100 to 199" in done.err
    table = pl.read_csv(name) if name.endswith("csv") else pl.read_parquet(name)
    assert table["sample"].to_list() == [*range(rows - 1, 100, rows), *range(199 + rows, 300, rows)]


def test_a_file_that_the_state_did_not_write_is_kept_beside_the_new_one(run, write):
    write("a.csv", range(10))
    run("a.csv", "--state", "s.state")
    Path("out.csv").write_text("a year of results")
    write("a.csv", range(20))
    assert "That is now out.earlier-1.csv" in run("a.csv", *KEPT).err
    assert Path("out.earlier-1.csv").read_text() == "a year of results"
    assert column() == list(range(10, 20))


@pytest.mark.parametrize("start", ["0\n" * 100, ""])
def test_a_half_written_line_waits_for_its_end(run, start):
    text = "y\n" + start + "".join(f"{row % 7}\n" for row in range(100))
    for ending in ("1", "1", "12", "12.5\n1.5\n"):
        Path("a.csv").write_text(text + ending)
        done = run("a.csv", *KEPT)
        assert ("may be half written" in done.err) == (not ending.endswith("\n"))
    assert column("echo") == [*map(float, text.split()[1:]), 12.5, 1.5]


def test_a_last_line_without_an_end_is_taken_when_the_next_file_comes(run):
    Path("mon.csv").write_text("when,y\n2024-03-18 23:58,1\n2024-03-18 23:59,9")
    Path("tue.csv").write_text("when,y\n2024-03-19 00:00,2\n")
    assert "1 sample," in run("mon.csv", *KEPT).out
    assert "big at sample 1 (2024-03-18 23:59:00)" in run("tue.csv", *KEPT).out
    run("tue.csv", *KEPT)
    assert column("echo") == [1, 9, 2]


@pytest.mark.parametrize("by", [(), ("--by", "unit")])
def test_a_state_follows_its_file_in_and_out_of_a_fleet(run, by):
    def taken(*names):
        for name in names:
            with Path(name).open("a") as file:
                file.write("unit,y\n" * (not file.tell()) + f"p,{file.tell()}\n")
        return json.loads(run(*names, *by, "--state", "s.state", "--json").out)["samples"]

    Path("d").mkdir()
    days = [["a.csv"], ["a.csv", "b.csv"], ["b.csv"], ["a.csv", "b.csv", "d/a.csv"], ["a.csv"]]
    assert [taken(*names) for names in days] == [1, 2, 1, 3, 1]


def test_a_state_that_is_left_unused_is_named(run):
    Path("a.csv").write_text("a\n1\n")
    run("a.csv", "--state", "s.state")
    Path("a.csv").write_text("a,b\n1,2\n")
    assert "s.state was saved from a.csv, but is not used" in run("a.csv", "--state", "s.state").err


@pytest.mark.parametrize("other_rows", [20, 80])
def test_a_parquet_file_that_was_replaced_is_refused(run, write, other_rows):
    write("mon.csv", range(100))
    write("tue.csv", range(100, 200))
    run("mon.csv", "--state", "s.state", "-o", "p.parquet", "--samples", 50)
    run("tue.csv", "-o", "p.parquet", "--samples", other_rows)
    done = run("mon.csv", "--state", "s.state", "-o", "p.parquet")
    assert (done.status, "p.parquet has changed since" in done.err) == (2, True)
    assert len(pl.read_parquet("p.parquet")) == other_rows


def test_a_parquet_file_that_is_ahead_of_the_state_is_cut_back(run, write):
    write("a.csv", range(100))
    kept = ("--state", "s.state", "-o", "p.parquet")
    run("a.csv", *kept, "--samples", 50)
    early = Path("s.state").read_bytes()
    run("a.csv", *kept)
    Path("s.state").write_bytes(early)
    run("a.csv", *kept)
    assert pl.read_parquet("p.parquet")["t"].to_list() == list(range(100))


@pytest.mark.parametrize("first", [1, 2, 3, 5])
@pytest.mark.parametrize("way", ["samples", "growing", "files"])
def test_gaps_are_filled_alike_however_the_rows_arrive(run, write, first, way):
    times = [0, *range(10, 100), *range(103, 200)]
    write("a.csv", times if way == "samples" else times[:first])
    run("a.csv", "--fill-gaps", *KEPT, "--samples", first)
    later = "b.csv" if way == "files" else "a.csv"
    write(later, times[first:] if way == "files" else times)
    run(later, "--fill-gaps", *KEPT)
    assert column() == column("sample") == list(range(200))


@pytest.mark.parametrize("next_day", ["04", "13"])
def test_a_file_is_known_again_though_its_dates_now_look_different(run, next_day):
    text = "when,y\n" + "".join(f"03/04/2024 {hour:02}:00,{hour % 5}\n" for hour in range(24))
    for more in ("", "".join(f"{next_day}/04/2024 0{hour}:00,1\n" for hour in range(3))):
        Path("a.csv").write_text(text + more)
        done = run("a.csv", *KEPT)
    assert "3 samples from sample 24" in done.out
    assert len(column("echo")) == 27


def test_another_file_of_the_same_name_is_said_to_be_new(run, write):
    for start in (0, 10):
        write("a.csv", range(start, start + 10))
        done = run("a.csv", *KEPT)
    assert "All the rows are taken as new" in done.err
    assert column() == list(range(20))


def test_the_same_bytes_cut_into_other_rows_are_refused(run, write):
    write("a.csv", range(10))
    run("a.csv", *KEPT)
    done = run("a.csv", *KEPT, "--skip", 3, "--no-header", "--input", "y=#2")
    assert (done.status, "read in another way" in done.err) == (2, True)


@pytest.mark.parametrize("header", ["t,y\n", ""])
def test_rows_that_were_rotated_away_between_two_runs_are_found(run, write, header):
    write("log.csv", range(10))
    run("log.csv", *KEPT)
    write("log.csv", range(10, 20), mode="a")
    Path("log.csv.2.gz").write_bytes(gzip.compress(Path("log.csv").read_bytes()))
    write("log.csv.3", range(-10, 0))
    write("log.csv.1", range(20, 30), header)
    write("log.csv", range(30, 40), header)
    for age, name in enumerate(["log.csv", "log.csv.1", "log.csv.2.gz", "log.csv.3"]):
        os.utime(name, (1000 - age, 1000 - age))
    assert "going on in log.csv.2.gz, log.csv.1 first" in run("log.csv", *KEPT).err
    assert column() == list(range(40))


def test_an_archive_beside_the_log_is_not_taken_for_its_past(run, write):
    write("log-2024.csv", range(400))
    for start in (0, 200):
        write("log.csv", range(start, start + 200))
        run("log.csv", *KEPT)
    assert column() == list(range(400))


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on the size of files")
def test_a_full_disk_leaves_the_output_as_at_the_last_checkpoint(run, write):
    import resource

    write("a.csv", range(3000))
    run("a.csv", *KEPT, "--samples", 100)
    before = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (40_000, before[1]))
    try:
        done = run("a.csv", *KEPT, "--checkpoint-every", 1000)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, before)
    assert (done.status, "File too large" in done.err) == (2, True)
    assert column() == list(range(json.loads(Path("s.state").read_text())["samples"]))
    run("a.csv", *KEPT)
    assert column() == list(range(3000))


@pytest.mark.parametrize("state", [("--state", "s.state"), ()])
def test_an_error_on_a_pipe_keeps_the_good_rows_before_it(run, write, monkeypatch, state):
    write("a.csv", range(100))
    reading, writing = os.pipe()
    os.write(writing, Path("a.csv").read_bytes() + b"y,t\n1,2\n")
    os.close(writing)
    with os.fdopen(reading) as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        done = run("-", *state, "-o", "out.csv")
    assert (done.status, "line 102: a new header" in done.err) == (2, True)
    if state:
        write("b.csv", [100])
        run("b.csv", *KEPT)
    [kept] = Path().glob("out.csv*")
    assert column(file=kept) == list(range(100 + bool(state)))
