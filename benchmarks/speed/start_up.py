"""Wall-clock times of whole commands, each in a new process."""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import plant
from scaling import long_chain

from faultgraph.graph.read.yaml_text import dump

NILE = Path(__file__).parents[2] / "examples" / "data" / "nile.csv"


def seconds(*arguments, cache, repeats=5):
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        subprocess.run(
            [sys.executable, "-m", "faultgraph", *arguments],
            env=os.environ | {"FAULTGRAPH_CACHE": str(cache)},
            capture_output=True,
            check=True,
        )
        times.append(time.perf_counter() - start)
    return min(times)


def report():
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        data, graph = folder / "data.csv", folder / "long.yaml"
        np.savetxt(
            data, np.column_stack([*plant(1000).values()]), delimiter=",", header="u,y", comments=""
        )
        graph.write_text(dump(long_chain(200)))
        compiled = (data, "--engine", "compiled")
        jobs = {
            "--help": (["--help"], 5),
            "ar_changes on the Nile": (["run", "ar_changes", NILE], 5),
            "mt_rls_mswd, first compile": (["run", "mt_rls_mswd", *compiled], 1),
            "mt_rls_mswd, cached": (["run", "mt_rls_mswd", *compiled], 5),
            "200 blocks, first compile": (["run", graph, *compiled], 1),
        }
        for title, (arguments, repeats) in jobs.items():
            print(f"{title:28} {seconds(*arguments, cache=folder, repeats=repeats):5.2f} s")
