import json
import math
import tracemalloc
from datetime import datetime, timedelta

import numpy as np
import polars as pl
import pytest

import faultgraph as fg
from faultgraph.engine.banks import program

SCRIPTED = """
samples: 400
blocks:
  first: sample == 100 or sample == 300
  second: sample == 200
outputs: {y: sample}
truth: {change: [first, second], theta: [1, 2]}
"""
# A false alarm at 50, a hit at 104 that echoes at 120, a hit that blames both at 210, and a miss.
REPLIES = """
inputs: [y]
blocks:
  first: y == 50 or y == 104 or y == 120 or y == 210 or y == 331
outputs: {theta: ["where(y < 100, 99, 1.5)", 3]}
alarms:
  change: {when: [first, y == 210], onset: y - 3}
"""


def evaluate(*arguments, **keywords):
    return fg.evaluate(*arguments, engine="interpreted", **keywords)


def test_every_measure_against_a_count_by_hand(build):
    (row,) = evaluate(build(REPLIES), build(SCRIPTED), runs=2)
    assert row.detected.value == pytest.approx(2 / 3)
    assert (row.delay.value, row.onset_error.value, row.isolated.value) == (7, 4, 0.5)
    assert (row.false_alarm_every.value, row.false_alarm_chance.value) == (250, 1)
    assert row.mse.value == 1.25
    (row,) = evaluate(build(REPLIES), build(SCRIPTED), runs=2, within=31, settle=0)
    assert (row.detected.value, row.delay.value) == (1, 15)


def test_a_change_at_the_end_of_a_run_does_not_reach_into_the_next(build):
    late = build("{samples: 100, outputs: {y: sample}, truth: {change: sample == 95}}")
    (row,) = evaluate(build("{inputs: [y], alarms: {early: y == 2}}"), late, runs=3)
    assert (row.detected.value, row.false_alarm_every.value) == (0, 95)


def test_the_runs_of_a_large_graph_are_not_all_held_at_once(build, shift):
    chain = build(
        "{inputs: [y], blocks: {z: {type: delay, x: y, samples: 600000}}, alarms: {a: z}}"
    )
    tracemalloc.start()
    evaluate(chain, shift, runs=40, samples=2, jobs=1)
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    assert peak < 40 * 600_000 * 8 / 2


def test_cusum_has_the_textbook_run_lengths(cusum, shift):
    (quiet,) = fg.evaluate(cusum, shift, runs=40, samples=100_000, params={"faults": False})
    assert quiet.false_alarm_every.low < 465 < quiet.false_alarm_every.high < 490
    # From a fresh start it takes 10.4 samples, the first included. Under way, it takes 9.6.
    assert fg.evaluate(cusum, shift, runs=2000)[0].delay.value + 1 == pytest.approx(9.6, abs=0.3)


def test_the_chance_within_a_run_stands_beside_the_mean_time(cusum, shift):
    found = fg.evaluate(cusum, shift, runs=1000, samples=465, params={"faults": False})
    assert found[0].false_alarm_chance.low < 1 - math.exp(-1) < found[0].false_alarm_chance.high
    assert found.table()[0] == ["chain", "false alarm every", "chance per run"]


def test_a_run_can_be_repeated_by_its_seed(cusum, shift):
    runs = [cusum.run({"y": shift.run(seed=(7, run))["y"]}).alarms for run in range(5)]
    delays = [next(a.sample - 300 for a in alarms if a.sample >= 300) for alarms in runs]
    assert fg.evaluate(cusum, shift, runs=5, seed=7)[0].delay.value == np.mean(delays)


def test_a_sweep_shares_its_noise_and_compiles_nothing(cusum, shift, monkeypatch):
    alone = fg.evaluate(cusum, shift, runs=20, params={"threshold": 4, "size": 2})[0]
    monkeypatch.setattr(program, "BankProgram", None)
    sweep = {"size": [1, 2], "threshold": np.arange(3, 8)}
    found = fg.evaluate([cusum, cusum], shift, runs=20, sweep=sweep)
    assert len(found) == 20
    for name in ("cusum", "cusum #2"):
        row = found[f"{name} size=2 threshold=4"]
        assert (row.delay, row.false_alarm_rate) == (alone.delay, alone.false_alarm_rate)
    delays = found.to_polars().filter(graph="cusum", size=1)["delay"].to_list()
    assert delays == sorted(set(delays))


