import itertools

import numpy as np
import pytest

import faultgraph as fg

RAMP = np.arange(1.0, 9.0)
PART = """
inputs: [x]
params: {factor: 2}
blocks:
  total: previous(total) + x
  scaled: factor * x
outputs: {scaled: scaled + 1, late: previous(x), total: total, same: x}
alarms: {big: {when: x > 2, onset: sample - 1, kind: high}}
"""


@pytest.fixture
def with_part(tmp_path):
    (tmp_path / "part.yaml").write_text(PART)

    def load(text, **params):
        (tmp_path / "outer.yaml").write_text(text)
        return fg.load(tmp_path / "outer.yaml", **params)

    return load


def test_the_order_of_entries_changes_nothing(build):
    entries = ["a: y + previous(c)", "b: {type: smoother, x: a, rate: 0.5}", "c: b - a / 4"]
    c, mean, expected = 0, 0, []
    for y in RAMP:
        mean += 0.5 * (y + c - mean)
        c = mean - (y + c) / 4
        expected.append(c)
    for order in itertools.permutations(entries):
        graph = build("inputs: [y]\noutputs: {c: c}\nblocks:\n  " + "\n  ".join(order))
        assert graph.run({"y": RAMP})["c"].tolist() == expected


def test_a_long_chain_may_be_listed_backwards(build):
    entries = "".join(f"  s{i}: s{i - 1} + 1\n" for i in range(1500, 0, -1))
    graph = build(f"inputs: [s0]\noutputs: {{end: s1500}}\nblocks:\n{entries}")
    assert graph.run({"s0": [1]}, engine="interpreted")["end"] == [1501]


def test_a_nested_graph_is_a_block(with_part):
    graph = with_part("""
inputs: [y]
blocks:
  part: {type: ./part.yaml, x: y, factor: y}
outputs: {first: part, port: part.scaled, total: part.total, big: part.big}
""")
    result = graph.run({"y": RAMP}, record=["part.scaled"])
    for name in ("first", "port", "part.scaled"):
        assert result[name].tolist() == (RAMP**2 + 1).tolist()
    assert result["total"].tolist() == RAMP.cumsum().tolist()
    assert result["big"].tolist() == (RAMP > 2).tolist()
    assert result.alarms == []


def test_a_repeated_alarm_keeps_its_details(with_part):
    graph = with_part(
        "inputs: [y]\nblocks: {part: {type: ./part.yaml, x: y}}\nalarms: {mine: part.big}"
    )
    assert graph.run({"y": RAMP}).alarms == [fg.Alarm("mine", 2, onset=1, kind="high")]


def test_a_loop_may_close_through_a_delayed_port_only(with_part):
    text = "inputs: [y]\nblocks:\n  part: {type: ./part.yaml, x: y + part.PORT}\n"
    text += "outputs: {x: part.same}"
    assert (
        with_part(text.replace("PORT", "late")).run({"y": RAMP})["x"].tolist()
        == RAMP.cumsum().tolist()
    )
    with pytest.raises(fg.FaultgraphError, match="loop with no delay") as error:
        with_part(text.replace("PORT", "scaled"))
    assert all(word in str(error.value) for word in ("part.x", "part.scaled", "previous("))


def test_enable_and_reset_reach_all_of_a_nested_graph(with_part, engine):
    graph = with_part("""
inputs: [y, on, again]
blocks:
  part: {type: ./part.yaml, x: y, enable: on, reset: again}
outputs: {total: part.total, late: part.late, same: part.same, big: part.big}
""")
    data = {"y": RAMP, "on": [1, 1, 1, 0, None, 1, 0, 1], "again": [0, 0, 0, 0, 0, 0, 1, 0]}
    result = graph.run(data, engine=engine)
    assert result["total"].tolist() == [1, 3, 6, 6, 6, 12, 0, 8]
    assert result["late"].tolist() == [0, 1, 2, 2, 2, 3, 0, 0]
    assert result["same"].tolist() == [1, 2, 3, 3, 3, 6, 0, 8]
    assert result["big"].tolist() == [0, 0, 1, 0, 0, 1, 0, 1]


