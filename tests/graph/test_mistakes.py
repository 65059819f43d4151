import contextlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import faultgraph as fg
from faultgraph.graph.read.catalogue import shipped

START = "inputs: [u, y]\nparams: {rate: 0.5}\nblocks:\n"


def refusal(text, **params):
    with pytest.raises(fg.FaultgraphError) as error:
        fg.Graph.from_text(text, params)
    return str(error.value)


@pytest.mark.parametrize(
    ("entry", "told"),
    [
        ("a: {type: cusom, x: y}", ["unknown type 'cusom'", "Did you mean 'cusum'"]),
        ("a: {type: cusum, x: y, treshold: 3}", ["no key 'treshold'", "'threshold'"]),
        ("a: {type: cusum}", ["needs 'x'", "left open"]),
        ("a: {x: y}", ["needs a `type`"]),
        ("a: {type: cusum, x: yy}", ["a.x", "unknown name 'yy'", "Did you mean 'y'"]),
        ("a: {type: cusum, x: previous(a.statistik)}", ["no output 'statistik'", "'statistic'"]),
        ("a: {type: cusum, x: y, direction: upp}", ["a.direction", "Did you mean 'up'"]),
        ("a: {type: rls, phi: u, y: y, forgetting: 3 * rate}", ["above 0 and at most 1", "1.5"]),
        ("a: {type: arx_regressor, y: y, na: rate}", ["whole number", "rate is 0.5"]),
        ("a: {type: arx_regressor, y: y, na: u}", ["must be a constant"]),
        ("a: {type: arx_regressor, y: y, intercept: 2}", ["true or false"]),
        ("a: {type: rls, phi: [u, u], y: [y, y]}", ["a.y", "expected a scalar", "vector of 2"]),
        (
            "a: {type: residual, phi: [u, u, y, y], y: y, theta: [1, 2, y]}",
            ["a.theta", "a.phi", "vector of 4", "vector of 3"],
        ),
        (
            "a: {type: rls, phi: [u, y], y: y, initial_covariance: [[1, 2], [2, 1]]}",
            ["a.initial_covariance", "positive semidefinite", "-1"],
        ),
        (
            "a: {type: rls, phi: [u, y], y: y, initial_covariance: [[2, 1], [0, 2]]}",
            ["a.initial_covariance", "not symmetric"],
        ),
        ("a: {type: rls, phi: u, y: y, initial_covariance: -1}", ["a.initial_covariance"]),
        ("a: {type: rls, phi: u, y: y, initial_covariance: .inf}", ["must be finite"]),
        ("a: {type: rls, phi: [u, y], y: y, boost: [y, y, y]}", ["a.boost", "vector of 2", "3"]),
        ("a: {type: cusum, x: y, enable: [u, y]}", ["a.enable", "expected a scalar"]),
        ("a: {type: cusum, each: {x: [u, y], drift: [1, 2, 3]}}", ["3 rows", "2 copies"]),
        ("a: {type: cusum, each: {x: y}}", ["a row for each", "is a scalar"]),
        ("a: {type: cusum, each: [1, 2], x: y}", ["`each` takes keys"]),
        ("a: {type: cusum, x: max(u, y)}", ["'max(u'", "quotes"]),
        ("a: {type: cusum, x: u[0]}", ["quotes"]),
        ("a: {type: ar_changes, y: [y, y]}", ["a.y", "expected a scalar"]),
        ("a: {type: ./absent.yaml}", ["no graph file"]),
        ("a: a + 1", ["loop with no delay", "a -> a"]),
        ("a: a", ["loop with no delay"]),
        ('a: "[previous(a), y]"', ["grows"]),
        ('a: "[previous(previous(a)), y]"', ["grows"]),
        ("rate: y", ["also the name on line 2"]),
        ("max: y", ["reserved word"]),
        ("my block: y", ["is no name"]),
        ("a: !!python/object/apply:os.system [ls]", ["tags"]),
        ("a: {type: arx_regressor, y: y, na: 1e9}", ["1 GB"]),
        ("a:", ["found nothing"]),
    ],
)
def test_a_mistake_is_told_with_its_line_and_its_fix(entry, told):
    message = refusal(f"{START}  {entry}\n")
    assert message.startswith("graph.yaml:4: ")
    assert len(message.splitlines()) == 1
    for words in told:
        assert words in message


def test_all_mistakes_are_told_at_once_and_none_twice():
    message = refusal(f"""{START}  a: {{type: cusom, x: y}}
  b: {{type: smoother, x: a.alarm, each: {{rate: [2, 2]}}}}
  c: {{type: rls, phi: [u, y], y: y, initial_theta: [1, 2, 3]}}
  d: {{type: rls, phi: u, y: y, initial_covariance: -1}}
output: {{x: b}}
""")
    assert [line.split(":")[1] for line in message.splitlines()] == ["4", "5", "6", "7", "8"]


