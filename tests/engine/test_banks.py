"""The copies of a bank give in lanes what the interpreter gives them one by one."""

import numpy as np
import pytest
from engine.outcomes import outcome

import faultgraph as fg
from faultgraph.engine.banks import loop
from faultgraph.engine.banks.copies import Copies, schedule
from faultgraph.engine.banks.program import SYMBOL, BankProgram
from faultgraph.engine.guard import guarded
from faultgraph.engine.machine import Machine, Stint
from faultgraph.engine.vectors import nodes
from faultgraph.graph.expressions.formula import Form

pytestmark = pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning")

SMOOTHERS = "type: smoother, each: {x: y}"
SAMPLES = 240
PIECES = slice(1), slice(1, 2), slice(2, 130), slice(130, SAMPLES)


def sensors(count):
    """Each jumps and has gaps at its own times, and one dies."""
    random = np.random.default_rng(count)
    u = random.standard_normal(SAMPLES)
    is_late = np.arange(SAMPLES)[:, None] > random.integers(150, 200, count)
    y = np.where(is_late, -2.0, 1.0) * np.roll(u, 1)[:, None]
    y += 0.1 * random.standard_normal(y.shape)
    y[random.random(y.shape) < 0.02] = np.nan
    y[210:, 1], y[77, -1], u[40] = np.nan, np.inf, np.nan
    return {"u": u, "y": y}


def flattened(graph, count):
    return guarded(graph.flatten({"y": Form((count,))}))


def outcomes(machine, data, record):
    """The guard's notes differ between the engines in what no warning is made of."""
    for piece in PIECES:
        rows = {name: values[piece] for name, values in data.items()}
        found = outcome(Stint(machine, rows, len(rows["u"]), record=record))
        if isinstance(found, str):
            yield found
            return
        found["state"]["notes"] = machine.flat.creations(machine.buffer)
        yield found


def compared(graph, count, record=()):
    flat, data = flattened(graph, count), sensors(count)
    machine = Machine(flat, "compiled")
    assert machine.program.symbol == SYMBOL
    expected = [*outcomes(Machine(flat, "interpreted"), data, record)]
    assert [*outcomes(machine, data, record)] == expected
    return expected


def in_lanes(graph, count):
    """The paths of the nodes that step side by side."""
    program = BankProgram(flat := flattened(graph, count))
    if program.symbol != SYMBOL:
        return set()
    order = schedule(flat.own_nodes, program.steps)
    return {node.path for unit in order if isinstance(unit, Copies) for node in unit.nodes}


@pytest.fixture
def bank(build):
    def made(entry, others="", alarm="u > 9"):
        text = f"""
        inputs: {{u: scalar, y: vector}}
        blocks:
          b: {{{entry}}}
          {others}
        outputs: {{first: b}}
        alarms: {{change: "{alarm}"}}
        """
        return build(text)

    return made


def test_a_chain_for_each_sensor(bank):
    graph = bank("type: rls_cusum, u: u, threshold: 4, each: {y: y}", alarm="b.change")
    last = compared(graph, 7)[-1]
    assert len({alarm.onset for alarm in last["alarms"]}) > 3


def test_the_steps_are_printed_once_and_as_vectors(bank):
    graph = bank("type: running_scale, each: {x: y}")
    texts = [BankProgram(flattened(graph, count)).text for count in (40, 80)]
    for text in texts:
        assert "fdiv <" in text
        assert "fdiv double" not in text
    assert len({text.count("call void") for text in texts}) == 1


PART = """
inputs: {x: scalar, neighbour: scalar, first: scalar, average: scalar, pair: vector}
params: {rate: 0.5}
blocks:
  level: {type: smoother, x: "[x, first]", rate: rate, reset: x > 1.5}
  total: where(isnan(x + neighbour), 0, 0.5 * previous(total) + x - 0.25 * neighbour)
  root: sqrt(level[0] + pair[1] + 2)
  noisy: {type: gaussian_noise, mean: total, every: 3}
  fitted: {type: robust_moments, x: noisy, training: 20, enable: x > -rate}
  trained: (noisy - fitted.mean[0]) / (1 + fitted.scale[0])
  late: {type: delay, x: trained, samples: 130}
  recent: {type: lag_window, x: x - average, lags: 2, enable: x < 1, reset: first > 2}
  inner: {type: smoother, x: late, each: {rate: [0.1, 0.2, 0.3, 0.4, 0.5]}}
  test: {type: cusum, x: sum(recent) + trained, threshold: 2, enable: x > -1}
outputs: {total: total, level: "level[0]", all: "[root, inner[3], test.statistic]"}
alarms: {change: {when: test.alarm, onset: test.onset}}
"""


