"""New defaults in the text of a graph."""

import pytest

from faultgraph.core.errors import GraphError
from faultgraph.graph.edit.defaults import with_defaults

REST = "inputs: [y]\noutputs: {z: y}\n"


@pytest.mark.parametrize(
    ("before", "params", "after"),
    [
        ("params:\n  a: 1  # why\n", {"a": "x  y: #"}, 'params:\n  a: "x  y: #"  # why\n'),
        ("params:\n  a:\n    - 1\n  # why\n", {"a": (2, 3)}, "params:\n  a: [2, 3]\n  # why\n"),
        ("params: {a: {doc: x}}\n", {"a": True}, "params: {a: {doc: x, default: true}}\n"),
        ("params: {a: &x 1, b: *x}\n", {"a": 2, "b": 3}, "params: {a: 2, b: 3}\n"),
        ("", {"sampling_time": 0.5}, "sampling_time: 0.5\n"),
    ],
)
def test_only_the_values_change(before, params, after):
    assert with_defaults(before + REST, params) == after + REST


def test_a_value_that_another_param_shares_is_refused():
    with pytest.raises(GraphError, match=r"params\.a is shared through a YAML anchor"):
        with_defaults("params: {a: &x 1, b: *x}\n" + REST, {"a": 2})
