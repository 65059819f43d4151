"""Short loops that are compiled as one vector give what they give turn by turn."""

import warnings

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.core.block import Array, Block, Input, Output, missing, quick_exp, quick_log
from faultgraph.engine.native.program import Program
from faultgraph.engine.native.straight import as_row
from faultgraph.engine.translate.form import Count
from faultgraph.graph.expressions.listing import Form


def shift(target: Array, source: Array) -> None:
    for i in range(4):
        target[i + 1] = source[i] + 1.0


class Rowed(Block):
    x = Input(5)
    apart = Output(5)
    overlapping = Output(5)
    running = Output(5)
    scaled = Output(5)

    def step(self) -> None:
        for i in range(5):
            self.apart[i] = self.overlapping[i] = self.running[i] = self.scaled[i] = self.x[i]
        shift(self.apart, self.x)
        shift(self.overlapping, self.overlapping)
        for i in range(4):
            self.running[i + 1] += self.running[i]
        for i in range(5):
            self.scaled[i] /= self.scaled[0]


@pytest.mark.parametrize(
    ("port", "expected"),
    [
        ("apart", [2, 3, 11, 21, 31]),
        ("overlapping", [2, 3, 4, 5, 6]),
        ("running", [2, 12, 32, 62, 102]),
        ("scaled", [1, 10, 20, 30, 40]),
    ],
)
def test_a_turn_sees_what_the_turn_before_wrote(port, expected):
    blocks = {"b": {"type": "rowed", "x": "[2 * u, 10, 20, 30, 40]"}}
    graph = fg.load({"inputs": ["u"], "blocks": blocks})
    data = {"u": [1.0]}
    result = graph.run(data, engine="compiled", record=[f"b.{port}"])
    assert result[f"b.{port}"].tolist() == [expected]
    assert "store <4 x double>" in Program(graph.flatten()).text


def capped(value: float, limit: float) -> tuple[float, bool]:
    if value > limit:
        return limit, True
    return value, False


class Branching(Block):
    """Each loop is a row, but the one that writes columns."""

    x = Input("n")
    skipping = Output("n")
    helped = Output("n")
    table = Output(2, "n")
    columns = Output("n", 2)
    gathered = Output("n")
    last = Output(2)

    def step(self) -> None:
        for i in range(len(self.x)):
            if missing(self.x[i]):
                continue
            if self.x[i] > 0.0:
                self.skipping[i] += self.x[i]
            elif self.skipping[i] > 1.0:
                self.skipping[i] = self.sample
        for i in range(len(self.x)):
            value, is_capped = capped(self.x[i], 0.5)
            self.helped[i] = value - 2 * is_capped
        for i in range(len(self.x)):
            self.table[0, i] = self.helped[i]
            self.table[1, i] = self.table[0, i] * self.skipping[i]
        for i in range(len(self.x)):
            self.columns[i, 0], self.columns[i, 1] = self.x[i], self.skipping[i]
        for i in range(len(self.x)):
            for k in range(2):
                self.last[k] = np.sqrt(abs(self.columns[i, k])) + self.table[k, i]
            self.gathered[i] = self.last[0] - self.last[1]


class Carrying(Block):
    """Each loop only looks like a row."""

    x = Input("n")
    kept = Output("n")
    later = Output("n")
    summed = Output("n")
    total = Output(1)
    aliased = Output(2, "n")
    stopped = Output("n")
    shifted = Output(2, "n")

    def step(self) -> None:
        positive = latest = 0.0
        for i in range(len(self.x)):
            if self.x[i] > 0.0:
                positive = self.x[i]
            self.kept[i] = positive
        for i in range(len(self.x)):
            self.later[i] = latest = 2.0 * self.kept[i]
        self.later[0] = latest
        for i in range(len(self.x)):
            self.total[0] += self.kept[i]
            self.summed[i] = self.total[0]
        row = self.sample % 2
        for i in range(len(self.x)):
            self.aliased[row, i] = self.kept[i]
            self.aliased[1, i] += self.aliased[0, i]
        for i in range(len(self.x)):
            if self.x[i] > 1.0:
                break
            self.stopped[i] = self.x[i]
        for i in range(len(self.x) - 1):
            self.shifted[1, i + 1] = self.kept[i] + self.shifted[1, i]


@pytest.mark.parametrize(
    ("block", "size"), [(Branching, 4), (Branching, 9), (Branching, 14), (Carrying, 6)]
)
def test_rows_give_the_interpreters_bits(block, size):
    x = np.random.default_rng(size).standard_normal((30, size))
    x[x < -1.2] = np.nan
    blocks = {"b": {"type": block.type_name, "x": "x"}}
    outputs = {name: f"b.{name}" for name, field in block.fields.items() if field.role == "output"}
    graph = fg.load({"inputs": {"x": "vector"}, "blocks": blocks, "outputs": outputs})
    with warnings.catch_warnings(action="ignore"):
        compiled, interpreted = (graph.run({"x": x}, engine=e) for e in ("compiled", "interpreted"))
    for name in outputs:
        np.testing.assert_array_equal(compiled[name], interpreted[name], err_msg=name)
    step = Program(graph.flatten({"x": Form((size,))})).steps[0]
    loops = [each for each in step.body if isinstance(each, Count)]
    are_rows = [bool(as_row(loop, size, step)) for loop in loops]
    assert are_rows == ([True, True, True, False, True] if block is Branching else [False] * 6)


class Deep(Block):
    x = Input(10)
    value = Output(10)

    def step(self) -> None:
        for i in range(10):
            self.value[i] = quick_log(1.0 + quick_exp(self.x[i] - self.value[i]))


def test_vectors_that_take_turns_keep_their_own_values():
    graph = fg.load({"inputs": {"x": "vector"}, "blocks": {"b": {"type": "deep", "x": "x"}}})
    x = np.random.default_rng(0).standard_normal((2, 10))
    found = graph.run({"x": x}, engine="compiled", record=["b.value"])["b.value"]
    np.testing.assert_allclose(found[1], np.logaddexp(0, x[1] - np.logaddexp(0, x[0])), rtol=1e-11)
    text = Program(graph.flatten({"x": Form((10,))})).text
    assert text.index("load <2 x double>") < text.index("store <4 x double>")
