"""All that the command does, from Python."""

import ast
import inspect
import json
import re
import threading
import warnings
from datetime import datetime, timedelta
from itertools import islice
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import faultgraph as fg
from faultgraph.cli.run import command

QUICK = {"engine": "interpreted"}


@pytest.fixture
def echo():
    return fg.load("echo.yaml")


def test_run_writes_the_files_of_the_command_and_resumes(echo, run, write):
    write("a.csv", range(50), header="t,y\n")
    run("a.csv", "-o", "whole.csv", "--alarms", "all.csv", "--missing", 0)
    files = {"state": "s", "output": "out.csv", "alarms": "alarms.csv", "missing": 0, **QUICK}
    results = [echo.run("a.csv", samples=samples, **files) for samples in (25, None, None)]
    assert [(each.first_sample, each.samples) for each in results] == [(0, 25), (25, 25), (50, 0)]
    assert [alarm.sample for alarm in results[1].alarms] == [29, 39, 49]
    assert Path("out.csv").read_text() == Path("whole.csv").read_text()
    assert Path("alarms.csv").read_text() == Path("all.csv").read_text()


@pytest.mark.parametrize("how", ["file", "frame", "jobs"])
def test_run_many_gives_what_each_stream_gives_alone(plant, how):
    graph, records = fg.load("plain.yaml"), {f"p:{seed}": plant(200, seed) for seed in range(3)}
    parts = [data.with_columns(site=pl.lit("p"), unit=int(n[2])) for n, data in records.items()]
    fleet = pl.concat(parts).sort("time", maintain_order=True)
    fleet.write_csv("fleet.csv")
    data, jobs = fleet if how == "frame" else "fleet.csv", 2 if how == "jobs" else None
    results = graph.run_many(data, by=["site", "unit"], jobs=jobs, record="jump", **QUICK)
    assert list(results) == list(records)
    for name, result in results.items():
        alone = graph.run(records[name], record="jump", **QUICK)
        assert result.to_polars().equals(alone.to_polars())
        assert (result.alarms, result.episodes) == (alone.alarms, alone.episodes)
        assert {(each.stream, each.onset_time - each.onset / 2) for each in result.alarms} == {
            (name, 0)
        }


def test_a_stream_that_fails_is_warned_of_and_left_out(echo, write):
    write("a.csv", range(10))
    Path("b.csv").write_text("t,y\n0,none\n1,here\n")
    with pytest.warns(fg.FaultgraphWarning, match="b.csv"):
        results = echo.run_many("?.csv", **QUICK)
    assert (list(results), list(results.errors)) == (["a.csv"], ["b.csv"])
    with pytest.raises(KeyError, match="takes numbers"):
        results["b.csv"]


def test_watch_gives_each_alarm_once_however_often_the_loop_is_left(echo):
    stamps = [datetime(2024, 3, 1) + timedelta(minutes=row) for row in range(300)]
    pl.DataFrame({"time": stamps, "y": [1, 1, 3] * 100}).write_csv("a.csv")
    alarms = []
    for wanted in (1, 2, 30, 100):
        alarms += islice(echo.watch("a.csv", state="s", output="out.csv", **QUICK), wanted)
    assert alarms == echo.run("a.csv", **QUICK).alarms
    assert pl.read_csv("out.csv")["sample"].to_list() == list(range(300))


def test_watch_follows_a_fleet_until_it_is_stopped(echo):
    Path("a.csv").write_text("a,b\n1,1\n1,9\n")
    with echo.watch("a.csv", follow=True, each="*", alarms="alarms.csv", **QUICK) as watch:
        assert next(watch).stream == "b"
        with Path("a.csv").open("a") as file:
            file.write("9,9\n")
        assert next(watch).to_dict().items() >= {"stream": "a", "sample": 2}.items()
        threading.Timer(0.05, watch.stop).start()
        assert list(watch) == []
    assert pl.read_csv("alarms.csv")["stream"].to_list() == ["b", "a"]
    assert watch.notes[0].startswith("a.csv: separated by commas")


