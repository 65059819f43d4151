"""`--state`: however a run is cut short, the same command finishes it."""

import json
from pathlib import Path

import polars as pl
import pytest

from faultgraph.engine import checkpoint
from faultgraph.graph.blueprint import Blueprint

COMMAND = ("plain.yaml", "a.csv", "--engine", "interpreted")
KEPT = ("--state", "s.state", "-o", "out.csv", "--alarms", "alarms.csv")


def contents():
    return [Path(name).read_bytes() for name in ("out.csv", "alarms.csv")]


def test_rows_that_ran_ahead_of_the_checkpoint_are_taken_back(cli, plant):
    plant(400).write_csv("a.csv")
    cli("run", *COMMAND, *KEPT, "--samples", 100)
    early = Path("s.state").read_bytes()
    cli("run", *COMMAND, *KEPT)
    expected = contents()
    Path("s.state").write_bytes(early)
    Path("out.csv").write_bytes(expected[0][:-7])
    assert "300 samples from sample 100" in cli("run", *COMMAND, *KEPT).out
    assert contents() == expected


@pytest.mark.parametrize("name", ["out.csv", "out.parquet"])
def test_a_file_that_grew_the_next_file_and_the_same_again(cli, plant, name):
    data = plant(600)
    data.write_csv("all.csv")
    cli("run", "plain.yaml", "all.csv", "--engine", "interpreted", "-o", "whole.parquet")
    taken = []
    for rows in (data[:100], data[:250], data[:250], data[250:], data[250:]):
        rows.write_csv("a.csv")
        done = cli("run", *COMMAND, "--state", "s.state", "-o", name, "--json")
        taken.append(json.loads(done.out)["samples"])
    assert taken == [100, 150, 0, 350, 0]
    written = pl.read_csv(name) if name.endswith("csv") else pl.read_parquet(name)
    assert written.equals(pl.read_parquet("whole.parquet"))


def test_two_days_at_rest_are_two_days(cli):
    for name in ("monday.csv", "tuesday.csv"):
        Path(name).write_text("y\n0\n0\n0\n")
        assert "3 samples" in cli("run", "limit.yaml", name, "--state", "s.state").out


def test_a_gap_between_files_is_found(cli):
    for name, text in (("a.csv", "t,y\n0,1\n1,2\n2,3\n"), ("b.csv", "t,y\n6,1\n7,2\n")):
        Path(name).write_text(text)
        done = cli("run", "limit.yaml", name, "--state", "s.state")
    assert "lacks 3 before 6" in done.err


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (lambda data: data[:150].write_csv("a.csv"), "rows have changed since"),
        (lambda data: Path("out.csv").write_text("edited"), "out.csv has changed"),
        (lambda data: Path("s.state").write_text("{"), "damaged"),
        (lambda data: ["--set", "na=2"], "regressor.na: 1 in the file, 2 in the graph"),
    ],
)
def test_what_does_not_fit_is_refused_and_left_untouched(cli, plant, change, told):
    plant(200).write_csv("a.csv")
    cli("run", *COMMAND, *KEPT)
    flags = change(plant(200))
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = cli("run", *COMMAND, *KEPT, *(flags if isinstance(flags, list) else []))
    assert done.status == 2
    assert told in done.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_a_scenario_goes_on_with_its_noise(cli):
    scenario = ("run", "zheng_jumps", "--engine", "interpreted", "--seed", 4, "--samples")
    cli(*scenario, 60, "-o", "whole.csv")
    for samples in (25, 60):
        cli(*scenario, samples, "-o", "out.csv", "--state", "s.state")
    assert Path("out.csv").read_text() == Path("whole.csv").read_text()
    assert checkpoint.load("s.state").seed == (4,)


def test_params_that_shape_nothing_cost_a_resume_one_more_graph_in_all(build, monkeypatch):
    params = {f"p{i}": 2 for i in range(6)}
    defaults = ", ".join(f"{name}: 1" for name in params)
    text = f"inputs: [y]\nparams: {{{defaults}}}\noutputs: {{z: y * {' * '.join(params)}}}"
    build(text, **params).start().save("a.state")
    graph, built, with_params = build(text), [], Blueprint.with_params
    monkeypatch.setattr(
        Blueprint, "with_params", lambda self, **new: built.append(new) or with_params(self, **new)
    )
    for _ in range(3):
        assert graph.resume("a.state").run({"y": [5]})["z"].tolist() == [5]
    assert built == [params]
