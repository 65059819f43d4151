"""`faultgraph run` on one file: what it says, and what it writes."""

import json
from pathlib import Path

import numpy as np
import polars as pl
import pytest

import faultgraph as fg
from faultgraph.cli import bar
from faultgraph.data import source
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.telling import sentence
from faultgraph.runtime.writing import parquet


def test_the_summary_dates_each_alarm_and_counts_what_is_missing(cli):
    Path("a.csv").write_text("Year;Level\n1897;1,5\n1898;Bad\n1899;2\n1900;9,5\n")
    done = cli("run", "limit.yaml", "a.csv")
    assert done.out.splitlines() == [
        "high at sample 3 (1900): rose by 7.5 at about sample 2 (1899)",
        "limit: 4 samples, 1 missing, 1 alarm (interpreted engine)",
    ]
    assert done.err.splitlines() == [
        "a.csv: separated by semicolons, decimal comma, names on line 1, time in 'Year'; "
        "y = 'Level'",
        "warning: a.csv: 'Bad' in column 'Level' is read as missing (line 3).",
    ]
    assert cli("run", "limit.yaml", "a.csv", "--fail-on-alarm").status == 1
    assert cli("run", "limit.yaml", "a.csv", "--fail-on-alarm", "--samples", 3).status == 0


def test_an_alarm_names_its_parameter():
    alarm = Alarm("change", 263, None, 260, (1, 2), ("u[t-1]", "u[t-2]"), 0.4)
    told = "change at sample 263: u[t-1] rose by 0.4 at about sample 260, also u[t-2]"
    assert (sentence(alarm)) == told


@pytest.mark.parametrize("name", ["out.csv", "out.tsv", "out.jsonl", "out.parquet"])
def test_chunked_output_equals_one_run_in_memory(cli, plant, monkeypatch, name):
    monkeypatch.setattr(source, "BLOCK", 3000)
    monkeypatch.setattr(parquet, "GATHERED_BYTES", 20_000)
    plant(2500).write_csv("a.csv")
    arguments = ["--record", "detector.stat*", "--engine", "compiled", "--alarms", "alarms.csv"]
    done = cli("run", "plain.yaml", "a.csv", "-o", name, "--json", *arguments)
    result = fg.load("plain.yaml").run(plant(2500), record="detector.statistic", engine="compiled")
    assert fg.read(name).rows() == result.to_polars().rows()
    assert fg.read(name).columns[:5] == ["sample", "time", "theta[0]", "theta[1]", "error"]
    report = json.loads(done.out)
    assert (report["samples"], report["engine"], len(result.alarms) > 10) == (
        2500,
        "compiled",
        True,
    )
    expected = [alarm.to_dict() | {"onset_time": alarm.onset / 2} for alarm in result.alarms]
    assert report["alarms"] == expected
    assert pl.read_csv("alarms.csv")["sample"].to_list() == [
        alarm.sample for alarm in result.alarms
    ]


@pytest.mark.parametrize("gathered", [1000, 10**9])
def test_parquet_keeps_time_that_starts_whole(cli, monkeypatch, gathered):
    monkeypatch.setattr(source, "BLOCK", 3000)
    monkeypatch.setattr(parquet, "GATHERED_BYTES", gathered)
    times = [*range(3000), 2999.75]
    Path("a.csv").write_text("time,y\n" + "".join(f"{time},1\n" for time in times))
    cli("run", "limit.yaml", "a.csv", "-o", "out.parquet")
    assert pl.read_parquet("out.parquet")["time"].to_list() == times
    assert not list(Path().glob("*.partial"))


