"""The first compile and the run of each chain of the first release, on its engine and on today's.

The release runs its own graph files. Today's engine runs those, and today's files of the same
names. The three processes take turns. It needs git's history.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
from common import ratio

HERE = Path(__file__).parent
ROOT = HERE.parents[1]
RELEASE = "4cedbda"
REPEATS = 40
STUDY_RUNS = {1_000: 15, 10_000: 5}
"""With the turns for each."""
COSTLY = ("rls_glr", "mt_rls_glr", "auto", "ar_changes")


def start(script, argument, cache, source):
    variables = {"FAULTGRAPH_CACHE": str(cache), "PYTHONPATH": str(source)}
    return subprocess.Popen(
        [sys.executable, HERE / script, argument],
        env=os.environ | variables | {"OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def timed(process):
    print(file=process.stdin, flush=True)
    time, outcome = process.stdout.readline().split(maxsplit=1)
    return float(time), outcome


def compare(graph, folder):
    sides = (graph, folder), (graph, ROOT), (ROOT / "graphs" / graph.name, ROOT)
    with ExitStack() as stack:
        processes, compiles = [], []
        for file, root in sides:
            cache = tempfile.mkdtemp(dir=folder)
            processes.append(
                stack.enter_context(start("timed_chain.py", file, cache, root / "src"))
            )
            compiles.append(float(processes[-1].stdout.readline()))
        runs = [[timed(process) for process in processes] for _ in range(REPEATS)]
    old_alarms, new_alarms, _ = (alarms for _, alarms in runs[0])
    if old_alarms != new_alarms:
        raise SystemExit(f"{graph.stem} raises other alarms: {new_alarms} against {old_alarms}")
    times = np.array([[nanoseconds for nanoseconds, _ in run] for run in runs]).T
    columns = [f"{graph.stem:18}{compiles[0]:5.1f} s {times[0].min():5.0f} ns"]
    for seconds, own in zip(compiles[1:], times[1:], strict=True):
        first = f"{seconds:4.1f} s = {seconds / compiles[0]:.2f}"
        columns.append(f"{first} {own.min():5.0f} ns = {ratio(own, times[0])}")
    print(" | ".join(columns), flush=True)


@contextmanager
def release():
    """A folder with its files."""
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=ROOT)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        yield folder


def studies():
    """The first turn of each side compiles, and is not counted."""
    with release() as folder:
        caches = {root: tempfile.mkdtemp(dir=folder) for root in (folder, ROOT)}
        for runs, repeats in STUDY_RUNS.items():
            with ExitStack() as stack:
                processes = [
                    stack.enter_context(start("timed_study.py", str(runs), cache, root / "src"))
                    for root, cache in caches.items()
                ]
                _, *turns = ([*map(timed, processes)] for _ in range(1 + repeats))
            if len({scores for turn in turns for _, scores in turn}) > 1:
                raise SystemExit(f"The scores differ: {turns[0]}")
            old, new = np.array([[seconds for seconds, _ in turn] for turn in turns]).T
            each = f"{1e6 * new.min() / runs:.0f} µs a run"
            print(f"evaluate, {runs:,} runs: {each}, {ratio(old, new)} times as fast", flush=True)


def report(*names):
    """Of the named chains, or of all."""
    with release() as folder:
        graphs = {graph.stem: graph for graph in sorted(folder.glob("graphs/*.yaml"))}
        if unknown := [name for name in names if name not in graphs]:
            sys.exit(f"The release has no chain '{unknown[0]}'. Choose from: {', '.join(graphs)}.")
        print("First compile and run: the release | its file on today's engine | today's file")
        for name in names or graphs:
            compare(graphs[name], folder)
