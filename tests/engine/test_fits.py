import numpy as np
import pytest

import faultgraph as fg
from faultgraph.engine.machine import Machine

pytestmark = pytest.mark.filterwarnings("ignore:.*few rows")

GRAPH = """
inputs: [y]
blocks:
  first: {type: median_of_first, x: y, rows: 5}
  second: {type: median_of_first, x: first.centred, rows: 9}
outputs: {first: first.centred, second: second.centred, seen: 2 * first.median}
alarms: {high: y > 0}
"""
Y = np.random.default_rng(0).standard_normal(40)


@pytest.fixture
def graph(own_blocks, build):
    class MedianOfFirst(fg.Block):
        x = fg.Input()
        rows = fg.Setting(default=5)
        centred = fg.Output()
        median = fg.Output()
        history = fg.State("rows", for_fit=True)
        count = fg.State(integer=True)
        due = fg.Due()

        def step(self):
            self.centred = self.x - self.median
            if self.count < self.rows:
                self.history[self.count] = self.x
                self.count += 1
                self.due = self.count == self.rows

        def fit(self):
            self.median = sorted(self.history)[self.rows // 2]
            if self.median > 1e6:
                raise ValueError("too large")
            yield f"fitted at {self.sample}"
            yield fg.FaultgraphWarning("few rows")

    return build(GRAPH)


def test_a_fit_runs_once_and_later_blocks_see_it_at_once(graph, engine):
    result = graph.run({"y": Y}, engine=engine, record="second.median")
    first = Y - np.median(Y[:5]) * (np.arange(40) > 4)
    assert np.array_equal(result["first"], first)
    assert np.array_equal(result["seen"], 2 * np.median(Y[:5]) * (np.arange(40) >= 4))
    assert np.array_equal(result["second.median"], np.median(first[:9]) * (np.arange(40) >= 8))
    edges = np.flatnonzero(np.diff(np.r_[0, Y > 0]) > 0)
    assert [alarm.sample for alarm in result.alarms] == edges.tolist()


def test_what_a_fit_yields_is_in_the_trace(graph, engine):
    machine = Machine(graph.flatten(), engine)
    notices = machine.run({"y": Y}, 6).notices
    assert [(type(notice), str(notice)) for notice in notices] == [
        (str, "first: fitted at 4"),
        (fg.FaultgraphWarning, "first: few rows"),
    ]
    assert machine.run({"y": Y[6:]}, 6).notices[0] == "second: fitted at 8"


def test_pushing_resuming_and_rewinding_change_nothing(graph, engine, tmp_path):
    whole = graph.run({"y": Y}, engine=engine)
    stream, alarms = graph.start(engine=engine), []
    for sample, value in enumerate(Y[:12]):
        alarms += stream.push(y=value)
        assert (stream["second"], stream["seen"]) == (
            whole["second"][sample],
            whole["seen"][sample],
        )
        stream.save(tmp_path / "state")
        stream = graph.resume(tmp_path / "state", engine=engine)
    assert alarms + stream.run({"y": Y[12:]}).alarms == whole.alarms
    debugger = fg.Debugger(graph, {"y": Y}, engine=engine)
    for sample in (20, 3, 4, 9, 8):
        debugger.goto(sample)
        assert debugger["second.centred"] == whole["second"][sample]


def test_a_fit_that_fails_names_its_line(graph, engine):
    with pytest.raises(fg.BlockError, match=r"test_fits.py:\d+: first .* sample 4: ValueError"):
        graph.run({"y": Y + 1e7}, engine=engine)


def test_a_flag_needs_a_fit(own_blocks):
    with pytest.raises(fg.BlockError, match="needs a method `fit`"):

        class Idle(fg.Block):
            due = fg.Due()
