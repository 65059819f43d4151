import shlex

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.engine.guard import Creation, guarded
from faultgraph.engine.machine import Machine
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.read.catalogue import shipped

GRAPH = """
inputs: [y]
blocks:
  root: sqrt(y)
  inverse: 1 / root
  regressor: {type: arx_regressor, y: root, na: 2}
  detector: {type: cusum, x: "regressor[1]"}
alarms: {change: detector.alarm}
"""
Y = np.array([1, np.nan, 1, 1, -1, -1, 1, 0, 1, -1, np.inf, 1])
CHAINS = [name for name, path in shipped().items() if path.parent.name == "graphs"]


def creations(graph, data, engine):
    machine = Machine(
        guarded(graph.flatten({k: Form(np.shape(v)[1:]) for k, v in data.items()})), engine
    )
    machine.run(data, len(next(iter(data.values()))))
    return machine.flat.creations(machine.buffer)


def test_only_the_block_that_makes_it_is_blamed(build, engine):
    found = creations(build(GRAPH), {"y": Y}, engine)
    assert found == [Creation("root", "root", 4, 2), Creation("inverse", "inverse", 7, 1)]


def test_an_ordinary_nan_hides_neither_an_infinity_nor_a_later_nan(own_blocks, build, engine):
    class Gappy(fg.Block):
        x = fg.Input()
        value = fg.Output(may_be_missing=True)

        def step(self):
            self.value = np.nan if self.x == 9 else 1 / self.x

    text = "inputs: [y]\nblocks: {gap: {type: gappy, x: y}, root: sqrt(gap)}\noutputs: {z: root}"
    found = creations(build(text), {"y": np.array([1.0, 9, 9, -1, -1, 9, 0, 0, 1, -1])}, engine)
    assert found == [Creation("root", "root", 3, 2), Creation("gap.value", "gap", 6, 1)]


def test_break_lands_just_after_that_block(build, engine):
    debugger = fg.Debugger(build(GRAPH), {"y": Y}, engine=engine)
    debugger.add_breakpoint("nan")
    stops = []
    while debugger.resume():
        stops.append((debugger.sample, debugger.schedule[debugger.done - 1].path))
        assert debugger.why().origin.node == stops[-1][1]
    assert stops == [(4, "root"), (7, "inverse"), (9, "root")]


def test_a_dead_sensor_does_not_hide_a_fault_on_another(build):
    graph = build("inputs: {x: vector}\nblocks: {a: 'log(x[0])', b: 'log(x[1])'}")
    found = creations(graph, {"x": np.array([[np.nan, 1], [np.nan, -1]])}, "interpreted")
    assert found == [Creation("b", "b", 1, 1)]


@pytest.mark.parametrize("name", CHAINS)
def test_gaps_in_data_blame_no_shipped_block(name):
    graph, random = fg.load(name, sampling_time=0.001), np.random.default_rng(0)
    data = {}
    for port, kind in graph.inputs.items():
        data[port] = random.normal(size=(130, 2 if port == "u" else 3) if kind == "vector" else 130)
        data[port][[0, 30, 31, 110]] = np.nan
    assert creations(graph, data, "interpreted") == []


def test_the_command_in_the_warning_lands_on_it(cli, tmp_path):
    graph, data = tmp_path / "my graph.yaml", tmp_path / "data.csv"
    graph.write_text(GRAPH)
    data.write_text("y\n4\n1\n-9\n1\n")
    command = shlex.split(cli("run", graph, data).err.split("faultgraph debug")[1].split("\n")[0])
    assert "began at sample 2 in root (sqrt(y)), from y = -9" in cli("debug", *command).out
