"""`faultgraph inspect`."""

import json

import numpy as np
import polars as pl
import pytest

from faultgraph.data import source


def columns(done):
    return {column.pop("name"): column for column in json.loads(done.out)["columns"]}


def test_a_wide_table(tmp_path, cli):
    rows = [f"{at / 10};{at};{'' if at % 4 else 2.5};RUN\n" for at in range(48)]
    (tmp_path / "a.csv").write_text("".join(["time;flow;level [m];mode\ns;l/s;;\n", *rows]))
    found = columns(cli("inspect", tmp_path / "a.csv", "--json"))
    assert found["flow"] == {
        "kind": "number",
        "unit": "l/s",
        "step": 0.1,
        "rate": 10,
        "count": 48,
        "missing": 0,
        "min": 0,
        "max": 47,
        "sparkline": "▁▁▂▂▂▃▃▃▃▄▄▄▅▅▅▆▆▆▆▇▇▇██",
        "words": [],
    }
    level = found["level [m]"]
    assert (level["unit"], level["step"], level["count"], level["missing"]) == ("m", 0.4, 12, 0.75)
    assert found["mode"]["words"] == ["RUN"]
    lines = cli("inspect", tmp_path / "a.csv").out.splitlines()
    assert "separated by semicolons" in lines[0] and lines[1] == "48 rows, from 0 to 4.7"
    assert lines[4].split()[:8] == ["flow", "l/s", "100", "ms", "48", "0", "47", "0%"]


def test_each_tag_has_its_own_figures(tmp_path, cli):
    rows = [f"{at},flow,{at},l/s,{'Bad' if at == 7 else 'Good'}\n" for at in range(50)]
    rows += [f"{at},valve,{-at},%,Good\n" for at in range(0, 50, 5)]
    (tmp_path / "a.csv").write_text("".join(["time,tag,value,unit,quality\n", *rows]))
    done = cli("inspect", tmp_path / "a.csv", "--json")
    figures = [
        [tag[key] for key in ("unit", "step", "count", "min", "missing")]
        for tag in columns(done).values()
    ]
    assert figures == [["l/s", 1, 49, 0, pytest.approx(0.02)], ["%", 5, 10, -45, 0]]
    assert "calls bad" in json.loads(done.out)["warnings"][0]


def test_the_figures_are_of_the_whole_of_a_large_file(tmp_path, cli, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", 30_000)
    values = np.repeat([0.0, 7.0, 1.0], 8192)
    pl.DataFrame({"y\x1b[31m": values}).write_csv(tmp_path / "a.csv")
    out = cli("inspect", tmp_path / "a.csv").out
    assert out.split()[-5:] == ["24,576", "0", "7", "0%", "▁" * 8 + "█" * 8 + "▂" * 8]
    assert "\x1b" not in out
