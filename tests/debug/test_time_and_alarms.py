import numpy as np
import pytest

import faultgraph as fg

HOT = """
inputs: [x, starting, seen]
blocks: {warm: {type: timer, when: x > 0}}
alarms:
  hot:
    {when: x > 80, clear: x < 75, on_delay: 3 s, off_delay: 2, unless: starting, latch_until: seen}
"""
DATA = {
    "time": np.arange(16) / 2,
    "x": [0, 90, 90, 90, 90, 90, 90, 90, 90, 90, 78, 70, 70, 70, 70, 70],
    "starting": np.arange(16) < 9,
    "seen": np.arange(16) == 15,
}


def notes(cause):
    return " ".join(note for item in cause.walk() for note in item.notes)


@pytest.mark.parametrize(
    ("sample", "note"),
    [
        (3, "`when` has held since sample 1, for 1 s of its on_delay of 3 s"),
        (8, "`when` turned true at sample 1, but `unless` holds it back"),
        (10, "it stands until `clear` does"),
        (12, "it has been clear for 1 sample of its off_delay of 2 samples"),
        (14, "latched until `latch_until` holds"),
    ],
)
def test_why_names_the_rule_that_decides(build, sample, note):
    debugger = fg.Debugger(build(HOT), DATA)
    assert [alarm.sample for alarm in debugger.alarms] == [9]
    cause = debugger.why("hot", sample)
    assert note in notes(cause)
    assert "x > 80" in [each.text for item in cause.walk() for each in item.comparisons]


@pytest.mark.parametrize(
    ("condition", "sample"), [("time >= 2 s", 4), ("warm >= 2 s", 5), ("sample >= 3 s", 6)]
)
def test_a_breakpoint_may_speak_of_time(build, condition, sample):
    debugger = fg.Debugger(build(HOT), DATA)
    debugger.add_breakpoint(condition)
    debugger.resume()
    assert (debugger.sample, debugger["dt"]) == (sample, 0.5)


def test_the_terminal_moves_by_durations(cli, tmp_path):
    (tmp_path / "log.csv").write_text(
        "time,y\n" + "".join(f"{t},0\n" for t in (0, 1, 2, 60, 61, 62))
    )
    (tmp_path / "g.yaml").write_text("inputs: [y]\noutputs: {z: y}")
    script = "goto 1 min; back 59 s; next 1 s"
    out = cli("debug", tmp_path / "g.yaml", tmp_path / "log.csv", "-c", script).out
    assert [line.split()[2] for line in out.splitlines() if line.startswith("after")] == list("312")


def test_the_nearest_miss_is_not_the_tail_of_an_alarm(build):
    graph = build("inputs: [y]\nblocks: {d: {type: threshold, x: y, threshold: 5}}\nalarms: {a: d}")
    debugger = fg.Debugger(graph, {"y": [0, 9, 4.9, 4.7, 4.8, 2, 0, 1, 3.5, 1, 0, 0.5]})
    assert "cleared, at sample 2: 3.5 at sample 8, short by 1.5" in notes(debugger.why("a", 11))
    assert "nearest" not in notes(debugger.why("a", 3))


@pytest.mark.parametrize(
    "block", ["chi_square_test, x: y", "threshold, x: y, threshold: 7 + sample", "cusum, x: y"]
)
def test_plot_and_why_show_the_same_threshold(cli, tmp_path, block):
    graph = tmp_path / "g.yaml"
    graph.write_text(
        f"samples: 9\nblocks: {{y: sin(sample), d: {{type: {block}}}}}\nalarms: {{a: d.alarm}}"
    )
    debugger = fg.Debugger(graph)
    (comparison,) = debugger.why("a", 8).causes[0].comparisons
    legend = cli("debug", graph, "-c", "goto 8; plot d.statistic").out.splitlines()[-1]
    assert float(legend.split(" = ")[2].split()[0]) == pytest.approx(comparison.right, rel=1e-3)
