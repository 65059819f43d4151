"""The first compile and the run of each chain of the first release, on its engine and on today's.

Both run that release's graph files, in processes that take turns. It needs git's history.
"""

import io
import os
import subprocess
import sys
import tarfile
import tempfile
from pathlib import Path

HERE = Path(__file__).parent
RELEASE = "4cedbda"
REPEATS = 9


def start(graph, cache, source):
    variables = {"FAULTGRAPH_CACHE": str(cache), "PYTHONPATH": str(source)}
    return subprocess.Popen(
        [sys.executable, HERE / "timed_chain.py", graph],
        env=os.environ | variables | {"OPENBLAS_NUM_THREADS": "1"},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    )


def timed(process):
    print(file=process.stdin, flush=True)
    nanoseconds, alarms = process.stdout.readline().split(maxsplit=1)
    return float(nanoseconds), alarms


def compare(graph, old_source, old_cache, new_cache):
    with start(graph, old_cache, old_source) as old:
        old_compile = float(old.stdout.readline())
        with start(graph, new_cache, HERE.parents[1] / "src") as new:
            new_compile = float(new.stdout.readline())
            runs = [(timed(old), timed(new)) for _ in range(REPEATS)]
    (old_run, old_alarms), (new_run, new_alarms) = map(min, zip(*runs, strict=True))
    if old_alarms != new_alarms:
        raise SystemExit(f"{graph.stem} raises other alarms: {new_alarms} against {old_alarms}")
    print(
        f"{graph.stem:18} compile {old_compile:5.1f} s -> {new_compile:4.1f} s "
        f"({new_compile / old_compile:.2f})   "
        f"run {old_run:5.0f} ns -> {new_run:5.0f} ns ({new_run / old_run:.2f})",
        flush=True,
    )


def report():
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE.parents[1])
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(folder, filter="data")
        for graph in sorted(folder.glob("graphs/*.yaml")):
            compare(
                graph, folder / "src", folder / f"old_{graph.stem}", folder / f"new_{graph.stem}"
            )
