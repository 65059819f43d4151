"""Runs that the first release began, and the data with which they go on.

With that release on the path, `python tests/released/runs.py` makes the folders in `runs` again.
"""

import shutil
import subprocess
import sys
from math import sin
from pathlib import Path
from typing import NamedTuple

FOLDER = Path(__file__).with_name("runs")
GRAPH = """\
inputs: [y]
blocks: {total: "previous(total) + where(isnan(y), 0, y)", big: y > 2}
outputs: {echo: y, total: total}
alarms: {big: {when: big, onset: sample - 1}}
"""


class Case(NamedTuple):
    arguments: str
    first: dict[str, str]
    """The files that the release ran on."""
    later: dict[str, str]


def values(start, stop):
    return [f"{3 * sin(1.3 * row):.2f}" for row in range(start, stop)]


def timed(start, stop, step=1):
    rows = zip(range(start * step, stop * step, step), values(start, stop), strict=True)
    return "".join(f"{time},{y}\n" for time, y in rows)


def assets(stop):
    return "t,unit,y\n" + "".join(
        f"{t // 2},{'pq'[t % 2]},{y}\n" for t, y in enumerate(values(0, stop))
    )


def dated(stop):
    rows = enumerate(values(0, stop))
    return "when,y\n" + "".join(f"0{3 + at // 24}/04/2024 {at % 24:02}:00,{y}\n" for at, y in rows)


def grown(first, later):
    return {"a.csv": first}, {"a.csv": later}


AT_REST = "y\n" + "0\n" * 70 + "".join(f"{y}\n" for y in values(0, 9))
LONGER = grown("t,y\n" + timed(0, 20), "t,y\n" + timed(0, 40))
CASES = {
    "text": Case("a.csv -o out.csv --alarms alarms.csv", *LONGER),
    "lines": Case("a.csv -o out.jsonl --alarms alarms.jsonl", *LONGER),
    "parquet": Case("a.csv -o out.parquet --alarms alarms.parquet", *LONGER),
    "gaps": Case(
        "a.csv --fill-gaps -o out.csv",
        *grown("t,y\n" + timed(0, 20), "t,y\n" + timed(0, 20) + timed(25, 40)),
    ),
    "assets": Case("a.csv --by unit -o out-{stream}.csv", *grown(assets(20), assets(40))),
    "files": Case(
        "a.csv b.csv --alarms alarms-{stream}.csv",
        {"a.csv": "t,y\n" + timed(0, 20), "b.csv": "t,y\n" + timed(50, 60)},
        {"a.csv": "t,y\n" + timed(0, 40), "b.csv": "t,y\n" + timed(50, 80)},
    ),
    "half_line": Case("a.csv -o out.csv", *grown(AT_REST + "1", AT_REST + "1.0\n1.5\n")),
    "date_order": Case("a.csv -o out.csv", *grown(dated(24), dated(27))),
}


def write(folder, files):
    for name, text in {"g.yaml": GRAPH, **files}.items():
        (folder / name).write_text(text, newline="")


if __name__ == "__main__":
    for name, case in CASES.items():
        folder = FOLDER / name
        shutil.rmtree(folder, ignore_errors=True)
        folder.mkdir(parents=True)
        write(folder, case.first)
        command = [
            "-m",
            "faultgraph",
            "run",
            "g.yaml",
            *case.arguments.split(),
            "--state",
            "s.state",
        ]
        subprocess.run([sys.executable, *command], cwd=folder, check=True)
        for data in ("g.yaml", *case.first):
            (folder / data).unlink()
