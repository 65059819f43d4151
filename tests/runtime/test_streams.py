"""Pipes and growing files. Each test waits for an alarm before it sends what follows."""

import gzip
import json
import re
import signal
import sys
from pathlib import Path

import polars as pl
import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
QUICK = ("--engine", "interpreted")


def send(process, text):
    process.stdin.write(text)
    process.stdin.flush()


@pytest.mark.parametrize(
    ("stop", "name"), [(signal.SIGINT, "a.csv"), (signal.SIGTERM, "a.parquet")]
)
def test_each_alarm_comes_with_its_sample_and_a_signal_leaves_the_output_whole(start, stop, name):
    process = start("limit.yaml", "-", "--jsonl", "-o", name, *QUICK)
    send(process, "time,y\n0,9\n")
    assert json.loads(process.stdout.readline())["sample"] == 0
    send(process, "0.5,Bad\n1,2\n1.5,7\n2,1")
    assert json.loads(process.stdout.readline())["time"] == 1.5
    process.send_signal(stop)
    assert process.wait() == 0
    assert "'Bad' in column 'y' is read as missing (line 3)" in process.stderr.read()
    written = pl.read_csv(name) if name.endswith("csv") else pl.read_parquet(name)
    assert written["time"].to_list() == [0, 0.5, 1, 1.5]


def test_a_reader_that_leaves_ends_the_run(start):
    process = start("limit.yaml", "-", "-o", "out.csv", *QUICK)
    send(process, "9\n")
    assert process.stdout.readline().startswith("high at sample 0")
    process.stdout.close()
    send(process, "1\n8\n")
    assert process.wait() == 0
    assert "Error" not in process.stderr.read()
    assert pl.read_csv("out.csv")["total"].to_list() == [9, 10, 9]


def test_a_followed_file_may_grow_by_half_lines_and_be_rotated(start):
    log = Path("log.csv")
    log.write_text("time,y\n0,9\n1,1\n2,1")
    arguments = ("limit.yaml", log, "--follow", "--jsonl", "--state", "s", "-o", "out.csv", *QUICK)
    process = start(*arguments)
    assert json.loads(process.stdout.readline())["sample"] == 0
    with log.open("a") as file:
        file.write("1\n")
    assert json.loads(process.stdout.readline())["size"] == 10
    log.rename("old.csv")
    log.write_text("time,y\n3,0\n4,6\n")
    assert json.loads(process.stdout.readline())["sample"] == 4
    process.terminate()
    assert process.wait() == 0
    log.write_text("time,y\n3,0\n4,6\n5,0\n6,7\n")
    process = start(*arguments)
    assert json.loads(process.stdout.readline())["sample"] == 6
    process.terminate()
    assert process.wait() == 0
    assert pl.read_csv("out.csv")["time"].to_list() == list(range(7))


def test_a_long_pipe_equals_its_file(start, cli, plant):
    plant(150_000).write_csv("a.csv")
    arguments = ("--json", "--engine", "compiled", "-o")
    done = cli("run", "plain.yaml", "a.csv", *arguments, "file.parquet")
    process = start("plain.yaml", "-", *arguments, "pipe.parquet")
    assert process.communicate(Path("a.csv").read_text())[0] == done.out
    assert pl.read_parquet("pipe.parquet").equals(pl.read_parquet("file.parquet"))


@pytest.mark.skipif(sys.platform != "linux", reason="reads a process's memory from /proc")
def test_ten_million_samples_from_a_pipe_take_no_more_memory_than_the_first(start):
    def peak_megabytes_after(millions):
        for million in millions:
            send(process, "0,0\n" * 999_999 + "0,9\n")
            while json.loads(process.stdout.readline())["sample"] < million * 10**6 - 1:
                pass
        status = Path(f"/proc/{process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) / 1000

    process = start("plain.yaml", "-", "--jsonl", "--engine", "compiled")
    send(process, "u,y\n")
    early = peak_megabytes_after(range(1, 4))
    # Keeping the seven million later rows of the two inputs alone would take 112 MB.
    assert peak_megabytes_after(range(4, 11)) < early + 80
    assert "10,000,000 samples" in process.communicate()[1]


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_standard_output_is_an_error(cli, monkeypatch):
    Path("a.csv").write_text("y\n9\n")
    with Path("/dev/full").open("w") as full, monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", full)
        done = cli("run", "limit.yaml", "a.csv")
    assert (done.status, "standard output: No space left" in done.err) == (2, True)


def test_a_compressed_pipe_is_named_as_such(cli, monkeypatch):
    Path("a.gz").write_bytes(gzip.compress(b"y\n9\n"))
    with Path("a.gz").open() as pipe:
        monkeypatch.setattr(sys, "stdin", pipe)
        assert "is compressed" in cli("run", "limit.yaml", "-").err


def test_the_rows_before_a_gap_that_is_too_long_to_fill_are_kept(start):
    rows = [f"{t},{9 * (t == 30)}\n" for t in [*range(20), *range(22, 40), 10**9, 10**9 + 1]]
    process = start("limit.yaml", "-", "--fill-gaps", "--jsonl", "-o", "a.csv", *QUICK)
    out, err = process.communicate("".join(["time,y\n", *rows]))
    assert (process.returncode, json.loads(out)["sample"]) == (2, 30)
    assert "too long for --fill-gaps" in err
    kept = re.search(r"The rows so far are in (\S+)\.", err)[1]
    assert pl.read_csv(kept)["time"].to_list() == list(range(40))
