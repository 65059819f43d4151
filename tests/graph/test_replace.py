"""`replace` must give what an edited copy of the nested graph gives."""

import shutil
import subprocess

import jsonschema
import numpy as np
import pytest
import yaml

import faultgraph as fg
from faultgraph.core.errors import FaultgraphError, GraphError
from faultgraph.graph.describe.schema import schema
from faultgraph.graph.read.catalogue import shipped

DETECTOR = "{type: variance_cusum, x: scale.score, threshold: bar, warm_up: 50}"
VARIED = f"""
inputs: [u, y]
params: {{bar: 10}}
blocks:
  chain:
    type: rls_cusum
    u: u
    y: y
    nb: 1
    feedthrough: 1
    replace:
      detector: {DETECTOR}
outputs: {{theta: chain.theta}}
alarms: {{change: chain.change}}
"""
INNER = "inputs: [x]\nparams: {gain: 2}\nblocks: {a: gain * x, b: a + 1}\noutputs: {y: b}"
MIDDLE = """
inputs: [x]
params: {k: 100}
blocks: {inner: {type: ./inner.yaml, x: x + k, replace: {b: a + 3}}}
outputs: {y: inner}
"""


@pytest.fixture(scope="module")
def data():
    plant = fg.load("zheng_jumps").run(seed=1, engine="interpreted", samples=700)
    return {"u": plant["u"], "y": plant["y"]}


@pytest.fixture
def outer(tmp_path):
    """Makes a graph around one entry. The files that it nests lie in another folder."""
    (tmp_path / "parts").mkdir()
    (tmp_path / "parts" / "inner.yaml").write_text(INNER)
    (tmp_path / "parts" / "middle.yaml").write_text(MIDDLE)

    def load(entry, params="k: 5", more=""):
        blocks = f"blocks:\n  part: {entry}\n  {more}\noutputs: {{y: part}}"
        (tmp_path / "outer.yaml").write_text(f"inputs: [x]\nparams: {{{params}}}\n{blocks}")
        return fg.load(tmp_path / "outer.yaml")

    return load


def values(graph):
    return graph.run({"x": [1, 2]}, engine="interpreted")["y"].tolist()


def test_it_is_the_same_as_an_edited_copy(build, data, engine):
    content = yaml.safe_load(shipped()["rls_cusum"].read_text())
    content["blocks"]["detector"] = yaml.safe_load(DETECTOR.replace("bar", "7"))
    wanted = fg.load(content, nb=1, feedthrough=1).run(data, engine="interpreted")
    found = build(VARIED, bar=7).run(data, engine=engine)
    plain = fg.load("rls_cusum", nb=1, feedthrough=1).run(data, engine="interpreted")
    assert found.alarms == wanted.alarms != plain.alarms
    np.testing.assert_allclose(found["theta"], wanted["theta"], atol=1e-9)


@pytest.mark.parametrize(
    ("entry", "wanted"),
    [
        ("{type: parts/inner.yaml, x: x, replace: {a: -gain * x}}", [-1, -3]),
        ("{type: parts/inner.yaml, x: 10 * x, replace: {a: k * x + twice}}", [53, 105]),
        ("{type: parts/inner.yaml, x: x, replace: {a: k * x, b: a + k}}", [10, 15]),
        ("{type: parts/inner.yaml, x: x, replace: }", [3, 5]),
        # The middle graph has a `k` and a replacement of its own, and keeps both.
        ("{type: parts/middle.yaml, x: x, replace: {inner.a: k * x}}", [508, 513]),
        ("{type: parts/middle.yaml, x: x, replace: {inner.a: k * x, inner.b: a - k}}", [500, 505]),
        (
            "{type: parts/middle.yaml, x: x, replace: "
            "{inner.a: x, inner: {type: parts/inner.yaml, x: -x}}}",
            [0, -1],
        ),
        (
            "{type: parts/inner.yaml, x: x, each: {gain: [1, 2]}, replace: {b: a + k}}",
            [[6, 7], [7, 9]],
        ),
    ],
)
def test_names_paths_and_banks(outer, entry, wanted):
    assert values(outer(entry, more="twice: 2 * x")) == wanted


def test_another_use_of_the_file_is_left_alone(outer):
    other = "other: {type: parts/inner.yaml, x: x, replace: {b: 10 * a}}"
    assert values(outer("{type: parts/inner.yaml, x: other + 0}", more=other)) == [41, 81]


@pytest.mark.parametrize("section", ["inputs: [x, replace]", "inputs: [x]\nparams: {replace: 0}"])
def test_a_graph_with_a_key_of_that_name_keeps_it(outer, tmp_path, section):
    (tmp_path / "own.yaml").write_text(f"{section}\noutputs: {{y: x * replace}}")
    graph = outer("{type: ./own.yaml, x: x, replace: k}")
    assert values(graph) == [5, 10]
    assert graph.draw(expand=True).svg


