"""States that a release saved go on, under the shipped name and under a user's copy."""

import json
import zipfile
from pathlib import Path

import numpy as np
import pytest

import faultgraph as fg
from faultgraph.graph.read.catalogue import Files, shipped
from faultgraph.graph.read.document import Document
from faultgraph.graph.versions import first_release

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*goes on with the earlier version", "error:.*starts anew"
)

ARCHIVES = sorted(Path(__file__).parent.glob("*.zip"))
CASES = [
    f"{archive.stem}/{name.removesuffix('/case.json')}"
    for archive in ARCHIVES
    for name in zipfile.ZipFile(archive).namelist()
    if name.endswith("/case.json")
]
DEAF = "4cedbda/blocks/parameter_glr"
"""It has three candidates, with which that release missed the jump."""


@pytest.fixture(scope="session")
def released(tmp_path_factory):
    root = tmp_path_factory.mktemp("released")
    for archive in ARCHIVES:
        zipfile.ZipFile(archive).extractall(root / archive.stem)
    return root


def check_goes_on(graph, folder):
    case = json.loads((folder / "case.json").read_text())
    stream = graph.resume(folder / "saved.state", engine="interpreted")
    rest = stream.run(dict(np.load(folder / "later.npz")) or None, samples=case["samples"])
    assert [[alarm.name, alarm.sample] for alarm in rest.alarms] == case["alarms"]
    for name, last in np.load(folder / "last.npz").items():
        np.testing.assert_allclose(rest[name][-len(last) :], last, 1e-6, 1e-9, err_msg=name)
    if case["change"] is not None:
        assert any(alarm.sample >= case["change"] for alarm in rest.alarms)


@pytest.mark.parametrize("case", [case for case in CASES if case != DEAF])
def test_a_users_own_file_goes_on(released, case):
    check_goes_on(fg.load(released / case / "graph.yaml"), released / case)


def test_a_deaf_detector_goes_on_and_finds_the_jump(released):
    stream = fg.load(released / DEAF / "graph.yaml").resume(
        released / DEAF / "saved.state", engine="interpreted"
    )
    rest = stream.run(dict(np.load(released / DEAF / "later.npz")))
    assert rest["_alarm"].sum(axis=0).nonzero()[0].tolist() == [1]


@pytest.mark.parametrize("case", [case for case in CASES if "/blocks/" not in case])
def test_a_shipped_graph_goes_on(released, case):
    check_goes_on(fg.load(Path(case).name), released / case)


@pytest.mark.parametrize("name", first_release())
def test_a_shipped_graph_keeps_its_ports(name):
    """Users' graphs name them, and read the first output by the entry's name alone."""
    old, new = Document(first_release()[name], name), Files().open(shipped()[name])
    assert list(new.inputs) == list(old.inputs)
    assert all(new.inputs[port] in (kind, "any") for port, kind in old.inputs.items())
    for section in ("params", "outputs", "alarms"):
        assert getattr(old, section).keys() <= getattr(new, section).keys()
    assert list(new.outputs)[:1] == list(old.outputs)[:1] or not old.outputs
