"""Seeded edits to every shipped graph: each touches only its own lines, and can be taken back."""

import random
import re
from copy import deepcopy
from difflib import SequenceMatcher
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import yaml

import faultgraph as fg
from faultgraph.core.errors import GraphError
from faultgraph.graph.edit.entries import add, delete, make_param, rename, set_value
from faultgraph.graph.edit.spans import values_of
from faultgraph.graph.edit.wrapping import wrap
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.read.catalogue import shipped

ROUNDS = 2
TYPED = {
    "0.25": 0.25,
    "1e-3": 1e-3,
    "true": True,
    "x[0]": "x[0]",
    "max(a, b)": "max(a, b)",
    "[1, 2]": [1, 2],
    "[a].T @ [b]": "[a].T @ [b]",
    'mode == "RUN"': 'mode == "RUN"',
    "a # b": "a # b",
    "a: b": "a: b",
    "- é": "- é",
    "*a": "*a",
    "1}, b: {2": "1}, b: {2",
}


@pytest.fixture(params=shipped())
def text(request):
    return shipped()[request.param].read_text()


@pytest.fixture
def rounds(text):
    return [random.Random(f"{text}{number}") for number in range(ROUNDS)]


@cache
def tree(text):
    return yaml.compose(text, yaml.CBaseLoader)


def lines_of(text, path):
    """The lines of the deepest key on a path, by PyYAML's own tree."""
    node, lines = tree(text), set()
    for name in path:
        pairs = node.value if isinstance(node, yaml.MappingNode) else []
        key, node = next((pair for pair in pairs if pair[0].value == name), (None, node))
        if key:
            lines = set(range(key.start_mark.line, node.end_mark.line + 1))
    return lines


def diff(old, new):
    """The numbers of the lines that are gone, and the lines that are new."""
    before, after = old.split("\n"), new.split("\n")
    changes = SequenceMatcher(None, before, after, autojunk=False).get_opcodes()
    changes = [change[1:] for change in changes if change[0] != "equal"]
    gone = {line for start, stop, _, _ in changes for line in range(start, stop)}
    return gone, [line for _, _, start, stop in changes for line in after[start:stop]]


def comments(text):
    return [line.strip() for line in text.split("\n") if line.lstrip().startswith("#")]


def entries(text, *sections):
    values = values_of(text)
    return [(section, name) for section in sections for name in values.get(section) or ()]


def keys(text):
    """The keys of blocks that are written in place, on one line, each with that spelling."""
    blocks = {k.value: v for k, v in tree(text).value}["blocks"]
    return [
        (("blocks", name.value, key.value), value)
        for name, entry in blocks.value
        for key, value in (entry.value if isinstance(entry, yaml.MappingNode) else ())
        if isinstance(value, yaml.ScalarNode) and key.value not in ("type", "model")
    ]


@cache
def laid_out(text, folder=Path()):
    """The flat graph, for vectors of 3 and a step of a second if it needs them."""
    graph = fg.Graph.from_text(text, file=str(folder / "graph.yaml"))
    graph = graph.with_params(sampling_time=1.0) if graph.needs_stamps else graph
    widths = {name: 2 if name == "u" else 3 for name in graph.inputs}
    vectors = [name for name, kind in graph.inputs.items() if kind == "vector"]
    return graph.flatten({name: Form((widths[name],)) for name in vectors})


def test_a_new_value_changes_its_own_line(text, rounds):
    for chance in rounds if keys(text) else ():
        (path, node), typed = chance.choice(keys(text)), chance.choice([*TYPED])
        edited, wanted = set_value(text, path, typed), deepcopy(values_of(text))
        wanted["blocks"][path[1]][path[2]] = TYPED[typed]
        assert values_of(edited) == wanted
        gone, new = diff(text, edited)
        assert gone <= {node.start_mark.line}
        assert len(new) == len(gone)
        assert [line.partition(" #")[2] for line in new if "a # b" not in line] in (
            [],
            [text.split("\n")[node.start_mark.line].partition(" #")[2]],
        )
        if not node.style and typed in ("0.25", "1e-3", "true", "[1, 2]"):
            assert set_value(edited, path, node.value) == text


def test_a_key_that_is_added_and_taken_away_leaves_the_same_bytes(text, rounds):
    tables = [(s, n) for s, n in entries(text, "blocks", "alarms", "params", "states")]
    tables = [(s, n) for s, n in tables if isinstance(values_of(text)[s][n], dict)]
    for chance in rounds if tables else ():
        path, typed = (*chance.choice(tables), "fresh"), chance.choice([*TYPED])
        edited, wanted = set_value(text, path, typed), deepcopy(values_of(text))
        wanted[path[0]][path[1]]["fresh"] = TYPED[typed]
        assert values_of(edited) == wanted
        gone, new = diff(text, edited)
        assert gone <= lines_of(text, path)
        assert len(new) == 1 >= len(gone)
        assert set_value(edited, path, "") == text


