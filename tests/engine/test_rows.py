"""Short loops that are compiled as one vector give what they give turn by turn."""

import pytest

import faultgraph as fg
from faultgraph.core.block import Array, Block, Input, Output
from faultgraph.engine.native.program import Program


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
