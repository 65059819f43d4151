import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import faultgraph as fg
from faultgraph.core.errors import GraphError
from faultgraph.graph.expressions.syntax import FUNCTIONS

GRAPH = """
inputs: {a: scalar, b: scalar, x: vector}
params: {limit: 2}
blocks: {level: {type: smoother, x: a, initial: 7}}
"""
VALUES = [0.0, 1.0, -1.0, 2.0, 0.5, -2.5, np.nan]
RANDOM = np.random.default_rng(0)
SHAPES = {"a": (40,), "b": (40,), "x": (40, 3)}
DATA = {name: RANDOM.choice(VALUES, shape) for name, shape in SHAPES.items()}
UNARY = [*(name for name, (fewest, _) in FUNCTIONS.items() if fewest == 1), "-", "not"]
BINARY = ["+", "-", "*", "/", "//", "%", "**", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
OF_TWO = ["min", "max", "dot", "atan2", "concat"]


def larger(part):
    return st.one_of(
        st.builds("({}({}))".format, st.sampled_from(UNARY), part),
        st.builds("({1} {0} {2})".format, st.sampled_from(BINARY), part, part),
        st.builds("{}({}, {})".format, st.sampled_from(OF_TWO), part, part),
        st.builds("([x, {} * x].T @ [{}, 2])".format, part, part),
        st.builds("solve(diag(x) + {}, x * {})".format, part, part),
        st.builds("interp({}, [-1, 0, 2], x * {})".format, part, part),
        st.builds("clip({}, {}, 1)".format, part, part),
        st.builds("where({}, {}, {})".format, part, part, part),
        st.builds("[{}, {}, 1]".format, part, part),
        st.builds("x[sum({})]".format, part),
        st.builds("previous({}, 3)".format, part),
    )


LEAVES = st.sampled_from(["a", "b", "x", "x[1]", "x[-1]", "level", "limit", "sample", "2"])


@settings(max_examples=150)
@given(st.recursive(LEAVES, larger, max_leaves=5))
def test_an_expression_means_what_it_means_in_a_graph(text):
    graph = fg.Graph.from_text(GRAPH)
    debugger = fg.Debugger(graph, DATA, engine="interpreted")
    try:
        expected = graph.extended({"it": text}).run(DATA, engine="interpreted")["it"]
    except GraphError:
        return
    np.testing.assert_allclose(debugger.history(text), expected, rtol=1e-12)
    np.testing.assert_allclose(debugger.history(text, 17, 30), expected[17:30], rtol=1e-12)
    for sample in (0, 1, 20):
        debugger.goto(sample)
        np.testing.assert_allclose(debugger[text], expected[sample], rtol=1e-12)


@pytest.mark.parametrize(
    "text",
    ["a != b", "x <= b", "a > 0 and x", "a or previous(b) == 1", "not a", "0 < a < b or not x > 0"],
)
def test_a_breakpoint_stops_where_the_graph_finds_its_condition_true(text):
    graph = fg.Graph.from_text(GRAPH)
    values = graph.extended({"it": text}).run(DATA, engine="interpreted")["it"].reshape(40, -1)
    debugger = fg.Debugger(graph, DATA, engine="interpreted")
    debugger.add_breakpoint(text)
    stops = [debugger.sample for _ in iter(debugger.resume, None)]
    assert stops == np.flatnonzero((np.abs(values) > 0).any(axis=1)).tolist() != []


def test_banks_state_and_labels(loop):
    debugger = fg.Debugger(loop, engine="interpreted")
    debugger.goto(20)
    assert debugger["detectors[-1].drift + detectors.drift[0]"] == 0.8
    assert debugger["detectors.seen"].shape == (2,)
    assert debugger["estimator.covariance[0, 1]"] == debugger["estimator.covariance"][0, 1]
    assert debugger.labels("2 * theta") == ("y[t-1]", "u[t-1]")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("estimator.thetta", "Did you mean 'estimator.theta'"),
        ("estimater.theta", "Did you mean 'estimator'"),
        ("theta[2]", "out of range"),
        ("detectors[2].alarm", "has 2 copies"),
        ("theta + [1, 2, 3]", "sizes differ"),
        ("__import__('os')", "only numbers|not allowed"),
        ("theta >", "not an expression"),
    ],
)
def test_mistakes(loop, text, message):
    with pytest.raises(GraphError, match=message):
        fg.Debugger(loop, engine="interpreted")[text]