FITTER = """\
import faultgraph as fg

class Fitter(fg.Block):
    x = fg.Input()
    value = fg.Output()
    due = fg.Due()

    def step(self):
        self.due = self.sample == 1

    def fit(self):
        yield "it chose order 2"
        yield fg.FaultgraphWarning("the fit is poor")
"""


def test_python_and_the_command_tell_the_same(cli, own_blocks):
    Path("fitter.py").write_text(FITTER)
    blocks = "{model: {type: fitter, x: y}, root: sqrt(y)}"
    Path("g.yaml").write_text(f"inputs: [y]\nblocks: {blocks}\noutputs: {{z: root + model}}")
    Path("a.csv").write_text("y\n1\n4\n-1\n")
    done = cli(
        "run", "g.yaml", "a.csv", "--blocks", "fitter.py", "--json", "--engine", "interpreted"
    )
    note, poor = "model: it chose order 2", "model: the fit is poor"
    lost = "root became NaN or infinite from finite inputs at sample 2."
    assert f"{note}\nwarning: {poor}\nwarning: {lost}" in done.err
    assert (json.loads(done.out)["notes"], json.loads(done.out)["warnings"][0]) == ([note], poor)

    def pushed(graph):
        stream = graph.start(**QUICK)
        for y in (1, 4):
            stream.push(y=y)
        stream.run({"y": [-1]})
        return stream

    def watched(graph):
        watch = graph.watch("a.csv", **QUICK)
        assert list(watch) == []
        return watch

    for way in (
        lambda graph: graph.run({"y": np.array([1, 4, -1])}, **QUICK),
        lambda graph: graph.run_many("a.csv", **QUICK)["a.csv"],
        pushed,
        watched,
    ):
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", fg.FaultgraphWarning)
            assert way(fg.load("g.yaml")).notes[-1] == note
        assert [str(each.message) for each in caught if each.category is fg.FaultgraphWarning] == [
            poor,
            lost,
        ]


@pytest.mark.parametrize(
    ("call", "told"),
    [
        (lambda graph: graph.run("a.csv", ouput="b.csv"), "Did you mean 'output'"),
        (lambda graph: graph.run("a.csv", output="a.csv"), "`output=...` would overwrite a.csv"),
        (lambda graph: graph.run("a.csv", by="unit"), "is for `run_many`"),
        (lambda graph: graph.run(["a.csv", "b.csv"], state="s"), "use `run_many`"),
        (lambda graph: graph.watch("a.csv", jobs=2), "is for `run_many`"),
        (lambda graph: graph.watch(), "needs data for y"),
        (lambda graph: graph.run_many("a.csv", jobs=2, scheduler="x"), "`jobs=...` or `sched"),
    ],
)
def test_a_mistake_is_told_in_keywords(echo, write, call, told):
    write("a.csv", range(3))
    with pytest.raises(fg.UsageError, match=re.escape(told)):
        call(echo)


def test_each_flag_of_the_command_is_a_keyword(echo):
    """But for those that load the graph, as `fg.load` does, and those that choose a style."""
    flags = set(inspect.signature(command).parameters)
    flags -= {"graph", "data", "settings", "blocks", "as_json", "jsonl", "fail_on_alarm"}
    with pytest.raises(fg.UsageError, match="no option 'zzz'") as error:
        echo.run_many("a.csv", zzz=1)
    assert len(flags) > 30
    assert flags <= set(re.findall(r"\w+", str(error.value)))


def test_no_text_of_the_library_names_a_flag():
    package = Path(fg.__file__).parent
    named = [
        f"{path.relative_to(package)}:{node.lineno}"
        for path in package.rglob("*.py")
        if path.relative_to(package).parts[0] != "cli"
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8")))
        if isinstance(node, ast.Constant) and re.search(r"(^|[ (`])--[a-z]{2}", str(node.value))
    ]
    assert named == []