def test_copies_that_read_each_other_part_ways_and_fit(build, tmp_path):
    count = 6
    (tmp_path / "part.yaml").write_text(PART)
    ring = [f"previous(b[{(i + 1) % count}].total)" for i in range(count)]
    chain = ["u", *(f"chain[{i}]" for i in range(count - 1))]
    graph = build(f"""
    inputs: {{u: scalar, y: vector}}
    blocks:
      b:
        type: {tmp_path / "part.yaml"}
        each: {{x: y, neighbour: {ring}, rate: {np.linspace(0.1, 0.9, count).tolist()}}}
        first: b[0].total
        average: mean(b.total)
        pair: "[u, y[2]]"
      few: {{type: running_scale, each: {{x: ["b[3].level", "b[1].level", u, "y[0]"]}}}}
      chain: {{type: smoother, each: {{x: {chain}}}}}
    outputs: {{all: b.all, few: few, chain: chain}}
    alarms: {{change: b.change}}
    """)
    paths = in_lanes(graph, count)
    assert {"b[5].level", "b[5].total", "b[5].test", "b[5].inner[4]", "few[3]"} <= paths
    assert not {"b[0].fitted", "b[0].late", "chain[1]"} & paths
    last = compared(graph, count, record=["b.recent", "b[2].noisy", "few.variance"])[-1]
    assert len({alarm.branches for alarm in last["alarms"]}) > 5
    assert any(each.node.endswith(".root") for each in last["state"]["notes"])


def test_a_step_that_fails_beside_eight_lanes_is_named(bank, own_blocks, monkeypatch):
    for module in (loop, nodes):
        monkeypatch.setattr(module, "lane_count", lambda: 8)

    class Touchy(fg.Block):
        x = fg.Input()
        value = fg.Output()

        def step(self):
            if self.sample > 150 and self.x > 1:
                raise ValueError(self.x)

    graph = bank(SMOOTHERS, "own: {type: touchy, each: {x: b}}")
    assert "ValueError" in compared(graph, 43)[-1]


@pytest.mark.parametrize(
    ("entry", "others", "count", "is_in_lanes"),
    [
        ("type: rls_cusum, u: u, each: {y: y}", "", 3, False),
        ("type: rls_cusum, u: u, each: {y: y}", "", 4, True),
        (SMOOTHERS, "", 12, False),
        ("type: delay, samples: 120, each: {x: y}", "", 12, True),
        ("type: delay, samples: 130, each: {x: y}", "", 12, False),
        (SMOOTHERS, "wide: {type: delay, x: u, samples: 600}", 100, True),
        (SMOOTHERS, "wide: {type: delay, x: u, samples: 2000}", 100, False),
    ],
)
def test_only_a_bank_that_gains_goes_in_lanes(bank, entry, others, count, is_in_lanes):
    assert bool(in_lanes(bank(entry, others), count)) == is_in_lanes


def test_a_long_training_record_adds_little_to_the_text(bank):
    graph = bank(SMOOTHERS, "long: {type: robust_moments, x: u, training: 1000000}")
    program = BankProgram(flattened(graph, 40))
    assert program.symbol == SYMBOL
    assert len(program.text) < 200_000


def test_fits_keep_their_order(bank):
    """The loop goes on after a fit by its place, and only the first of these waits for the bank."""
    fits = "c: {type: robust_moments, x: sum(b), training: 9}\n          "
    graph = bank(SMOOTHERS, fits + "d: {type: robust_moments, x: u, training: 20}")
    compared(graph, 48)
