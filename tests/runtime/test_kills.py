"""However a run is killed, the same command finishes it, with every row and alarm once."""

import json
import os
import random
import sys
import threading
import time
from pathlib import Path

import polars as pl
import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals")
KILLS = int(os.environ.get("FAULTGRAPH_KILLS", "3"))
SEED = int(os.environ.get("FAULTGRAPH_SEED", "1"))
KEPT = ("--state", "s.state", "-o", "out-{stream}.csv", "--alarms", "alarms-{stream}.csv")
OFTEN = ("--checkpoint-every", 0, "--engine", "interpreted")
SLOW = """\
import time
import faultgraph as fg

class Slow(fg.Block):
    x = fg.Input()
    value = fg.Output()

    def step(self):
        time.sleep(0.003)
        self.value = self.x
"""


def saved():
    return [json.loads(path.read_text())["samples"] for path in sorted(Path().glob("s*.state"))]


def check(stream, rows):
    assert pl.read_csv(f"out-{stream}.csv")["t"].to_list() == list(rows)
    alarms = pl.read_csv(f"alarms-{stream}.csv")["time"].to_list()
    assert alarms == [row for row in rows if row % 10 == 9]
    assert not list(Path().glob("*.partial"))


def children(process):
    tasks = Path(f"/proc/{process.pid}/task").glob("*/children")
    return [Path("/proc", pid, "stat") for task in tasks for pid in task.read_text().split()]


def is_gone(stat):
    try:
        return stat.read_text().rpartition(")")[2].split()[0] == "Z"
    except OSError:
        return True


@pytest.fixture
def kill(start, until):
    """Starts a run, and kills it at random once so many of its streams have moved on."""
    moments = random.Random(SEED)

    def kill(*arguments, streams=1):
        before, process = set(enumerate(saved())), start(*arguments, *KEPT, *OFTEN)
        threading.Thread(target=process.stdout.read, daemon=True).start()
        until(
            lambda: len(set(enumerate(saved())) - before) >= streams or process.poll() is not None
        )
        time.sleep(moments.uniform(0, 0.3))
        workers = children(process)
        assert process.poll() is None, process.stderr.read()
        process.kill()
        process.wait()
        until(lambda: all(map(is_gone, workers)), seconds=20)

    return kill


@pytest.mark.parametrize("case", ["a.csv", "a.csv b.csv --jobs 2", "long.csv --by unit --jobs 2"])
def test_on_files(kill, cli, write, own_blocks, case):
    Path("slow.py").write_text(SLOW)
    slow = Path("echo.yaml").read_text().replace("blocks: {", "blocks: {slow: {type: slow, x: y}, ")
    Path("slow.yaml").write_text(slow)
    rows, streams = range(2000 * KILLS), "ab" if "jobs" in case else "a"
    for stream in streams:
        write(f"{stream}.csv", rows)
    parts = [pl.read_csv(f"{stream}.csv").with_columns(unit=pl.lit(stream)) for stream in streams]
    pl.concat(parts).sort("t").write_csv("long.csv")
    for _ in range(KILLS if len(streams) == 1 else KILLS - 1):
        kill("slow.yaml", *case.split(), "--blocks", "slow.py", streams=len(streams))
    assert 0 < min(saved()) < len(rows)
    Path("slow.py").write_text(SLOW.replace("time.sleep(0.003)", "pass"))
    done = cli(
        "run", "slow.yaml", *case.split()[:-2] or ["a.csv"], "--blocks", "slow.py", *KEPT, *OFTEN
    )
    assert done.status == 0
    for stream in streams:
        check(stream, rows)


@pytest.mark.parametrize("by", [(), ("--by", "unit")])
def test_on_a_log_that_is_written_in_half_lines_and_rotated(kill, run, by):
    stop, rows, dice = threading.Event(), [], random.Random(SEED)
    header, units = "t,unit,y\n", "ab" if by else "a"

    def logger():
        file, turns = Path("log.csv").open("a", buffering=1), 0  # noqa: SIM115
        while not stop.is_set():
            row = len(rows)
            text = "".join(f"{row},{unit},{3 if row % 10 == 9 else 1.25}\n" for unit in units)
            cut = dice.randrange(len(text))
            for part in (text[:cut], text[cut:]):
                file.write(part)
                file.flush()
                time.sleep(0.004)
            rows.append(row)
            # A run that has never saved cannot know what it missed.
            if dice.random() < 0.02 and len(saved()) == len(units):
                turns += 1
                Path("log.csv").rename(f"log.csv.{turns}")
                Path("log.csv").touch()
                file.close()
                time.sleep(0.02)
                file = Path("log.csv").open("a")  # noqa: SIM115
                file.write(header)
        file.close()

    Path("log.csv").write_text(header)
    thread = threading.Thread(target=logger)
    thread.start()
    try:
        for _ in range(KILLS):
            kill("echo.yaml", "log.csv", "--follow", *by, streams=len(units))
    finally:
        stop.set()
        thread.join()
    assert list(Path().glob("log.csv.*"))
    assert run("log.csv", *by, *KEPT).status == 0
    for stream in units if by else ["log"]:
        check(stream, rows)
