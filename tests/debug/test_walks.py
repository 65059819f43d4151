from datetime import UTC, date, datetime, timedelta

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.debug import timeline
from faultgraph.engine.machine import Machine


def bits(value):
    return np.asarray(value).tobytes()


@pytest.mark.parametrize("seed", range(3))
def test_any_walk_reads_a_straight_run_bit_for_bit(loop, engine, seed):
    straight = loop.run(seed=seed, engine=engine, record="*")
    debugger = fg.Debugger(loop, seed=seed, engine=engine)
    debugger.add_breakpoint("alarm")
    debugger.add_breakpoint("jump if sample % 97 == 0")
    random = np.random.default_rng(seed)
    moves = [
        lambda: debugger.goto(random.integers(-1, debugger.samples)),
        lambda: debugger.next(int(random.integers(20))),
        lambda: debugger.back(int(random.integers(20))),
        lambda: debugger.step(int(random.integers(-20, 20))),
        debugger.step_over,
        debugger.step_out,
        debugger.resume,
        debugger.reverse,
    ]
    checked = 0
    for _ in range(80):
        moves[random.integers(len(moves))]()
        sample = debugger.sample
        if sample < 1:
            continue
        if debugger.done == len(debugger.schedule):
            rows = dict.fromkeys(straight, sample)
        else:
            rows = {
                slot.name: sample - (number >= debugger.done)
                for number, node in enumerate(debugger.schedule)
                for slot in node.slots_of("output", "state").values()
                if slot.size
            }
        for path, row in rows.items():
            assert bits(debugger[path]) == bits(straight[path][row]), (path, sample)
        checked += 1
    assert checked > 60
    assert debugger.alarms == straight.alarms != []
    assert bits(debugger.history("theta", 333, 777)) == bits(straight["theta"][333:777])


def test_the_middle_of_a_sample_is_what_the_interpreter_leaves_there(loop):
    debugger = fg.Debugger(loop, engine="interpreted")
    machine = Machine(loop.flatten(), "interpreted")
    machine.run({}, 400)
    debugger.goto(399)
    machine.drive.begin(machine.channels([], 1), 0)
    for number, node in enumerate(machine.flat.nodes):
        if node in debugger.schedule[1:]:
            debugger.step()
            assert debugger.upcoming is node
            for path in machine.flat.signals:
                assert bits(debugger[path]) == bits(machine.read(path)), (path, node.path)
        machine.drive.step(number)


def test_snapshots_are_thinned_to_their_budget(loop):
    debugger = fg.Debugger(loop, engine="compiled", samples=20_000)
    debugger.goto(19_999)
    assert (
        timeline.SNAPSHOT_BYTES / 3 < debugger._timeline.snapshot_bytes <= timeline.SNAPSHOT_BYTES
    )
    debugger.goto(12_345)
    assert bits(debugger["theta"]) == bits(loop.run(samples=12_346, engine="compiled")["theta"][-1])


def test_moves_stop_at_the_ends(loop):
    debugger = fg.Debugger(loop, samples=5, engine="interpreted")
    for back in (debugger.back, lambda: debugger.step(-1), debugger.reverse):
        back()
        assert debugger.sample == -1
    debugger.next(99)
    for forward in (debugger.step, debugger.step_over, debugger.step_out, debugger.resume):
        forward()
        assert (debugger.sample, debugger.upcoming) == (4, None)
    with pytest.raises(fg.FaultgraphError, match="no sample 5: the run has 0 to 4"):
        debugger.goto(5)


def test_no_samples_and_no_blocks(build):
    graph = build("inputs: [y]\nalarms: {high: y > 1}")
    empty = fg.Debugger(graph, {"y": []})
    assert (empty.resume(), empty.alarms, empty.history("y").shape) == (None, [], (0,))
    debugger = fg.Debugger(graph, {"y": [0, 2]})
    debugger.step(2)
    assert debugger.why().value == 1


def test_nested_graphs_are_stepped_into_over_and_out_of(build):
    graph = build("""
inputs: [y]
blocks:
  first: 2 * y
  monitor: {type: error_monitor, x: first}
  last: monitor.statistic + 1
""")
    debugger = fg.Debugger(graph, {"y": [1, 2, 3]}, engine="interpreted")
    places = []
    over, into, out = debugger.step_over, debugger.step, debugger.step_out
    for move in (over, over, over, into, into, out):
        move()
        places.append(debugger.upcoming.path)
    assert places == ["monitor.scale", "last", "first", "monitor.scale", "monitor.test", "last"]


HOURS = [datetime(2024, 3, 1) + timedelta(hours=n) for n in range(4)]


@pytest.mark.parametrize("library", ["dict", "polars", "pandas"])
@pytest.mark.parametrize(
    ("times", "stamp"),
    [
        (HOURS, "2024-03-01 02:00"),
        (HOURS, "01:30"),
        (HOURS, HOURS[2]),
        ([hour.replace(tzinfo=UTC) for hour in HOURS], "2024-03-01T03:00+01:00"),
        ([date(2024, 3, day) for day in (1, 2, 3, 4)], "2024-03-03"),
        ([0.0, 0.5, 1.0, 1.5], 1.0),
    ],
)
def test_goto_a_time_stamp(build, library, times, stamp):
    data = {"time": times, "y": [5.0, 6.0, 7.0, 8.0]}
    data = data if library == "dict" else pytest.importorskip(library).DataFrame(data)
    debugger = fg.Debugger(build("inputs: [y]\noutputs: {y: y}"), data)
    debugger.goto(stamp)
    assert (debugger.sample, debugger["y"]) == (2, 7)
    for wrong in ("soon", "2999-01-01"):
        with pytest.raises(fg.FaultgraphError, match=wrong):
            debugger.goto(wrong)


def test_it_lands_before_a_block_that_raises(build, engine):
    class Brittle(fg.Block):
        x = fg.Input()
        value = fg.Output()

        def step(self):
            if self.x > 100:
                raise ValueError("too much")
            self.value = self.x

    graph = build("samples: 90\nblocks: {double: 2 * sample, weak: {type: brittle, x: double}}")
    debugger = fg.Debugger(graph, engine=engine)
    debugger.add_breakpoint("weak.value == 100")
    assert debugger.resume() and debugger.sample == 50
    with pytest.raises(fg.FaultgraphError, match="too much"):
        debugger.resume()
    assert (debugger.sample, debugger.upcoming.path, debugger["weak.x"]) == (51, "weak", 102)
    assert debugger.why("double").value == 102
    debugger.step(-1)
    debugger.step()
    assert (debugger.sample, debugger["double"]) == (51, 102)
    debugger.back()
    assert debugger["weak"] == 100
