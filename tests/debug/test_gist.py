"""`why` sums up an alarm of a chain that predicts its plant."""

import numpy as np
import polars as pl

import faultgraph as fg

GRAPH = """
inputs: {y: vector}
blocks:
  size: where(isnan(y), 0, abs(y - 10))
  half: size / 2
  detector: {type: shewhart_chart, x: "max(concat(half, size))", threshold: 5}
outputs: {predicted: 0 * y + 10, residual: y - 10}
alarms: {fault: {when: detector.alarm, onset: sample - 3}}
"""


def test_it_names_the_test_and_gives_the_residual_since_the_onset(build, cli, tmp_path):
    swing = np.tile([1.0, -1.0], 10)
    rows = {"flow": 10 + swing, "slow": np.full(20, np.nan), "heat": 10 + swing / 10}
    rows["heat"][16:] = [12, 12, 12, 16]
    rows["slow"][:16] = 10
    pl.DataFrame(rows).write_csv(tmp_path / "log.csv")
    build(GRAPH).save(tmp_path / "g.yaml")
    arguments = ["debug", tmp_path / "g.yaml", tmp_path / "log.csv", "-c"]
    assert cli(*arguments, "goto end; why").out.splitlines()[-8:] == [
        "alarm fault fired at sample 19",
        "  statistic > threshold: 6 > 5 holds, by 1",
        "  the largest test is now size for heat: 6",
        "  measured less predicted, since the onset at sample 16 (mean ± deviation):",
        "    heat  +3.000 ± 1.732, was +0.000 ± 0.100",
        "    flow  +0.0 ± 1.0, was +0.0 ± 1.0",
        "    slow  unread, was +0.000 ± 0.000",
        "Add `all` to follow the wires.",
    ]
    assert "└─ when: detector.alarm" in cli(*arguments, "goto end; why all").out


def test_a_test_that_is_named_after_an_input_is_said_to_lay_no_blame(build):
    text = GRAPH.replace("{y: vector}", "{y: vector, u: vector}").replace("size / 2", "u")
    rows = pl.DataFrame({"flow": [10.0] * 8, "valve": [0.0] * 7 + [9.0]})
    debugger = fg.Debugger(build(text), rows, columns={"y": ["flow"], "u": ["valve"]})
    line = "the largest test is now u for valve: 9 (it finds the fault, and lays no blame)"
    assert line in debugger.why("fault", 7).notes


def test_an_alarm_that_did_not_fire_has_none(build):
    debugger = fg.Debugger(build(GRAPH), {"y": np.full((5, 2), 10.0)})
    assert debugger.why("fault", 4).notes == []
