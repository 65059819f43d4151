"""The ends of alarms in tables, in JSON and as they come."""

import json

import polars as pl
import pytest

import faultgraph as fg

X = [0, 1, 1, 0, 0, 2, 2, 2, 0, 1]
EXPECTED = [("on", 1, 3), ("on", 5, 8), ("high", 5, 8), ("on", 9, None)]


@pytest.fixture
def log(tmp_path, monkeypatch):
    """Writes the first rows of log.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "g.yaml").write_text("inputs: [x]\nalarms: {on: x > 0, high: x > 1}")

    def write(count=None):
        rows = "".join(f"{10 * k},{x}\n" for k, x in enumerate(X[:count]))
        (tmp_path / "log.csv").write_text("time,x\n" + rows)

    write()
    return write


def table(path):
    return pl.read_csv(path).select("name", "sample", "end", "time", "end_time").rows()


def test_json_and_the_table_agree_with_python(cli, log):
    told = json.loads(cli("run", "g.yaml", "log.csv", "--json", "--episodes", "e.csv").out)
    episodes = fg.load("g.yaml").run("log.csv").episodes
    assert [(each.name, each.sample, each.end) for each in episodes] == EXPECTED
    assert told["episodes"] == [each.to_dict() for each in episodes]
    assert len(told["alarms"]) == 4
    assert table("e.csv") == [(*row, 10 * row[1], row[2] and 10 * row[2]) for row in EXPECTED]


def test_a_table_that_is_resumed_has_each_episode_once(cli, log):
    cli("run", "g.yaml", "log.csv", "--episodes", "whole.csv")
    for count in (2, 7, 7, 10, 10):
        log(count)
        assert cli("run", "g.yaml", "log.csv", "--episodes", "e.csv", "--state", "s").status == 0
        assert table("e.csv")[-1][2] is None
    assert table("e.csv") == table("whole.csv")


def test_ends_are_told_only_if_asked(cli, log):
    assert len(cli("run", "g.yaml", "log.csv", "--jsonl").out.splitlines()) == 4
    lines = cli("run", "g.yaml", "log.csv", "--jsonl", "--clears").out.splitlines()
    told = [(line["sample"], line.get("end")) for line in map(json.loads, lines)]
    assert told == [(1, None), (1, 3), (5, None), (5, None), (5, 8), (5, 8), (9, None)]
    watched = fg.load("g.yaml").watch("log.csv", clears=True)
    assert [json.dumps(each.to_dict()) for each in watched] == lines
    text = cli("run", "g.yaml", "log.csv", "--clears").out
    assert "on cleared at sample 3 (30), raised at sample 1\n" in text


def test_each_stream_of_a_fleet_has_its_own(cli, log):
    pl.DataFrame({"a": X, "b": X[::-1]}).write_csv("two.csv")
    done = cli("run", "g.yaml", "two.csv", "--each", "*", "--json", "--episodes", "e.csv")
    rows = pl.read_csv("e.csv").select("stream", "name", "sample", "end").rows()
    assert rows == [tuple(each.values())[:4] for each in json.loads(done.out)["episodes"]]
    assert rows[:5] == [*(("a", *row) for row in EXPECTED), ("b", "on", 0, 1)]
