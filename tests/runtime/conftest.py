import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import polars as pl
import pytest

PLAIN = """\
inputs: [u, y]
params: {na: 1, threshold: 6.0}
blocks:
  regressor: {type: arx_regressor, y: y, u: u, na: na, nb: 1, delay: 1}
  estimator:
    {type: rls, phi: regressor, y: y, forgetting: 0.98, initial_covariance: 100,
     boost: previous(jump)}
  detector: {type: cusum, x: estimator.error, drift: 0.5, threshold: threshold}
  jump: {type: covariance_reset, when: detector.alarm, amount: 1.0}
outputs: {theta: estimator.theta, error: estimator.error}
alarms:
  change: {when: detector.alarm, onset: detector.onset}
"""
ECHO = """\
inputs: [y]
blocks: {total: "previous(total) + where(isnan(y), 0, y)"}
outputs: {echo: y, total: total}
alarms: {big: y > 2}
"""
LIMIT = """\
inputs: [y]
outputs: {total: y + previous(y)}
alarms:
  high: {when: y > 5, onset: sample - 1, size: y - previous(y)}
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Each test works in a folder that holds three graphs."""
    monkeypatch.chdir(tmp_path)
    Path("plain.yaml").write_text(PLAIN)
    Path("limit.yaml").write_text(LIMIT)
    Path("echo.yaml").write_text(ECHO)
    return tmp_path


@pytest.fixture
def plant():
    """Makes a record of `u` and `y` whose level jumps every 150 samples."""

    def make(rows, seed=0):
        u, noise = np.random.default_rng(seed).normal(size=(2, rows))
        y = np.roll(u, 1) + 0.3 * noise + 4 * (np.arange(rows) // 150 % 2)
        return pl.DataFrame({"time": np.arange(rows) / 2, "u": u, "y": y})

    return make


@pytest.fixture
def start():
    """Starts `faultgraph run` as a process, which ends with the test at the latest."""
    processes = []

    def start(*arguments):
        command = [sys.executable, "-m", "faultgraph", "run", *map(str, arguments)]
        pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
        processes.append(subprocess.Popen(command, text=True, **pipes))
        return processes[-1]

    yield start
    for process in processes:
        process.kill()
        process.__exit__(None, None, None)


@pytest.fixture
def run(cli):
    """Runs a graph that echoes `y`, and has an alarm each time that it passes 2."""
    return lambda *words: cli("run", "echo.yaml", *words, "--engine", "interpreted")


@pytest.fixture
def write():
    """Writes or extends a log whose `y` is 3 in each tenth row, and else shows the row's number."""

    def write(name, rows, header="t,y\n", mode="w"):
        with Path(name).open(mode) as file:
            file.write(header * (mode == "w"))
            file.writelines(f"{row},{3 if row % 10 == 9 else row / 1e6}\n" for row in rows)

    return write


@pytest.fixture
def until():
    """Waits for something to come true."""

    def until(condition, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, "it never came true"
            time.sleep(0.005)

    return until
