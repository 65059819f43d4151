"""A long table of 100 tags: faultgraph's whole run, against polars reading and pivoting it.

    python benchmarks/long_table.py [ROWS] [FOLDER]

Each side runs in a process of its own. CPU time counts all its threads. polars leaves the stamps
as text, which is its quickest way.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

TAGS = 100
GRAPH = "inputs: {x: vector}\noutputs: {total: sum(x)}\nalarms: {high: {when: sum(x) > 100}}\n"
PIVOT = """
import sys, polars as pl
frame = pl.read_csv(sys.argv[1])
print(frame.pivot("tag", index="time", values="value").shape)
"""
WRITE = """
import sys, numpy as np, polars as pl
rows, tags, random = int(sys.argv[2]), int(sys.argv[3]), np.random.default_rng(0)
with open(sys.argv[1], "wb") as file:
    for start in range(0, rows, 500_000):
        row = np.arange(start, min(start + 500_000, rows))
        stamps = np.datetime64("2025-05-12", "ms") + 1000 * (row // tags)
        values = random.normal(size=len(row))
        frame = pl.DataFrame({"time": stamps, "tag": row % tags, "value": values})
        frame = frame.with_columns(tag=pl.format("FIC{}.PV", "tag"), quality=pl.lit("Good"))
        frame.write_csv(file, include_header=not start, float_precision=4)
"""


def measure(*arguments):
    """Seconds of CPU and on the clock, the peak memory in MB, and the last line printed."""
    began = time.perf_counter()
    process = subprocess.Popen([sys.executable, *map(str, arguments)], stdout=subprocess.PIPE)
    printed = process.stdout.read().decode().strip().splitlines()
    _, status, usage = os.wait4(process.pid, 0)
    assert status == 0
    seconds = usage.ru_utime + usage.ru_stime, time.perf_counter() - began
    return *seconds, usage.ru_maxrss / 1024, printed[-1] if printed else ""


def main(rows=10_000_000, folder=None):
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(folder or scratch)
        (folder / "sum.yaml").write_text(GRAPH)
        for size in (int(rows) // 4, int(rows)):
            path = folder / f"long{size}.csv"
            if not path.exists():
                measure("-c", WRITE, path, size, TAGS)
            ours = measure("-m", "faultgraph", "run", folder / "sum.yaml", path)
            theirs = measure("-c", PIVOT, path)
            for name, (cpu, wall, memory, said) in (("faultgraph", ours), ("polars", theirs)):
                print(
                    f"{size:>11,} {name:10} {cpu:5.1f} s CPU {wall:5.1f} s {memory:5.0f} MB  {said}"
                )
            print(f"{'':11} ratio      {ours[0] / theirs[0]:5.2f}       {ours[1] / theirs[1]:5.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
