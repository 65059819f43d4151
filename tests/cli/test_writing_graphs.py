"""The commands that help to write a graph: new, check, graphs, blocks and schema."""

import json
import re
from pathlib import Path

import jsonschema
import numpy as np
import pytest

import faultgraph as fg
from faultgraph.cli import block_reference
from faultgraph.graph.describe import reference
from faultgraph.graph.describe.schema import schema
from faultgraph.graph.mistakes import Mistakes
from faultgraph.graph.read import document, yaml_text
from faultgraph.graph.read.catalogue import shipped
from faultgraph.study import scenario

ROOT = Path(__file__).parents[2]
PAGES = {name: page for name, page in reference.pages().items() if page.shelf != "yours"}
VALIDATOR = jsonschema.Draft7Validator(schema())


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def complaints(text):
    content = yaml_text.parse(text, "graph.yaml", Mistakes())
    return [error.message for error in VALIDATOR.iter_errors(content)]


@pytest.mark.parametrize("name", shipped())
def test_a_shipped_graph_is_copied_whole_and_fits_the_schema(cli, name):
    assert cli("new", "mine", "--from", name).status == 0
    text = Path("mine.yaml").read_text(encoding="utf-8")
    assert text == cli("graphs", name).out == shipped()[name].read_text(encoding="utf-8")
    assert "mine.yaml is a valid graph" in cli("check", "mine.yaml").out
    assert complaints(text) == []


def test_new_sets_defaults_and_keeps_comments(cli):
    finished = cli("new", "my pump.yml", "--set", "threshold=12.5")
    assert "faultgraph run 'my pump.yml' DATA" in finished.out
    assert fg.load("my pump.yml").params == fg.load("rls_cusum", threshold=12.5).params
    comments = re.findall("# .*", shipped()["rls_cusum"].read_text())
    assert re.findall("# .*", Path("my pump.yml").read_text()) == comments != []


def test_new_finds_nested_files_from_another_folder(cli):
    Path("inner.yaml").write_text("inputs: [x]\noutputs: {twice: 2 * x}")
    Path("outer.yaml").write_text(
        "inputs: [y]\nblocks: {a: {type: ./inner.yaml, x: y}}\noutputs: {a: a}"
    )
    Path("elsewhere").mkdir()
    cli("new", "elsewhere/copy", "--from", "outer.yaml")
    assert fg.load("elsewhere/copy.yaml").run({"y": [3]})["a"] == [6]


def test_new_replaces_a_file_only_when_forced(cli):
    Path("mine.yaml").write_text("a week of work")
    assert "already exists" in cli("new", "mine").err
    assert cli("new", "mine", "--force", "--set", "treshold=1").status == 2
    assert Path("mine.yaml").read_text() == "a week of work"
    assert cli("new", "mine", "--force").status == 0
    assert fg.load("mine.yaml").inputs == {"u": "any", "y": "scalar"}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["new", "mine", "--from", "rls_cusm"], "Did you mean 'rls_cusum'"),
        (["new", "mine", "--set", "forgetting=2"], "at most 1"),
        (["new", "no/such/folder"], "Cannot write"),
        (["new", ""], "no name for a file"),
        (["new", "x" * 300], "Cannot write"),
        (["graphs", "rls_cusm"], "Did you mean 'rls_cusum'"),
        (["blocks", "cusm"], "Did you mean 'cusum'"),
        (["check", "mine.yaml"], "no such graph file"),
        (["check", "rls_cusum", "--set", "na"], "NAME=VALUE"),
        (["schema", "-o", "."], "Cannot write"),
    ],
)
def test_mistakes(cli, arguments, message):
    finished = cli(*arguments)
    assert (finished.status, finished.out, list(Path().iterdir())) == (2, "", [])
    assert message in finished.err


def test_check_gives_sizes_and_labels(cli):
    out = cli("check", "rls_cusum", "--set", "na=1").out
    assert "theta, a vector of 3 (y[t-1], u[t-1], u[t-2])" in out and "na=1, nb=2" in out
    assert "Sizes that depend on x" in cli("check", "pca_monitor").out


