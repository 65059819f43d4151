import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import faultgraph as fg
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.expressions.syntax import FUNCTIONS, RESERVED

NAN = np.nan
RANDOM = np.random.default_rng(0)
A, B, X = RANDOM.normal(size=20), RANDOM.normal(size=20), RANDOM.normal(size=(20, 3))
COLUMN = A[:, None]
M = np.array([[0, 2, 1], [1, 0, 3], [4, 1, 0]])
WIRED = M + COLUMN[:, None] * np.eye(3)

EXPECTED = {
    "a + b * 2 - 1 / b": A + B * 2 - 1 / B,
    "-a ** 2 + abs(b) ** 0.3": -(A**2) + abs(B) ** 0.3,
    "a // 0.3 + a % 0.7": A // 0.3 + A % 0.7,
    "sqrt(abs(a)) + exp(b) * log(abs(a))": np.sqrt(abs(A)) + np.exp(B) * np.log(abs(A)),
    "sin(pi * a) + cos(sample)": np.sin(np.pi * A) + np.cos(np.arange(20)),
    "ceil(a) * floor(x)": np.ceil(COLUMN) * np.floor(X),
    "-1 < a <= b": (A > -1) & (A <= B),
    "a > 0 and not b > 0 or a == b or false": (A > 0) & (B <= 0),
    "x != x[1]": X[:, 1:2] != X,
    "min(a, b, 0) + max(x) - min(x)": np.minimum(np.minimum(A, B), 0) + np.ptp(X, axis=1),
    "max(x, a)": np.maximum(X, COLUMN),
    "[argmax(x), sum(x), any(x > 1), all(x < 1)]": np.c_[
        X.argmax(1), X.sum(1), (X > 1).any(1), (X < 1).all(1)
    ],
    "x[argmax(x)] + x[-1]": X.max(1) + X[:, -1],
    "(2 * x)[1:] + x[:2]": 2 * X[:, 1:] + X[:, :2],
    "dot(x, x)": (X * X).sum(1),
    "dot(x, [[1, 2], [3, 4], [5, 6]])": X @ [[1, 2], [3, 4], [5, 6]],
    "dot([x, 2 * x], [a, b])": X * (A + 2 * B)[:, None],
    "[x, x * a][1, 2]": X[:, 2] * A,
    "where(x > 0, x, a)": np.where(X > 0, X, COLUMN),
    "[a]": COLUMN,
    "x[5 + sample]": np.full(20, NAN),
    "[1 / (0 * abs(a)), log(0 * a), sqrt(-1 - abs(a))]": np.tile([np.inf, -np.inf, NAN], (20, 1)),
    "previous(previous(a, 7), 8)": np.r_[8, 7, A[:-2]],
    "previous(x + 1, [1, 2, 3])": np.r_[[[1, 2, 3]], X[:-1] + 1],
    "previous([a, b], [4, 5])[1]": np.r_[5, B[:-1]],
    "[[1, 2], [0, 1]] @ [1, 1] + 0 * a": np.tile([3, 1], (20, 1)),
    f"{M.tolist()} @ x + x @ {M.tolist()}": X @ M.T + X @ M,
    "x.T @ diag(x) @ x": (X**3).sum(1),
    "[x].T @ [[a, b]]": X[:, :, None] * np.c_[A, B][:, None],
    "flatten([x, 2 * x].T)": np.stack([X, 2 * X], axis=2).reshape(20, 6),
    "concat(x, 1, a, [b, b], flatten(-a))": np.c_[X, np.ones(20), A, B, B, -A],
    "concat([x], eye(3))[0] + diag([x, x, 2 * x])": X * [2, 2, 3],
    f"solve({M.tolist()} + a * eye(3), x)": np.linalg.solve(WIRED, X[..., None])[..., 0],
    f"solve({M.tolist()} + a * eye(3), eye(3))": np.linalg.inv(WIRED),
    "solve([[1, 2, 3], [4, 5, 6], [7, 8, 9]], x)": np.full((20, 3), NAN),
    "sign(x) + clip(x, -0.5, abs(a))": np.sign(X) + np.clip(X, -0.5, abs(COLUMN)),
    "round(sample / 2) + tanh(a) + tan(b)": np.round(np.arange(20) / 2) + np.tanh(A) + np.tan(B),
    "atan2(x, a) + log10(abs(x))": np.arctan2(X, COLUMN) + np.log10(abs(X)),
    "interp(x, [-1, 0, 0.5, 1], [3, 1, 2, 7])": np.interp(X, [-1, 0, 0.5, 1], [3, 1, 2, 7]),
    "[mean(x), norm(x), argmin(x)]": np.c_[X.mean(1), np.linalg.norm(X, axis=1), X.argmin(1)],
}


