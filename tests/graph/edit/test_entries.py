"""Styles and names that no shipped graph has."""

import pytest

from faultgraph.core.errors import GraphError
from faultgraph.graph.edit.entries import add, delete, rename, set_value


@pytest.mark.parametrize(
    ("before", "after"),
    [
        ("", "blocks:\n  a: y\n"),
        ("# Mine", "# Mine\nblocks:\n  a: y\n"),
        ("blocks:  # none\n", "blocks:  # none\n  a: y\n"),
        ("blocks: {}\n", "blocks: {a: y}\n"),
        ("{inputs: [y]}", "{inputs: [y], blocks: {a: y}}"),
        ("blocks:\n    b: 1 # é\n\n# End\n", "blocks:\n    b: 1 # é\n    a: y\n\n# End\n"),
        ("inputs: y\n# Out\noutputs: {}", "inputs: y\nblocks:\n  a: y\n# Out\noutputs: {}"),
    ],
)
def test_an_entry_is_added_in_the_style_around_it(before, after):
    assert add(before, "blocks", "a", "y") == after


@pytest.mark.parametrize(
    ("before", "kind", "after"),
    [
        ("inputs: u\n", "scalar", "inputs: [u, x]\n"),
        ("inputs:\n- u # a\n", "scalar", "inputs:\n- u # a\n- x\n"),
        ("inputs: [u] # a\n", "vector", "inputs: {u: scalar, x: vector} # a\n"),
        ("inputs:\n- u # a\n", "vector", "inputs:\n  u: scalar # a\n  x: vector\n"),
    ],
)
def test_inputs_stay_a_list_while_they_can(before, kind, after):
    assert add(before, "inputs", "x", kind) == after


def test_a_short_entry_grows_keys():
    text = set_value("alarms:\n  a: max(x, y) > 1 # b\n", ("alarms", "a", "onset"), "z")
    assert text == 'alarms:\n  a: {when: "max(x, y) > 1", onset: z} # b\n'


@pytest.mark.parametrize(
    ("name", "entry"),
    [
        ("s", '"NAME * 30 s + b.s + (m == \\"s\\") + NAME.T"'),
        ("mean", "mean(NAME) # mean"),
        ("up", "{type: cusum, x: NAME, direction: up}"),
        ("cusum", "{type: cusum, x: NAME}"),
        ("scale", "{type: rls_cusum, y: NAME, replace: {jump: scale.score}}"),
        ("bar", "{type: rls_cusum, replace: {detector: {type: cusum, threshold: NAME}}}"),
    ],
)
def test_renaming_passes_over_words_that_only_look_like_the_name(name, entry):
    text = f"params: {{NAME: {{default: 1, doc: {name}}}}}\nblocks:\n  a: {entry}\n"
    assert rename(text.replace("NAME", name), "params", name, "new") == text.replace("NAME", "new")


def test_what_cannot_be_changed_alone_is_refused():
    text = "inputs: [y]\nblocks:\n  a: &a {type: cusum, x: y}\n  b: *a\n"
    text += "  c: {type: ./c.yaml, replace: {d: y}}\n"
    with pytest.raises(GraphError, match="anchor"):
        set_value(text, ("blocks", "a", "drift"), "1")
    with pytest.raises(GraphError, match="anchor"):
        delete(text, "blocks", "a")
    with pytest.raises(GraphError, match=r"c\.replace"):
        rename(text, "inputs", "y", "z")


@pytest.mark.parametrize("name", ["y", "sum", "if", "2a", "a b", "null", "NULL", "type", ""])
def test_a_name_that_a_graph_cannot_have_is_refused(name):
    with pytest.raises(GraphError, match=r"name|reserved"):
        rename("inputs: [u, y]", "inputs", "u", name)


def test_deleting_takes_wires_along_and_leaves_expressions():
    text = (
        "blocks:\n  a: 1\n  b: {type: cusum, x: previous(a), drift: a / 2}\noutputs: {a: a, b: b}\n"
    )
    assert (
        delete(text, "blocks", "a")
        == "blocks:\n  b: {type: cusum, drift: a / 2}\noutputs: {b: b}\n"
    )
