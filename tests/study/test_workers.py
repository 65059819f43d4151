"""Studies in other processes: on this machine's cores, and on a Dask scheduler on loopback."""

import json
import os
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import faultgraph as fg
from faultgraph.core.block.loading import load_file
from faultgraph.runtime import parallel
from faultgraph.runtime.parallel import Workers
from faultgraph.study import together

PATIENCE = 180

# Noise is drawn in plain Python on both engines, so `draw` can tell which process is at work,
# and can hold any process but the test's own at a gate.
BLOCKS = """
import os, time
from pathlib import Path
import faultgraph as fg
from beside import halved

class GatedNoise(fg.Block):
    "Noise."
    value = fg.Output()
    drawn = fg.Noise()

    def draw(self, generator, samples):
        folder = Path({folder!r})
        with (folder / f"worker-{{os.getpid()}}").open("a") as log:
            log.write(".")
            is_held = log.tell() > 30 and os.getpid() != {home}
        while is_held and (folder / "gate").exists():
            (folder / f"held-{{os.getpid()}}").touch()
            time.sleep(0.05)
        return generator.standard_normal(samples)

    def step(self):
        self.value = halved(self.drawn)
"""
PLANT = """
samples: 50
params: {threshold: 1.0}
blocks:
  e: {type: gated_noise}
  y: e + (sample >= 30)
outputs: {theta: y}
alarms: {high: y > threshold}
truth: {change: sample >= 30, theta: sample >= 30}
"""


@pytest.fixture
def plant(tmp_path, own_blocks, monkeypatch):
    """A graph whose block, and the module beside that, exist in this process alone."""
    files = tmp_path / "mine.py", tmp_path / "beside.py"
    files[0].write_text(BLOCKS.format(folder=str(tmp_path), home=os.getpid()))
    files[1].write_text("def halved(x):\n    return 0.5 * x\n")
    load_file(files[0])
    graph = fg.Graph.from_text(PLANT)
    for file in files:
        file.unlink()
    monkeypatch.setattr(together, "BATCH_SAMPLES", 200)
    monkeypatch.setattr(together, "SAMPLES_TOGETHER", 200)
    yield graph
    del sys.modules["beside"]


def processes(folder, kind):
    return {int(file.name.split("-")[1]) for file in folder.glob(f"{kind}-*")} - {os.getpid()}


def wait_for(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


@pytest.mark.parametrize(("jobs", "engine"), [(2, "compiled"), (3, "interpreted")])
def test_any_number_of_processes_gives_the_same_result(plant, tmp_path, jobs, engine):
    study = {"runs": 50, "sweep": {"threshold": [0.8, 1.2]}, "engine": engine}
    alone = fg.evaluate(plant, jobs=1, **study)
    assert not processes(tmp_path, "worker")
    assert fg.evaluate(plant, jobs=jobs, **study) == alone
    assert 0 < len(processes(tmp_path, "worker")) < jobs


def test_so_does_a_calibration(cusum, shift):
    alone, shared = (fg.calibrate(cusum, shift, false_alarm_every=200, jobs=n) for n in (1, 2))
    assert alone == shared


def test_outcomes_and_errors_come_in_order():
    outcomes = []
    with Workers(2) as workers, pytest.raises(ZeroDivisionError):
        for outcome in workers.map(lambda item: 60 // item, [1, 2, 3, 0, 5, 6, "text", 10]):
            outcomes.append(outcome)
    assert outcomes == [60, 30, 20]


def test_a_process_that_dies_is_reported():
    home = os.getpid()
    with Workers(2) as workers, pytest.raises(fg.FaultgraphError, match="A worker died"):
        list(workers.map(lambda _: os.getpid() == home or os._exit(1), range(200)))


@pytest.fixture
def cluster(tmp_path):
    """The address of a scheduler, and its two worker processes."""
    pytest.importorskip("distributed")
    file, started = tmp_path / "scheduler.json", []

    def start(*arguments):
        command = [sys.executable, "-m", "dask", *arguments, "--scheduler-file", file]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        started.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))

    try:
        start("scheduler", "--port", "0")
        wait_for(lambda: file.exists() and file.read_text().endswith("}"))
        for _ in range(2):
            start("worker", "--no-nanny", "--nthreads", "1", "--local-directory", tmp_path)
        yield json.loads(file.read_text())["address"], started[1:]
    finally:
        for process in started:
            process.kill()
            process.wait()


def test_a_cluster_that_loses_a_worker_gives_the_same_result(plant, cluster, tmp_path):
    import distributed

    address, workers = cluster
    with distributed.Client(address, set_as_default=False) as client:
        client.wait_for_workers(2, timeout=PATIENCE)
    study = {"runs": 200, "engine": "interpreted"}
    (tmp_path / "gate").touch()
    with ThreadPoolExecutor(1) as thread:
        shared = thread.submit(fg.evaluate, plant, scheduler=address, **study)
        try:
            wait_for(lambda: processes(tmp_path, "held") or shared.done())
            assert not shared.done(), shared.result()
            # It has finished some batches, and is in the middle of another.
            next(each for each in workers if each.pid in processes(tmp_path, "held")).kill()
        finally:
            (tmp_path / "gate").unlink()
        assert shared.result(PATIENCE) == fg.evaluate(plant, jobs=1, **study)
    assert processes(tmp_path, "worker") == {worker.pid for worker in workers}


def test_a_cluster_that_loses_its_last_worker_says_so_and_gives_up(monkeypatch):
    distributed = pytest.importorskip("distributed")
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "scheduler_port": 0}
    with (
        distributed.LocalCluster(n_workers=1, dashboard_address=None, **settings) as cluster,
        Workers(scheduler=cluster.scheduler_address) as workers,
    ):
        outcomes = workers.map(abs, range(1000))
        next(outcomes)
        monkeypatch.setattr(parallel, "WORKER_SECONDS", 0.2)
        monkeypatch.setattr(parallel, "LOOK_SECONDS", 0.1)
        cluster.sync(cluster.workers[0].close)
        with (
            pytest.warns(fg.FaultgraphWarning, match="has lost its workers"),
            pytest.raises(fg.UsageError, match="has no workers"),
        ):
            list(outcomes)