def graph_of(expressions, inputs="{a: scalar, b: scalar, x: vector}"):
    outputs = "".join(f'  out_{i}: "{text}"\n' for i, text in enumerate(expressions))
    return fg.Graph.from_text(f"inputs: {inputs}\noutputs:\n{outputs}")


def test_expressions_agree_with_numpy(engine):
    result = graph_of(EXPECTED).run({"a": A, "b": B, "x": X}, engine=engine)
    for i, (text, expected) in enumerate(EXPECTED.items()):
        assert result[f"out_{i}"].shape == expected.shape, text
        np.testing.assert_allclose(result[f"out_{i}"], expected, rtol=1e-12, err_msg=text)


def test_logic_has_three_values(engine):
    expected = {
        "a > 0": [NAN, NAN, NAN],
        "not a": [NAN, NAN, NAN],
        "a and b": [0, NAN, NAN],
        "a or b": [NAN, 1, NAN],
        "where(a, 5, 6)": [6, 6, 6],
        "isnan(b)": [0, 0, 1],
        "max(b, a)": [NAN, NAN, NAN],
        "argmax([a, b])": [1, 1, NAN],
        "argmin([a, b])": [1, 1, NAN],
        "sign(b)": [0, 1, NAN],
        "clip(b, 0.2, 0.7)": [0.2, 0.7, NAN],
        "interp(b, [0, 2], [1, 2])": [1, 1.5, NAN],
    }
    data = {"a": [NAN, None, np.inf], "b": [0, 1, -np.inf]}
    result = graph_of(expected, "[a, b]").run(data, engine=engine)
    for i, (text, values) in enumerate(expected.items()):
        np.testing.assert_array_equal(result[f"out_{i}"], values, err_msg=text)


@pytest.mark.parametrize(
    ("text", "told"),
    [
        ("__import__('os')", "is not allowed"),
        ("open(a)", "the function 'open' is not allowed"),
        ("a.__class__", "'__class__' is not allowed"),
        ("a.real", "is a signal, not a block"),
        ("(lambda: 1)()", "lambda"),
        ("[i for i in x]", "comprehension"),
        ("a if b else 1", "where(condition, a, b)"),
        ("a ^ 2", "** for a power"),
        ("sqr(a)", "Did you mean 'sqrt'"),
        ("where(a, b)", "takes 3"),
        ("a +", "is not an expression"),
        ("a[0]", "is a scalar"),
        ("[1, 2][2]", "numbered 0 to 1"),
        ("[a, b] + [a, b, a]", "sizes differ"),
        ("[[a, b], [a, b, 1]]", "concat(a, b) joins"),
        ("[[a, b]] @ [a, b, 1]", "is a 1 x 2 matrix and '[a, b, 1]' is a vector of 3"),
        ("a @ [a, b]", "A scalar multiplies with *"),
        ("[a, b] @ [a, b].T", "[a].T @ [b] for the outer"),
        ("a.T", "'a' is a scalar"),
        ("concat([[a, b]], [a, b])", "the one row [x]"),
        ("diag([[a, b]])", "square matrix"),
        ("solve([[a, b]], [a])", "square matrix"),
        ("eye(a)", "constant whole number"),
        ("eye(1e9)", "from 1 to 1000"),
        ("interp(a, [2, 1], [a, b])", "must rise"),
        ("interp(a, [1, 2, 3], [a, b])", "of one length"),
        ("previous(a, b)", "must be a constant"),
        ("-" * 40 + "a", "limit of 32"),
        ("(" * 500 + "a" + ")" * 500, "limit of 32"),
        ("9" * 400, "too large"),
    ],
)
def test_bad_expression_is_refused_by_name(text, told):
    with pytest.raises(fg.FaultgraphError, match=r"graph.yaml:3: ") as error:
        graph_of([text], "[a, b]")
    assert told in str(error.value)


