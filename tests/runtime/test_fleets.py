"""One chain over many files, columns or assets."""

import json
from pathlib import Path

import polars as pl
import pytest

import faultgraph as fg
from faultgraph.data import source
from faultgraph.engine import choice


def alarms_by_stream(done):
    report = json.loads(done.out)
    found = {stream["stream"]: [] for stream in report["streams"] if not stream["error"]}
    for alarm in report["alarms"]:
        found[alarm["stream"]].append((alarm["sample"], alarm["time"]))
    return found


def solo(data, engine="compiled"):
    return [(a.sample, a.time) for a in fg.load("plain.yaml").run(data, engine=engine).alarms]


def test_a_thousand_assets_share_one_compilation_and_equal_their_solo_runs(cli, plant, monkeypatch):
    records = {f"pump {seed}": plant(160, seed) for seed in range(1000)}
    long = pl.concat(data.with_columns(asset=pl.lit(name)) for name, data in records.items())
    long.sort("time", maintain_order=True).write_csv("fleet.csv")
    compiled, link = [], choice.link
    monkeypatch.setattr(choice, "_by_structure", {})
    monkeypatch.setattr(choice, "link", lambda *a, **k: compiled.append(a) or link(*a, **k))
    found = alarms_by_stream(cli("run", "plain.yaml", "fleet.csv", "--by", "asset", "--json"))
    assert len(compiled) == 1
    assert sum(map(len, found.values())) > 500
    graph = fg.load("plain.yaml")
    for name, data in records.items():
        alone = graph.run({column.name: column.to_numpy() for column in data}, engine="compiled")
        assert found[name] == [(alarm.sample, alarm.time) for alarm in alone.alarms]


def test_a_bad_file_is_reported_and_the_others_finish(cli, plant):
    for seed, name in enumerate("ac"):
        plant(200, seed).write_csv(f"{name}.csv")
    Path("b.csv").write_text("u,w\n1,2\n")
    done = cli("run", "plain.yaml", "*.csv", "--json", "-o", "alarms.parquet")
    assert done.status == 2
    assert "error: b.csv has no column for input 'y'" in done.err
    expected = {"a.csv": solo(plant(200, 0)), "c.csv": solo(plant(200, 1))}
    assert alarms_by_stream(done) == expected
    table = pl.read_parquet("alarms.parquet").select("stream", "sample").rows()
    assert table == [(name, sample) for name in expected for sample, _ in expected[name]]


def test_each_column_with_a_common_input_and_a_bad_column(cli, plant):
    data = plant(200).with_columns(y_2=-pl.col("y"), y_3=pl.lit("broken")).rename({"y": "y_1"})
    data.write_csv("a.csv")
    done = cli("run", "plain.yaml", "a.csv", "--each", "y_*", "--json", "-o", "out-{stream}.csv")
    assert done.status == 2
    assert "'y_3' holds 'broken'" in done.err
    assert alarms_by_stream(done) == {y: solo(data.rename({y: "y"})) for y in ("y_1", "y_2")}
    alone = fg.load("plain.yaml").run(
        data.rename({"y_2": "y"}), engine=json.loads(done.out)["engine"]
    )
    assert pl.read_csv("out-y_2.csv").equals(alone.to_polars())


def test_a_chain_of_one_signal_takes_each_column_unasked(cli):
    Path("a.csv").write_text("year,a,b\n2001,1,9\n2002,8,1\n")
    done = cli("run", "limit.yaml", "a.csv")
    assert "y = each of 'a', 'b'" in done.err
    assert [line.partition(" at")[0] for line in done.out.splitlines()[:2]] == [
        "a: high",
        "b: high",
    ]
    assert "2 streams, 4 samples, 0 missing, 2 alarms" in done.out


def test_each_asset_keeps_a_state_of_its_own(cli, monkeypatch):
    monkeypatch.setattr(source, "BLOCK", 16)
    text = "unit,y\n../a,1\nb,2\n../a,3\n"
    for more in ("", "b,4\n../a,5\nc,1\n"):
        Path("a.csv").write_text(text + more)
        cli(
            "run",
            "limit.yaml",
            "a.csv",
            "--by",
            "unit",
            "--state",
            "s.state",
            "-o",
            "{stream}-o.csv",
        )
    totals = [pl.read_csv(path)["total"].to_list() for path in sorted(Path().glob("*-o.csv"))]
    assert totals == [[1, 4, 8], [2, 6], [1]]
    assert Path("s-b.state").exists()


@pytest.mark.parametrize(
    ("flags", "told"), [("--record total", "alarm table"), ("--state s", "files of its own")]
)
def test_what_one_file_cannot_hold_is_refused(cli, flags, told):
    Path("a.csv").write_text("a,b\n1,9\n")
    done = cli("run", "limit.yaml", "a.csv", "-o", "out.csv", *flags.split())
    assert done.status == 2
    assert told in done.err


def test_workers_give_the_same_as_one_process(cli, plant):
    assets = [plant(200, seed).with_columns(asset=pl.lit("cab"[seed])) for seed in range(3)]
    pl.concat(assets).write_csv("fleet.csv")
    command = (
        "run",
        "plain.yaml",
        "fleet.csv",
        "--by",
        "asset",
        "--json",
        "--engine",
        "interpreted",
    )
    assert cli(*command, "--jobs", 2) == cli(*command)


def test_files_travel_to_the_workers_of_a_scheduler(cli, plant):
    distributed = pytest.importorskip("distributed")
    records = {name: plant(200, seed) for seed, name in enumerate("ab")}
    for name, data in records.items():
        data.write_csv(f"{name}.csv")
    pl.concat(data.with_columns(unit=pl.lit(n)) for n, data in records.items()).write_csv("c.csv")
    settings = {"processes": False, "protocol": "tcp", "host": "127.0.0.1", "scheduler_port": 0}
    with distributed.LocalCluster(n_workers=2, dashboard_address=None, **settings) as cluster:
        remote = ("--scheduler", cluster.scheduler_address)
        for data, status in (("a.csv absent.csv b.csv", 2), ("c.csv --by unit", 0)):
            command = ("run", "plain.yaml", *data.split(), "--engine", "interpreted", "-o")
            done = cli(*command, "there.csv", *remote)
            assert (done.status, done.out) == (status, cli(*command, "here.csv").out)
            assert Path("there.csv").read_text() == Path("here.csv").read_text()
            assert pl.read_csv("there.csv")["stream"].n_unique() == 2
        assert "on the workers' machines" in cli(*command, "{stream}.csv", *remote).err
