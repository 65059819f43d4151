"""A state goes on with the shipped files that it was saved with, however they are rebuilt."""

import json
import pickle
import warnings

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.core.errors import FaultgraphWarning, StateError
from faultgraph.engine.checkpoint import _digest
from faultgraph.graph.read.catalogue import shipped

PART = "inputs: [x]\nblocks:\n  mean_1: {type: smoother, x: x, rate: 0.1}\noutputs: {y: mean_1}\n"
CHAIN = """
inputs: [y]
params: {gain: 1}
blocks:
  level: {type: some_part, x: y}
outputs: {level: gain * level}
"""
REBUILT = {
    "renamed": ("some_part", "mean_1", "average"),
    "same blocks, another meaning": ("some_part", "{y: mean_1}", "{y: -mean_1}"),
    "another default": ("some_chain", "gain: 1", "gain: 2"),
    "no longer uses the part": ("some_chain", "some_part", "smoother, rate: 0.5"),
}
DATA = {"y": np.arange(5.0)}


@pytest.fixture
def release(tmp_path, monkeypatch):
    """Ships a chain and a part, saves a state of them, and returns a way to change them."""
    (tmp_path / "shipped").mkdir()
    for name, text in {"some_chain": CHAIN, "some_part": PART}.items():
        monkeypatch.setitem(shipped(), name, tmp_path / "shipped" / f"{name}.yaml")
        shipped()[name].write_text(text)
    monkeypatch.chdir(tmp_path)
    stream = fg.load("some_chain").start(engine="interpreted")
    stream.run(DATA)
    stream.save("a.state")
    return lambda name, old, new: shipped()[name].write_text(
        shipped()[name].read_text().replace(old, new)
    )


def resumed(graph):
    return graph.resume("a.state", engine="interpreted")


@pytest.mark.parametrize("change", REBUILT.values(), ids=REBUILT)
def test_a_state_goes_on_as_its_version_and_says_so_however_often_it_is_saved(release, change):
    before = resumed(fg.load("some_chain"))
    release(*change)
    for graph in ("some_chain", "shipped/some_chain.yaml"):
        with pytest.warns(FaultgraphWarning, match=f"earlier version of {change[0]} "):
            stream = resumed(fg.load(graph))
        assert np.array_equal(stream.run(DATA)["level"], before.run(DATA)["level"])
        stream.save("a.state")
    assert pickle.loads(pickle.dumps(stream.graph)).flatten().shipped["some_part"] == PART


@pytest.mark.filterwarnings("ignore:.*earlier version")
def test_a_copy_keeps_its_parts_but_not_its_own_past(release):
    expected = resumed(fg.load("some_chain")).run(DATA)["level"]
    release(*REBUILT["renamed"])
    assert np.array_equal(resumed(fg.Graph.from_text(CHAIN)).run(DATA)["level"], expected)
    with pytest.raises(StateError, match=r"block level\.mean_1: in the file, but not"):
        resumed(fg.Graph.from_text(CHAIN.replace("level", "height")))


@pytest.mark.filterwarnings("ignore:.*earlier version")
def test_params_reach_the_earlier_version_and_a_newer_one_is_refused(release):
    expected = resumed(fg.load("some_chain", gain=3)).run(DATA)["level"]
    release("some_chain", "gain: 1", "gain: 1, offset: 0")
    stream = resumed(fg.load("some_chain", gain=3, offset=0))
    assert np.array_equal(stream.run(DATA)["level"], expected)
    with pytest.raises(StateError, match=r"(?s)earlier shipped graphs.*no param 'offset'"):
        resumed(fg.load("some_chain", offset=1))


def test_new_prose_is_no_new_version(release):
    release("some_chain", "params: {gain: 1}", "# Why.\nparams: {gain: {default: 1, doc: What.}}")
    graph = fg.load("some_chain")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert resumed(graph).graph is graph


def test_the_text_in_a_state_is_checked_like_any_graph_file(release, tmp_path):
    content = json.loads((tmp_path / "a.state").read_text())
    content["shipped"]["some_part"] = PART.replace("{y: mean_1}", "{y: \"open('made', 'w')\"}")
    body = {key: content[key] for key in content.keys() - {"format", "version", "sha256"}}
    (tmp_path / "a.state").write_text(json.dumps(content | {"sha256": _digest(body)}))
    with pytest.raises(StateError, match="is not allowed"):
        resumed(fg.load("some_chain"))
    assert not (tmp_path / "made").exists()