def test_check_tells_every_mistake_with_its_line(cli):
    Path("bad.yaml").write_text(
        "inputs: [y]\nblocks:\n  a: {type: cusm, x: y}\n  b: {type: cusum, x: yy}\n"
    )
    finished = cli("check", "bad.yaml")
    assert (finished.status, finished.out) == (2, "")
    assert re.search(r"bad.yaml:3: .*'cusum'.*\nbad.yaml:4: .*'y'", finished.err)


def test_the_lists_are_complete(cli):
    def listed(command):
        return set(re.findall(r"^  (\w+)", cli(command).out, re.M))

    assert listed("graphs") == set(shipped())
    files = ROOT.glob("src/faultgraph/blocks/*/[!_]*.py")
    assert listed("blocks") >= {file.stem for file in files} | {"wavelet_detector"}


def test_a_block_is_explained(cli):
    out = cli("blocks", "rls").out
    assert "theta = theta + gain error" in out and re.search(r"Used in: .*rls_cusum", out, re.S)
    assert re.search(r"forgetting +scalar +0.98 +The memory", out)
    assert re.search(r"Outputs\n  theta +n +The estimate", out)
    assert "mine: {type: rls, phi: x, y: y}" in out
    assert re.search(r"threshold +param", cli("blocks", "wavelet_detector").out)


@pytest.mark.filterwarnings("ignore::faultgraph.FaultgraphWarning")
@pytest.mark.parametrize(
    "name", [name for name, page in PAGES.items() if page.shelf not in ("graphs", "scenarios")]
)
def test_a_block_s_example_runs_and_fits_the_schema(name):
    graph = fg.Graph.from_text(PAGES[name].example_graph)
    shapes = {"scalar": 5, "vector": (5, 3)}
    data = {port: np.ones(shapes[kind]) for port, kind in graph.inputs.items()}
    assert graph.run(data, samples=5, engine="interpreted").signals
    assert complaints(PAGES[name].example_graph) == []


def test_the_block_reference_is_up_to_date():
    written = (ROOT / "docs" / "blocks.md").read_text(encoding="utf-8")
    if written != block_reference.whole(PAGES) + "\n":
        pytest.fail("docs/blocks.md is stale. Run: faultgraph blocks --markdown > docs/blocks.md")


def test_the_schema_is_one_and_has_the_loader_s_keys(cli):
    cli("schema", "-o", "schema.json")
    printed = json.loads(cli("schema").out)
    assert printed == json.loads(Path("schema.json").read_text())
    jsonschema.Draft7Validator.check_schema(printed)
    sections = printed["properties"]
    assert set(sections) == {*document.SECTIONS, *document.SCENARIO_SECTIONS}
    assert set(sections["truth"]["properties"]) == {*scenario.SIGNALS, *scenario.WINDOWS}
    alarm = sections["alarms"]["additionalProperties"]["then"]
    assert set(alarm["properties"]) == set(document.ALARM_KEYS)
    assert "The memory is 1 / (1 - forgetting) samples" in json.dumps(printed)


@pytest.mark.parametrize(
    "text",
    [
        "blocks: {a: {type: cusm, x: 1}}",
        "blocks: {a: {type: cusum, x: 1, treshold: 3}}",
        "blocks: {a: {type: cusum}}",
        "blocks: {a: {x: 1}}",
        "blocks: {a: {type: smoother, x: 1, rate: 2}}",
        "blocks: {a: {type: smoother, x: 1, each: {rat: [0.1]}}}",
        "blocks: {a: {type: wavelet_detector, x: 1, treshold: 3}}",
        "blocks: {a: 1}\noutput: {a: a}",
        "blocks: {a: 1}\ninputs: {x: vectr}",
        "blocks: {a: 1}\nalarms: {high: {when: a, onsett: a}}",
        "blocks: {a: 1}\ntruth: {chnge: a}",
        "blocks: {a: 1}\ntruth: {within: -1}",
    ],
)
def test_the_schema_refuses_what_check_refuses(cli, text):
    Path("bad.yaml").write_text(text)
    assert cli("check", "bad.yaml").status == 2
    assert complaints(text)
