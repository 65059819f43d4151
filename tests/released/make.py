"""Saves what a user of a release could have stored: a state of every block and shipped graph.

Run it once at each release, and commit the archive:

    python tests/released/make.py tests/released/COMMIT.zip

Each case is a folder with the graph file (for a shipped graph, a user's copy of it), the state,
the data, and in `case.json` the alarms and last outputs with which that release went on.
"""

import json
import sys
import tempfile
import warnings
import zipfile
from pathlib import Path

import numpy as np

import faultgraph as fg

SAMPLES, SAVED_AT, CHANGE_AT = 1800, 1300, 1500
KEPT_ROWS = 3


def plant(random):
    """An ARX plant around y = 0, whose gain grows and whose level steps."""
    u, y = random.choice([-1.0, 1.0], SAMPLES), np.zeros(SAMPLES)
    for t in range(1, SAMPLES):
        late = t >= CHANGE_AT
        y[t] = 0.6 * y[t - 1] + (1 + 0.2 * late) * u[t - 1] + 4 * late + 0.1 * random.normal()
    return {"u": u, "y": y}


def signal(random):
    late = np.arange(SAMPLES) >= CHANGE_AT
    return {"y": random.normal(size=SAMPLES) + 6 * late}


def sensors(random):
    x = random.normal(size=(SAMPLES, 1)) + 0.5 * random.normal(size=(SAMPLES, 4))
    x[CHANGE_AT:, 2] += 8
    return {"x": x}


def regression(random):
    x = random.normal(size=(SAMPLES, 4))
    late = np.arange(SAMPLES) >= CHANGE_AT
    return {"x": x, "y": x @ [1, 0, -0.5, 0] + 2 * late + 0.3 * random.normal(size=SAMPLES)}


RECORDS = {("u", "y"): plant, ("y",): signal, ("x",): sensors, ("x", "y"): regression}


def save_case(folder, graph, data, saved_at, samples, shipped=None):
    folder.mkdir(parents=True)
    graph.save(folder / "graph.yaml")
    stream = graph.start(engine="interpreted", seed=1)
    stream.run({name: rows[:saved_at] for name, rows in data.items()} or None, samples=saved_at)
    stream.save(folder / "saved.state")
    later = {name: rows[saved_at:] for name, rows in data.items()}
    rest = stream.run(later or None, samples=samples - saved_at)
    np.savez(folder / "later.npz", **later)
    np.savez(folder / "last.npz", **{name: rest[name][-KEPT_ROWS:] for name in rest})
    case = {
        "shipped": shipped,
        "samples": samples - saved_at,
        "change": CHANGE_AT if shipped and data else None,
        "alarms": [[alarm.name, alarm.sample] for alarm in rest.alarms],
    }
    (folder / "case.json").write_text(json.dumps(case))


def save_blocks(root):
    from faultgraph.api.conformance import Trial
    from faultgraph.blocks import all_blocks

    for name, block in all_blocks().items():
        trial = Trial(block, {})
        graph = fg.load(
            {
                "inputs": {"u": "scalar", "y": "scalar", "x": "vector"},
                "blocks": {"trial": {"type": name, **trial.keys}},
                "outputs": {f"_{port}": f"trial.{port}" for port in block.fields_of("output")},
            }
        )
        data = {port: trial.data[port] for port in "uyx"}
        save_case(root / "blocks" / name, graph, data, 135, len(data["y"]))


def save_graphs(root):
    from faultgraph.graph.read.catalogue import shipped

    for name, file in shipped().items():
        if file.parent.name == "parts":  # the chains hold them all
            continue
        graph = fg.load(name)
        if graph.inputs:
            data = RECORDS[tuple(graph.inputs)](np.random.default_rng(0))
            data = {port: rows.round(4) for port, rows in data.items()}
            save_case(root / "chains" / name, graph, data, SAVED_AT, SAMPLES, name)
        else:
            save_case(root / "scenarios" / name, graph, {}, 30, 60, name)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    with (
        tempfile.TemporaryDirectory() as scratch,
        zipfile.ZipFile(sys.argv[1], "w", zipfile.ZIP_DEFLATED) as archive,
    ):
        save_blocks(Path(scratch))
        save_graphs(Path(scratch))
        for path in sorted(Path(scratch).rglob("*.*")):
            archive.write(path, path.relative_to(scratch))