def test_a_gap_is_reported_and_filled_so_that_no_lag_bridges_it(cli):
    Path("a.csv").write_text("t,y\n0,1\n1,2\n2,3\n10,4\n11,5\n")
    assert "gap in time leaves out samples (line 5)" in cli("run", "limit.yaml", "a.csv").err
    assert (
        "12 samples, 7 missing in some input"
        in cli("run", "limit.yaml", "a.csv", "--fill-gaps", "-o", "b.csv").out
    )
    np.testing.assert_array_equal(pl.read_csv("b.csv")["total"], [1, 3, 5, *[np.nan] * 8, 9])


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        ("a.csv -o a.csv", "would overwrite a.csv"),
        ("a.csv -o link.csv", "would overwrite link.csv"),
        ("a.csv --state plain.yaml", "plain.yaml"),
        ("a.csv -o old.csv --alarms old.csv", "also given to -o"),
        ("a.csv -o absent/out.csv", "no folder absent"),
        ("a.csv -o out.doc", "Cannot tell the format"),
        ("a.csv -o old.csv --input y=why", "no column 'why'"),
        ("a.csv -o old.csv --record estimator.eror", "Did you mean 'estimator.error'"),
        ("late.csv -o old.csv", "line 3002: a new header"),
        ("b.csv -o old.csv", "Did you mean 'a.csv'"),
        ("a.csv --json --jsonl", "Only one of"),
        ("", "needs data for u, y"),
    ],
)
def test_a_mistake_exits_2_and_harms_no_file(cli, plant, monkeypatch, arguments, told):
    monkeypatch.setattr("faultgraph.data.formats.text.SAMPLE_BYTES", 1000)
    monkeypatch.setattr(source, "BLOCK", 3000)
    plant(20).write_csv("a.csv")
    Path("link.csv").symlink_to("a.csv")
    Path("old.csv").write_text("an earlier result")
    Path("late.csv").write_text("u,y\n" + "0,0\n" * 3000 + "y,u\n1,2\n")
    before = {path: path.read_bytes() for path in Path().iterdir()}
    done = cli("run", "plain.yaml", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert told in done.err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


def test_text_from_a_file_stays_text_in_a_csv(cli):
    Path("a.csv").write_text("@stamp,asset,y\n=1+1,+cmd,9\nb,+cmd,1\n")
    cli("run", "limit.yaml", "a.csv", "--time", "#1", "-o", "out.csv")
    assert Path("out.csv").read_text().splitlines()[:2] == ["sample,'@stamp,total", "0,'=1+1,9.0"]
    cli("run", "limit.yaml", "a.csv", "--by", "asset", "-o", "out.csv")
    assert pl.read_csv("out.csv")["stream"].to_list() == ["'+cmd"]


def test_a_scenario_makes_data(cli):
    cli("run", "zheng_jumps", "--samples", 50, "--seed", 3, "-o", "data.csv")
    expected = fg.load("zheng_jumps").run(samples=50, seed=3).to_polars()
    assert pl.read_csv("data.csv").rows() == expected.rows()


def test_blocks_of_ones_own(cli):
    Path("mine.py").write_text(
        "import faultgraph as fg\n"
        "class RunTwice(fg.Block):\n"
        "    x = fg.Input()\n"
        "    value = fg.Output()\n"
        "    def step(self):\n"
        "        self.value = 2 * self.x\n"
    )
    Path("g.yaml").write_text("inputs: [y]\nblocks: {b: {type: run_twice, x: y}}\noutputs: {z: b}")
    Path("a.csv").write_text("y\n1\n2\n")
    done = cli("run", "g.yaml", "a.csv", "--blocks", "mine.py", "-o", "-")
    assert done.out == "sample,z\n0,2.0\n1,4.0\n"


def test_a_block_that_makes_a_nan_is_named_with_a_command_that_shows_how(cli):
    Path("g.yaml").write_text("inputs: [y]\nblocks: {root: sqrt(y)}\noutputs: {z: root + 1}")
    Path("a.csv").write_text("y\n7\n1\n-1\n")
    warning, command = cli("run", "g.yaml", "a.csv", "--missing", 7).err.splitlines()[1:3]
    assert "root became NaN or infinite from finite inputs at sample 2" in warning
    assert command.startswith("  faultgraph debug g.yaml a.csv --missing=7 ")


def test_a_resumed_run_is_plotted_and_a_bad_name_is_refused_first(cli, plant):
    plant(300).write_csv("a.csv")
    command = ("run", "plain.yaml", "a.csv", "--state", "s.state", "--engine", "interpreted")
    assert (cli(*command, "--plot", "a.doc").status, Path("s.state").exists()) == (2, False)
    cli(*command, "--samples", 100)
    assert cli(*command, "--plot", "a.svg").status == 0
    assert "detector" in Path("a.svg").read_text()


def test_a_terminal_sees_a_bar_that_moves_within_one_block_of_a_file(cli, plant, monkeypatch):
    fractions, advance = [], bar.Bar.advance
    monkeypatch.setattr(bar, "SHOWN_AFTER", 0)
    monkeypatch.setattr(
        bar.Bar, "advance", lambda b, *a, **k: advance(b, *a, **k) or fractions.append(b.fraction)
    )
    for name in ("a.csv", "b.csv"):
        plant(128).write_csv(name)
    assert "%" not in cli("run", "limit.yaml", "a.csv", "b.csv", "--engine", "interpreted").err
    assert {0, 0.25, 0.5, 0.75, 1} <= set(fractions)
    monkeypatch.setattr("sys.stderr.isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "256 samples" in cli("run", "limit.yaml", "a.csv", "b.csv").err
