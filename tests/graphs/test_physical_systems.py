"""The two worked systems: their physics, and a short run of what `benchmarks/diagnosis.py` does."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import faultgraph as fg


def test_the_tanks_settle_where_torricelli_says():
    flows = {"pump_left": np.full(6000, 22.0), "pump_right": np.full(6000, 38.0)}
    levels = fg.load("three_tank_model").run(flows, engine="compiled")["levels"][-1]
    assert_allclose(levels, [16 + 4 + 4, 16 + 4, (60 / 15) ** 2], atol=1e-3)


def test_the_cell_gives_half_its_charge_in_half_an_hour_at_one_c():
    cell = fg.load("battery_model").run({"current": np.full(1801, 2.5)}, engine="compiled")
    assert cell["voltage"][-1] == pytest.approx(3.62 - 2.5 * (0.03 + 0.015))


@pytest.mark.parametrize(
    ("chain", "scenario", "runs"),
    [("three_tank_monitor", "three_tanks", 60), ("battery_monitor", "battery_cell", 20)],
)
def test_every_fault_is_named_and_none_is_false(chain, scenario, runs):
    (row,) = fg.evaluate(chain, scenario, runs=runs, jobs=1, engine="compiled")
    assert row.detected.value == row.named.value == 1
    assert row.false_alarm_rate.value == 0
    assert np.diagonal(row.confusion.counts).all()


@pytest.mark.parametrize(
    ("chain", "scenario", "hole", "names"),
    [
        ("three_tank_monitor", "three_tanks", np.s_[900:1180], ["fault"]),
        ("battery_monitor", "battery_cell", np.s_[1500:3000], ["no_current", "fault"]),
    ],
)
def test_a_hole_in_training_brings_no_false_alarm(chain, scenario, hole, names):
    graph, data = fg.load(chain), dict(fg.load(scenario).run(engine="compiled", seed=1))
    (true,) = graph.run(data, engine="compiled").alarms
    data["u"][hole] = data["y"][hole] = np.nan
    alarms = graph.run(data, engine="compiled").alarms
    assert [alarm.name for alarm in alarms] == names
    assert (alarms[-1].kind, alarms[-1].sample) == (true.kind, pytest.approx(true.sample, abs=60))