def test_two_blocks_of_one_name_are_told_with_both_lines():
    assert "on line 4 and on line 5" in refusal(f"{START}  a: y\n  a: u\n")


def test_a_bad_param_is_named():
    text = f"{START}  a: {{type: smoother, x: y, rate: rate}}\n"
    assert "Did you mean 'rate'" in refusal(text, rat=1)
    assert "rate is 2" in refusal(text, rate=2)
    assert "the word 'fast'" in refusal(text, rate="fast")
    assert "expected a number" in refusal(text, rate={1})


def test_numbers_and_names_are_read_as_in_yaml_1_2():
    graph = fg.Graph.from_text("""
inputs: [on, off, yes, no, y, n]
params: {small: 1e-3, matrix: [[1e6, 1.0e10], [010, -.5]]}
outputs: {all_of: [on, off, yes, no, y, n], matrix: matrix * small}
""")
    stream = graph.start(engine="interpreted")
    stream.push(on=1, off=2, yes=3, no=4, y=5, n=6)
    assert stream["all_of"].tolist() == [1, 2, 3, 4, 5, 6]
    assert stream["matrix"].tolist() == [[1e3, 1e7], [0.01, -0.0005]]


def test_limits_are_refused(tmp_path):
    assert "1 MB" in refusal("#" * 1_000_001)
    bomb = "a0: &a0 [1, 1]\n" + "".join(f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}]\n" for i in range(28))
    assert "aliases" in refusal(bomb)
    assert "limit of 32" in refusal("params: " + "[" * 5000)
    assert "10,000 blocks" in refusal(
        f"{START}  a: {{type: smoother, each: {{x: {[0] * 10_001}}}}}"
    )
    assert "Upgrade" in refusal("format: 2\noutputs: {a: 1}")

    def nest(depth, copies):
        for i in range(depth):
            entries = "".join(f"  b{j}: {{type: ./{i + 1}.yaml}}\n" for j in range(copies))
            (tmp_path / f"{i}.yaml").write_text(f"blocks:\n{entries}outputs: {{a: b0}}")
        (tmp_path / f"{depth}.yaml").write_text("outputs: {a: sample}")
        return fg.load(tmp_path / "0.yaml")

    assert nest(31, 1).run(samples=2)["a"].tolist() == [0, 1]
    with pytest.raises(fg.FaultgraphError, match="limit of 32"):
        nest(33, 1)
    with pytest.raises(fg.FaultgraphError, match="10,000 blocks"):
        nest(30, 2)
    (tmp_path / "1.yaml").write_text("blocks: {a: {type: ./0.yaml}}")
    with pytest.raises(fg.FaultgraphError, match="includes itself"):
        fg.load(tmp_path / "0.yaml")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_graph_opens_in_any_common_encoding(tmp_path, encoding):
    (tmp_path / "g.yaml").write_bytes("description: 20 °C\r\noutputs: {a: 1}\r\n".encode(encoding))
    assert fg.load(tmp_path / "g.yaml").description == "20 °C"


PIECES = [
    "",
    "[]",
    "{}",
    "null",
    "0",
    "-1",
    "1e400",
    ".nan",
    "y",
    "[y, [u]]",
    "{a: 1}",
    "true",
    "auto",
]
PIECES += [
    "filters",
    "previous(jumps)",
    "detector.gains",
    "'",
    ":",
    "\n",
    "&a",
    "*a",
    "each",
    "[1, 2]",
]
WORDS = shipped()["mt_rls_mswd"].read_text().replace("\n", " \n ").split(" ")
PLACES = [i for i, word in enumerate(WORDS) if word.strip()]


@settings(max_examples=100)
@given(st.sampled_from(PLACES), st.sampled_from(PIECES))
def test_a_damaged_graph_gives_a_result_or_a_clear_error(place, piece):
    words = list(WORDS)
    words[place] = piece + words[place][-1] * (words[place][-1] in ":,}")
    with contextlib.suppress(fg.GraphError):
        graph = fg.Graph.from_text(" ".join(words).replace(" \n ", "\n"))
        assert graph.run(dict.fromkeys(graph.inputs, (1.0, 2.0)), engine="interpreted").samples == 2


VALUES = st.recursive(
    st.sampled_from([None, True, 1, -1.5, "y", "a", "cusum", "a.alarm", "previous(a)", "vector"]),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["a", "y", "x", "type", "each", "when", "kind", "default"]),
            inner,
            max_size=3,
        )
    ),
    max_leaves=8,
)
SECTIONS = st.sampled_from(["inputs", "params", "blocks", "outputs", "alarms", "samples", "format"])


@settings(max_examples=150)
@given(
    st.dictionaries(SECTIONS, VALUES).map(lambda top: str(top).replace("None", "null"))
    | st.text(max_size=20)
)
def test_any_text_gives_a_graph_or_a_clear_error(text):
    with contextlib.suppress(fg.GraphError):
        assert fg.Graph.from_text(text).name == "graph"