@pytest.mark.parametrize(
    ("replace", "words"),
    [
        ("{detecter: x}", "'rls_cusum' has no block 'detecter'. Did you mean 'detector'"),
        ("{regressor.lag: x}", "'arx_model' has no block 'lag'"),
        ("{detector.x: 1}", "'detector' is no nested graph"),
        ("{threshold: 1}", "'threshold' is a key of 'rls_cusum'"),
        ("{detector: {drift: 1}}", "needs a whole new entry"),
        ("{detector: }", "needs a whole new entry"),
        ("[detector]", "`replace` takes blocks by name"),
        ("{detector: {type: cusun, x: y}}", "unknown type 'cusun'"),
        ("{detector: {type: cusum}}", "part.detector: 'cusum' needs 'x'"),
        ("{detector: {type: cusum, x: scael}}", "unknown name 'scael'. Did you mean 'scale'"),
        ("{detector: {type: smoother, x: y}}", "reads `detector.alarm`, `detector.onset`"),
        ("{jump: 1, detector: y > 3}", "which an expression does not have"),
        ("{detector: {type: cusum, x: y, drift: drift}}", "Hand it down with `drift: drift`"),
        ("{detector: {type: cusum, x: part}}", "cannot read the outer block 'part'"),
        ("{check: {type: ./outer.yaml, x: y}}", "includes itself"),
    ],
)
def test_a_mistake_is_told_once_and_at_the_users_line(outer, replace, words):
    with pytest.raises(GraphError) as error:
        outer(f"{{type: rls_cusum, u: x, y: x, replace: {replace}}}", "drift: 1")
    [line] = str(error.value).splitlines()
    assert "outer.yaml:4: " in line
    assert words in line


def test_a_block_has_nothing_to_replace(outer):
    with pytest.raises(GraphError, match="'smoother' is a block"):
        outer("{type: smoother, x: x, replace: {a: 1}}")


def test_paths_are_relative_to_the_file_that_holds_them_and_saving_keeps_them(outer, tmp_path):
    (tmp_path / "tank.yaml").write_text("states: {h: {initial: 1, derivative: 0}}\noutputs: {y: h}")
    noises = "measurement_noise: 1, process_noise: 1"
    tracker = f"{{type: extended_kalman_filter, model: ./tank.yaml, y: x, {noises}}}"
    new = f"{{a: {{type: ./tank.yaml}}, b: {tracker}}}"
    graph = outer(f"{{type: parts/inner.yaml, x: x, replace: {new}}}")
    (tmp_path / "away").mkdir()
    graph.save(tmp_path / "away" / "copy.yaml")
    assert values(fg.load(tmp_path / "away" / "copy.yaml")) == values(graph)


def test_the_schema_checks_the_new_entry():
    validator = jsonschema.Draft7Validator(schema())
    assert validator.is_valid(yaml.safe_load(VARIED))
    assert not validator.is_valid(yaml.safe_load(VARIED.replace("warm_up", "warm")))


def test_the_diagram_and_why_show_the_new_block(build, data):
    graph = build(VARIED)
    assert "detector → variance_cusum" in graph.draw().svg
    opened = graph.draw(expand="chain").svg
    assert ">variance_cusum<" in opened
    assert "threshold = 10" in opened
    debugger = fg.Debugger(graph, data, engine="interpreted")
    debugger.goto(graph.run(data, engine="interpreted").alarms[0].sample)
    told = str(debugger.why("change"))
    assert "chain.detector.alarm = 1  (variance_cusum)" in told
    assert "statistic > threshold" in told


def test_a_state_resumes_but_not_under_another_block(build, data, tmp_path):
    graph = build(VARIED)
    stream = graph.start(engine="interpreted")
    stream.run({name: rows[:300] for name, rows in data.items()})
    stream.save(tmp_path / "a.state")
    rest = graph.resume(tmp_path / "a.state", engine="interpreted")
    late = rest.run({name: rows[300:] for name, rows in data.items()})
    assert np.array_equal(late["theta"], graph.run(data, engine="interpreted")["theta"][300:])
    with pytest.raises(FaultgraphError, match="detector"):
        build(VARIED.replace("variance_cusum", "cusum")).resume(tmp_path / "a.state")


@pytest.mark.skipif(not shutil.which("cc"), reason="needs a C compiler")
def test_the_export_raises_the_same_alarms(build, data, tmp_path):
    graph = build(VARIED)
    graph.export(tmp_path / "m.c", main=True)
    subprocess.run(["cc", "m.c", "-o", "m", "-lm"], cwd=tmp_path, check=True)
    rows = "".join(f"{u:.17g},{y:.17g}\n" for u, y in zip(data["u"], data["y"], strict=True))
    told = subprocess.run([tmp_path / "m"], input=rows, text=True, capture_output=True, check=True)
    alarms = graph.run(data, engine="interpreted").alarms
    assert alarms
    assert told.stdout.splitlines() == [f"change {alarm.sample}" for alarm in alarms]
