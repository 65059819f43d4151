"""A user's block: how it is found, where it shows, and what its slips are told as."""

import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from typer.main import get_command

import faultgraph as fg
from faultgraph.cli.main import application

MINE = '''\
import numpy as np
import faultgraph as fg


class RMSLimit(fg.Block):
    """Alarms when the running root mean square is too high."""

    x = fg.Input()
    threshold = fg.Input(default=2, above=0, doc="The highest sound value.")
    alarm = fg.Output(event=True)
    statistic = fg.Output()

    def step(self):
        self.alarm = False
        if not np.isnan(self.x):
            self.statistic = np.sqrt(0.5 * self.statistic**2 + 0.5 * self.x**2)
            self.alarm = self.statistic > self.threshold
'''
GRAPH = """
inputs: [y]
params: {threshold: 2}
blocks: {limit: {type: rms_limit, x: y, threshold: threshold}}
alarms: {change: limit.alarm}
"""
OWN = ("--blocks", "mine.py")


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, own_blocks):
    monkeypatch.chdir(tmp_path)
    Path("mine.py").write_text(MINE)
    Path("graph.yaml").write_text(GRAPH)
    Path("data.csv").write_text("y\n0\n0\n2\n4\n")


def test_every_command_that_loads_a_graph_takes_the_flag():
    commands = get_command(application()).commands
    flags = {name: [f for p in each.params for f in p.opts] for name, each in commands.items()}
    assert {name for name in flags if "--blocks" not in flags[name]} == {
        "graphs",
        "identify",
        "inspect",
        "segment",
    }


@pytest.mark.parametrize(
    ("command", "shown"),
    [
        ("blocks", "  Alarms when the running root mean square is too high."),
        ("blocks rms_limit", "The highest sound value. Above 0."),
        ("blocks rms_limit --markdown", "| `threshold` | scalar | 2 |"),
        ("schema", "The highest sound value."),
        ("check graph.yaml", "is a valid graph"),
        ("new copy --from graph.yaml", "faultgraph run copy.yaml DATA --blocks mine.py"),
        ("draw graph.yaml", "rms_limit"),
        ("run graph.yaml data.csv", "change at sample 3"),
        ("debug graph.yaml data.csv -c goto\t2;why", "1.414 > 2 fails, short by 0.5858"),
        ("debug graph.yaml data.csv -c pdb;c", "mine.py(14)step()"),
    ],
)
def test_it_shows_like_any_other(cli, command, shown):
    assert shown in cli(*command.split(" "), *OWN).out


def test_it_runs_compiled(cli):
    result = json.loads(
        cli("run", "graph.yaml", "data.csv", "--engine", "compiled", "--json", *OWN).out
    )
    assert (result["engine"], [alarm["sample"] for alarm in result["alarms"]]) == ("compiled", [3])


def test_a_notebook_cell_has_no_file_and_can_be_run_again():
    for weight, sample in (("0.5 * self.x", 3), ("5.0 * self.x", 2)):
        exec(MINE.replace("0.5 * self.x", weight), {"__name__": "__main__"})
        result = fg.load("graph.yaml").run("data.csv", engine="compiled")
        assert [alarm.sample for alarm in result.alarms] == [sample]


def test_an_entry_point_offers_blocks_and_a_broken_one_only_warns(tmp_path):
    info = Path("mine-1.0.dist-info")
    info.mkdir()
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: mine\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text("[faultgraph.blocks]\nmine = mine\ngone = not_there\n")
    path = os.pathsep.join([str(tmp_path), os.environ.get("PYTHONPATH", "")])
    finished = subprocess.run(
        [sys.executable, "-m", "faultgraph", "run", "graph.yaml", "data.csv"],
        env=os.environ | {"PYTHONPATH": path},
        capture_output=True,
        text=True,
    )
    assert "change at sample 3" in finished.stdout
    assert "warning: The blocks of 'not_there' could not be loaded" in finished.stderr


def test_it_wins_over_the_library_in_its_author_s_graphs_only():
    exec(MINE.replace("RMSLimit", "Cusum"), {"__name__": "__main__"})
    mine = fg.Graph.from_text(GRAPH.replace("rms_limit", "cusum"))
    assert "limit.onset" not in mine.flatten().signals
    assert "detector.onset" in fg.load("rls_cusum").flatten().signals


@pytest.mark.parametrize(
    ("old", "new", "line", "message"),
    [
        ("step(self):", "step(self)", 13, "SyntaxError"),
        ("numpy as", "nunpy as", 1, "No module named 'nunpy'"),
        ("above=0", "abov=0", 9, "no option 'abov'"),
        ("self.statistic =", "self.statistik =", 16, "Did you mean 'statistic'?"),
        ("self.statistic =", "self.total =", 16, "total = fg.State()"),
        ("    def step", "    def __init__(self): ...\n    def step", 13, "never called"),
        ("    def step", "    def setup(self): 1 / 0\n    def step", 13, "ZeroDivisionError"),
        ("    def step", "    def sizes(self): 1 / 0\n    def step", 13, "ZeroDivisionError"),
        ("0.5 * self.x", "np.ones(3)[self.sample]", 16, "at sample 3: IndexError"),
    ],
)
def test_a_slip_is_told_with_its_line(cli, old, new, line, message):
    Path("mine.py").write_text(MINE.replace(old, new))
    finished = cli("run", "graph.yaml", "data.csv", "--engine", "interpreted", *OWN)
    assert finished.status == 2
    assert finished.err.count(f"mine.py:{line}: ") == 1 and message in finished.err


def test_what_numba_refuses_is_shown_even_in_a_helper(cli):
    helper = "\n\ndef root(x):\n    return np.emath.sqrt(x)\n"
    Path("mine.py").write_text(MINE.replace("np.sqrt", "root") + helper)
    finished = cli("run", "graph.yaml", "data.csv", "--engine", "compiled", *OWN)
    assert finished.status == 2
    assert "mine.py:21: numba cannot compile RMSLimit" in finished.err
    assert "\n    return np.emath.sqrt(x)" in finished.err


def test_a_file_that_is_not_there(cli):
    assert "yours.py: cannot be read" in cli("blocks", "--blocks", "yours.py").err