def test_a_bank_equals_its_copies(build):
    graph = build("""
inputs: [y]
params: {rates: [0.1, 0.5]}
blocks:
  bank: {type: smoother, each: {rate: rates, x: [y, 2 * y]}}
  one: {type: smoother, x: y, rate: 0.1}
  two: {type: smoother, x: 2 * y, rate: 0.5}
outputs: {bank: bank, alone: [one, two], last: "bank[1].mean"}
""")
    result = graph.run({"y": RAMP}, record="bank.level")
    assert result["bank"].tolist() == result["alone"].tolist() == result["bank.level"].tolist()
    assert result["last"].tolist() == result["alone"][:, 1].tolist()


def test_a_bank_takes_its_size_from_a_wire(with_part):
    graph = with_part("""
inputs: {x: vector}
blocks:
  bank: {type: ./part.yaml, each: {x: x + 0}}
outputs: {total: bank.total}
""")
    x = np.arange(12.0).reshape(3, 4)
    assert graph.run({"x": x})["total"].tolist() == x.cumsum(0).tolist()


def test_only_the_outputs_that_are_read_must_agree_in_size(build):
    text = """
inputs: [y]
blocks:
  lags: {type: arx_regressor, y: y, each: {na: [1, 3]}}
  fits: {type: rls, y: y, each: {phi: lags}}
outputs: {read: fits.PORT}
"""
    assert build(text.replace("PORT", "error")).run({"y": RAMP})["read"].shape == (8, 2)
    with pytest.raises(fg.FaultgraphError, match=r"vector of 1.*vector of 3"):
        build(text.replace("PORT", "theta"))


def test_sizes_labels_and_initial_values_cross_previous(build):
    graph = build("""
inputs: [u, y]
blocks:
  phi: {type: arx_regressor, y: y, u: u, na: 1, nb: 2}
  fit: {type: rls, phi: phi, y: "y - 0 * previous(fit.theta)[2]", initial_theta: [1, 2, 3]}
outputs: {before: previous(fit.theta), theta: fit.theta}
alarms: {low: {when: abs(previous(fit.theta)) < 2.5, size: previous(fit.theta)}}
""")
    result = graph.run({"u": RAMP, "y": RAMP})
    assert result["before"].tolist() == [[1, 2, 3], *result["theta"][:-1].tolist()]
    assert result.alarms[0] == fg.Alarm("low", 0, None, None, (0, 1), ("y[t-1]", "u[t-1]"), 1.0)


def test_a_scalar_broadcasts_and_a_vector_of_one_stays_a_vector(build):
    graph = build("""
inputs: {x: any, limit: scalar}
blocks:
  test: {type: threshold, x: x, threshold: limit}
outputs: {over: test}
""")
    for x in (RAMP, RAMP[:, None], np.c_[RAMP, -RAMP], np.c_[RAMP, RAMP, RAMP]):
        result = graph.run({"x": x, "limit": np.full(8, 4.0)})
        np.testing.assert_array_equal(result["over"], x > 4, strict=False)
        assert result["over"].shape == x.shape


def test_choices_win_over_params_and_params_carry_words(build):
    graph = build(
        """
inputs: [y]
params: {up: 7, side: up}
blocks:
  bank: {type: threshold, x: y, threshold: 0, each: {direction: [up, side]}}
outputs: {alarm: bank}
""",
        side="down",
    )
    assert graph.run({"y": [1, -1]})["alarm"].tolist() == [[1, 0], [0, 1]]


def test_added_outputs_read_inputs_and_state(build):
    graph = build("inputs: [y]\nblocks: {mean: {type: smoother, x: 2 * y, rate: 1}}")
    result = graph.extended({"both": "mean.x + mean.level"}, {"big": "mean > 5"}).run({"y": RAMP})
    assert result["both"].tolist() == (4 * RAMP).tolist()
    assert [alarm.sample for alarm in result.alarms] == [2]


def test_two_sensors_may_feed_each_other_through_delays():
    """Their labels go round with the values, and never settle."""
    blocks = {"a": "0.5 * previous(b) + y[0]", "b": "0.5 * previous(a) + y[1]"}
    graph = fg.load({"inputs": {"y": "vector"}, "blocks": blocks, "outputs": {"a": "a"}})
    assert graph.run({"y": np.tile([1.0, 4.0], (3, 1))})["a"].tolist() == [1.0, 3.0, 3.25]
