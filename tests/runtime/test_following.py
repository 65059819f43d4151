"""A log that is rotated, emptied or shared while it is followed."""

import shutil
import sys
import threading
import time
from pathlib import Path

import polars as pl
import pytest

from faultgraph.cli.reporter import Reporter

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="renames open files")


@pytest.fixture
def follow(run, write, until, monkeypatch):
    """Follows a log of 100 rows while `act` changes it, until `rows` are taken or none come."""

    def follow(act, rows):
        taken, reporters, progress = [], [], Reporter.progress

        def count(reporter, samples):
            reporters.append(reporter)
            taken.append(samples)
            progress(reporter, samples)

        def logger():
            try:
                until(lambda: sum(taken) == 100 and Path("out.csv").exists())
                time.sleep(0.1)
                act()
                until(lambda: sum(taken) >= rows, seconds=10)
            finally:
                reporters[0].is_stopped = True

        monkeypatch.setattr(Reporter, "progress", count)
        write("log.csv", range(100))
        thread = threading.Thread(target=logger)
        thread.start()
        done = run("log.csv", "--follow", "--state", "s", "-o", "out.csv", "--checkpoint-every", 0)
        thread.join()
        return done

    return follow


def times(name="out.csv"):
    return pl.read_csv(name)["t"].to_list()


def test_a_logger_may_write_on_in_the_old_file(follow, write):
    def rotate():
        Path("log.csv").rename("log.1")
        Path("log.csv").touch()
        time.sleep(0.3)
        write("log.1", range(100, 119), mode="a")
        with Path("log.1").open("a") as file:
            file.write("119,1")
        write("log.csv", range(120, 200), mode="a")

    follow(rotate, 200)
    assert times() == list(range(200))


def test_a_file_that_is_written_anew_and_longer_is_read_anew(follow, write):
    def rewrite():
        write("new.csv", range(100, 400))
        with Path("log.csv").open("r+b", buffering=0) as file:
            file.write(Path("new.csv").read_bytes())

    assert "the file was replaced" in follow(rewrite, 400).err
    assert times() == list(range(400))


def test_rows_that_only_the_copy_of_an_emptied_file_holds_are_taken(follow, write):
    def copy_and_empty():
        shutil.copy("log.csv", "log.csv.1")
        write("log.csv.1", range(100, 120), mode="a")
        write("log.csv", range(120, 130))

    follow(copy_and_empty, 130)
    assert times() == list(range(130))


def test_an_output_that_is_rotated_begins_anew_with_its_header(follow, run, write):
    def rotate():
        Path("out.csv").rename("out.1")
        write("log.csv", range(100, 150), mode="a")

    assert "out.csv was moved or changed" in follow(rotate, 150).err
    write("log.csv", range(150, 160), mode="a")
    run("log.csv", "--state", "s", "-o", "out.csv")
    assert times("out.1") + times() == list(range(160))


def test_a_second_run_on_one_state_is_refused(start, run, write):
    write("log.csv", range(10))
    kept = ("--state", "s", "-o", "out.csv")
    first = start("echo.yaml", "log.csv", "--follow", *kept, "--engine", "interpreted")
    assert first.stdout.readline().startswith("big at sample 9")
    second = run("log.csv", *kept)
    assert (second.status, "s is in use by another run" in second.err) == (2, True)
    first.terminate()
    assert first.wait() == 0
    assert (run("log.csv", *kept).status, times()) == (0, list(range(10)))