def test_an_entry_that_is_added_and_deleted_leaves_the_same_bytes(text, rounds):
    text = rounds[0].choice([text, text.rstrip()])
    values = {"inputs": "scalar", "params": "2", "blocks": {"type": "cusum"}, "outputs": "x[0]"}
    for section, value in (values | {"states": {"derivative": "a"}, "alarms": "a > 1"}).items():
        edited = add(text, section, "fresh", value)
        assert [*values_of(edited)[section]][-1] == "fresh"
        gone, new = diff(text, edited)
        assert gone <= lines_of(text, [section])
        assert len(gone) <= 1 <= len(new) <= 2
        assert delete(edited, section, "fresh") == text


def test_a_new_name_changes_only_the_old_one(text, rounds):
    sections = "inputs", "params", "states", "blocks", "outputs", "alarms"
    names = [each for each in entries(text, *sections) if each[1] not in ("sampling_time", "dt")]
    for chance in rounds:
        section, name = chance.choice(names)
        edited = rename(text, section, name, "fresh")
        assert edited.replace("fresh", name) == text.replace("fresh", name) != edited
        assert comments(edited) == comments(text)
        assert rename(edited, section, "fresh", name) == text
    section, name = rounds[0].choice(entries(text, "states", "blocks"))
    assert_alike(rename(text, section, name, "fresh"), text)


def assert_alike(edited, text, folder=Path()):
    try:
        before = laid_out(text)
    except GraphError:  # a part that wants other sizes is at least loaded
        fg.Graph.from_text(edited, file=str(folder / "graph.yaml"))
        return
    after = laid_out(edited, folder)
    blocks = [
        sorted(n.block.type_name for n in f.nodes if n.kind == "block") for f in (before, after)
    ]
    assert blocks[0] == blocks[1]
    assert [s.shape for s in after.outputs.values()] == [s.shape for s in before.outputs.values()]


def test_deleting_touches_only_the_entry_and_its_readers(text, rounds):
    values = values_of(text)
    for chance in rounds:
        section, name = chance.choice(entries(text, "inputs", "params", "blocks", "alarms"))
        try:
            edited = delete(text, section, name)
        except GraphError as error:
            assert "anchor" in str(error)
            assert any("&" in text.split("\n")[line] for line in lines_of(text, [section, name]))
            continue
        own = lines_of(text, [section, name])
        for reader in entries(text, "blocks", "outputs", "alarms"):
            if re.search(rf"\b{name}\b", str(values[reader[0]][reader[1]])):
                own |= lines_of(text, reader)
        emptied = values.keys() - values_of(edited).keys()
        own |= {min(lines_of(text, [each])) for each in emptied}
        assert (section, name) not in entries(edited, section)
        assert diff(text, edited)[0] <= own


def test_a_value_that_becomes_a_param_touches_two_places(text, rounds):
    numbers = [(path, node) for path, node in keys(text) if re.fullmatch(r"[\d.]+", node.value)]
    for chance in rounds[:1] if numbers else ():
        path, node = chance.choice(numbers)
        edited = make_param(text, path, node.value, "A doc, with a comma.")
        name = values_of(edited)["blocks"][path[1]][path[2]]
        wanted = {"default": float(node.value), "doc": "A doc, with a comma."}
        assert values_of(edited)["params"][name] == wanted
        assert diff(text, edited)[0] - lines_of(text, ["params"]) <= {node.start_mark.line}
        assert delete(set_value(edited, path, node.value), "params", name) == text


def wrapped(text, chance, folder):
    names = [name for _, name in entries(text, "blocks")]
    chosen = chance.sample(names, chance.randint(1, min(4, len(names))))
    try:
        outer, part = wrap(text, chosen, "fresh")
    except GraphError as error:
        assert "anchor" in str(error)
        assert "<<" in text
        return wrapped(text, chance, folder)
    (folder / "fresh.yaml").write_text(part)
    return chosen, outer, part


def test_a_part_takes_its_blocks_and_their_comments_and_nothing_else(text, rounds, tmp_path):
    chosen, outer, part = wrapped(text, rounds[0], tmp_path)
    assert sorted(comments(outer) + comments(part)) == sorted(comments(text))
    assert {*values_of(part)["blocks"]} == {*chosen}
    own, lines = set().union(*(lines_of(text, ["blocks", n]) for n in chosen)), text.split("\n")
    for line in diff(text, outer)[0] - own:
        assert re.search(rf"^\s*#|\b({'|'.join(chosen)})\b", lines[line])
    assert_alike(outer, text, tmp_path)


@pytest.mark.parametrize("name", ["rls_cusum", "rls_innovation"])
def test_a_chain_gives_the_same_run_with_a_part(name, tmp_path):
    text, plant = shipped()[name].read_text(), fg.load("zheng_jumps").run(samples=260)
    chance, model = random.Random(name), {"nb": 1, "feedthrough": 1}
    before = fg.load(name, **model).run(plant, engine="interpreted")
    graph = fg.Graph.from_text(wrapped(text, chance, tmp_path)[1], model, str(tmp_path / "a.yaml"))
    after = graph.run(plant, engine="interpreted")
    assert after.alarms == before.alarms != []
    np.testing.assert_array_equal(after["theta"], before["theta"])