@pytest.mark.parametrize(
    ("text", "labels"),
    [
        ("concat(x, a, 1)", ("x[0]", "x[1]", "a", "1")),
        ("eye(2) @ x", ("x[0]", "x[1]")),
        ("[[1, 2]] @ x", ()),
        ("solve(2 * eye(2), clip(x, 0, 1))", ("x[0]", "x[1]")),
        ("diag(diag([a, b]))", ("a", "b")),
        ("flatten([[a, b], [b, a]])", ("a[0]", "b[0]", "a[1]", "b[1]")),
    ],
)
def test_labels_are_carried_through(text, labels):
    assert graph_of([text]).flatten({"x": Form((2,))}).outputs["out_0"].labels == labels


def test_a_list_where_a_vector_is_wanted_names_concat(build):
    text = "inputs: {u: vector, y: scalar}\nblocks: {fit: {type: rls, y: y, phi: %s}}"
    with pytest.raises(fg.FaultgraphError, match=r"concat\(u, 1\)"):
        build(text % "[u, 1]").run({"u": X, "y": A})
    joined = build(text % "'concat(u, 1)'").extended({"theta": "fit.theta"})
    result = joined.run({"u": X, "y": X @ [1, 2, 3] + 4}, engine="interpreted")
    np.testing.assert_allclose(result["theta"][-1], [1, 2, 3, 4], rtol=1e-3)


@pytest.mark.parametrize("word", [*sorted(set(FUNCTIONS) - RESERVED), "T", "states"])
def test_a_declared_name_wins_over_a_newer_word(word, tmp_path):
    inner = {"inputs": [word], "outputs": {"first": "[1, 2]", word: f"2 * {word}"}}
    fg.load(inner).save(tmp_path / "inner.yaml")
    nested = {"type": str(tmp_path / "inner.yaml"), word: f"a + {word}"}
    outer = {"inputs": ["a"], "blocks": {"inner": nested}, "outputs": {"out": f"inner.{word}"}}
    for declared in ({"params": {word: 3}}, {"blocks": {"inner": nested, word: "a * 0 + 3"}}):
        graph = fg.load(outer | declared)
        np.testing.assert_allclose(graph.run({"a": A}, engine="interpreted")["out"], 2 * (A + 3))


def test_no_word_has_been_reserved_since_the_first_release():
    released = "abs sqrt exp log sin cos ceil floor isnan argmax sum any all min max dot where"
    assert {*released.split(), "previous", "pi", "true", "false", "sample"} == RESERVED


def test_a_tower_of_powers_costs_nothing():
    assert graph_of(["9 ** 9 ** 9 ** 9"], "[]").run(samples=1)["out_0"] == [np.inf]


ATOMS = st.sampled_from(
    ["a", "x", "1", "0", "-2", "sample", "[]", "[a, 1]", "x[0]", "nope", "1e308"]
)
FORMS = [
    "{} + {}",
    "{} < {}",
    "({})[{}]",
    "({})[{}:]",
    "[{}, {}]",
    "dot({}, {})",
    "previous({}, {})",
]
FORMS += ["previous({}) * {}", "min({}) ** {}", "argmax({}) % {}", "where({}, {}, a)", "{} and {}"]
FORMS += ["({}) @ ({}).T", "concat({}, {})", "solve(diag({}), {})", "mean({}) * flatten({})"]
EXPRESSIONS = st.recursive(
    ATOMS, lambda inner: st.builds(str.format, st.sampled_from(FORMS), inner, inner), max_leaves=8
)


@given(EXPRESSIONS | st.text("abx01.,:()[]+-* <=\\'#\0é", max_size=12))
def test_any_expression_gives_a_result_or_a_clear_error(text):
    with contextlib.suppress(fg.FaultgraphError):
        graph = graph_of([text])
        try:
            result = graph.run({"a": A, "b": B, "x": X}, engine="interpreted")
        except fg.BlockError as error:
            raise AssertionError("a checked expression failed as it ran") from error
        assert len(result["out_0"]) == 20