def test_the_oracle_is_the_estimator_told_the_truth(build):
    told = build("""
inputs: {u: scalar, y: scalar, jumps: vector}
blocks:
  phi: {type: arx_regressor, y: y, u: u, na: 2, nb: 1}
  boost: {type: covariance_reset, when: jumps, phi: phi, amount: 100}
  theta: {type: rls, phi: phi, y: y - u, forgetting: 0.98, boost: boost}
outputs: {theta: theta}
""")
    data = fg.load("zheng_jumps").run(samples=400, seed=(0, 0), record="theta")
    jumps = np.diff(data["theta"], axis=0, prepend=data["theta"][:1]) != 0
    theta = told.run({"u": data["u"], "y": data["y"], "jumps": 1.0 * jumps})["theta"]
    graphs = ["rls_mswd", fg.load("rls_mswd", threshold=6)]
    *chains, oracle = evaluate(graphs, "zheng_jumps", runs=1, samples=400)
    assert [row.is_oracle for row in (*chains, oracle)] == [False, False, True]
    mse = ((theta - data["theta"])[100:] ** 2).sum(1).mean()
    assert oracle.mse.value == pytest.approx(mse, rel=0.01)
    assert oracle.mse.value < min(row.mse.value for row in chains)


@pytest.mark.parametrize(
    "truth",
    [
        ("--changes", "100,200"),
        ("--changes", "regime"),
        ("--change-times", "2024-01-01 01:40,2024-01-01T03:19:30"),
    ],
)
def test_a_data_file_with_known_changes(cli, folder, truth):
    level, regime = np.zeros(300), np.repeat([0, 1, 2], 100)
    level[[20, 103]] = 9
    times = [datetime(2024, 1, 1) + timedelta(minutes=k) for k in range(300)]
    pl.DataFrame({"time": times, "level": level, "regime": regime}).write_csv("plant.csv")
    done = cli(
        "evaluate", "cusum.yaml", "--on", "plant.csv", "--input", "y=level", *truth, "--json"
    )
    (row,) = json.loads(done.out)["rows"]
    values = [row[name]["value"] for name in ("detected", "delay", "false_alarm_every")]
    assert values == [0.5, 3, 200]


def test_the_plot_shows_the_tables_numbers(cli, folder):
    found = fg.evaluate("cusum.yaml", "shift.yaml", runs=20, sweep={"threshold": [4, 30, 3]})
    (curve,) = [line for line in found.plot("a.svg").axes[0].lines if line.get_marker() == "o"]
    assert list(curve.get_ydata()) == [found[k].delay.value for k in (2, 0, 1)]
    *rates, none_seen = curve.get_xdata()
    assert rates == [found[k].false_alarm_rate.value for k in (2, 0)]
    assert 0 < none_seen < found[1].false_alarm_rate.high
    done = cli("evaluate", "cusum.yaml", "--on", "shift.yaml", "--runs", 20, "--plot", "b.png")
    assert "20 runs of 400 samples" in done.out
    assert (folder / "b.png").read_bytes().startswith(b"\x89PNG")


def test_the_report_holds_the_scores_and_the_params_as_set(cli, folder):
    pytest.importorskip("plotly")
    pytest.importorskip("pygraphviz")
    asked = ("--runs", 20, "--set", "size=1.75", "--report", "scores.html", "--json")
    done = cli("evaluate", "cusum.yaml", "--on", "shift.yaml", *asked)
    page = (folder / "scores.html").read_text(encoding="utf-8")
    assert f"<td>{json.loads(done.out)['rows'][0]['delay']['value']:.2f} (" in page
    assert "<td>size</td><td>1.75</td>" in page


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("", "Say what to try"),
        ("--on zheng_jump", "Did you mean 'zheng_jumps'"),
        ("--on rls_cusum", "is no scenario"),
        ("--on shift.yaml --sweep treshold=1,2", "Did you mean 'threshold'"),
        ("--on shift.yaml --sweep threshold=1,-2", "threshold"),
        ("--on shift.yaml --changes 5", "knows its own changes"),
        ("--on shift.yaml --alarm chnage", "Did you mean 'change'"),
        ("--on shift.yaml --input z=y", "no input 'z'"),
        ("--on shift.yaml --plot nowhere/a.png", "no folder"),
        ("--on shift.yaml --jobs 2 --scheduler here", "not both"),
        ("--on data.csv --changes 9", "from 0 to 2"),
        ("--on data.csv --change-times 2024-01-01", "no time column"),
        ("--on data.csv --runs 5", "one run"),
    ],
)
def test_mistakes(cli, folder, arguments, message):
    (folder / "data.csv").write_text("y\n3\n1\n2\n")
    done = cli("evaluate", "cusum.yaml", *arguments.split())
    assert (done.status, done.out) == (2, "")
    assert message in done.err


@pytest.mark.parametrize(
    ("truth", "message"),
    [
        ("{chnage: y}", "Did you mean 'change'"),
        ("{change: z}", r"graph\.yaml:3.*truth\.change"),
        ("{ignore: [y, y]}", "expected a scalar"),
        ("{within: -1}", "whole number"),
    ],
)
def test_mistakes_in_a_truth(build, cusum, truth, message):
    text = f"samples: 9\nblocks: {{y: sample}}\ntruth: {truth}\noutputs: {{y: y}}"
    with pytest.raises(fg.FaultgraphError, match=message):
        evaluate(cusum, build(text))
