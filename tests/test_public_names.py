"""The tables in docs/python.md are the promise, so the package is held to them."""

import re
from collections import Counter
from pathlib import Path

import pytest

import faultgraph as fg

PAGE = Path(__file__).parents[1] / "docs" / "python.md"
TABLE = [
    [re.findall(r"`(\w+)`", cell) for cell in line.split("|")[1:4:2]]
    for line in PAGE.read_text(encoding="utf-8").splitlines()
    if line.startswith("| `")
]
MEMBERS = {names[0]: members for names, members in TABLE if members}


@pytest.fixture(scope="module")
def instances():
    """Of the classes whose members are set in `__init__`."""
    graph = fg.load({"samples": 2, "outputs": {"y": "sample"}})
    return {type(each): each for each in (graph, graph.start(), graph.run(), fg.Debugger(graph))}


def test_the_public_names_are_those_in_the_manual():
    assert sorted(name for names, _ in TABLE for name in names) == sorted(fg.__all__)
    assert [getattr(fg, name).__name__ for name in fg.__all__] == fg.__all__


@pytest.mark.parametrize("name", MEMBERS)
def test_the_promised_members_exist(name, instances):
    kind = getattr(fg, name)
    present = {*dir(instances.get(kind, kind)), *getattr(kind, "__dataclass_fields__", ())}
    assert set(MEMBERS[name]) <= present


def test_no_two_classes_share_a_name():
    texts = (file.read_text(encoding="utf-8") for file in Path(fg.__file__).parent.rglob("*.py"))
    names = Counter(name for text in texts for name in re.findall(r"(?m)^class (\w+)", text))
    assert [name for name, count in names.items() if count > 1] == []
