"""Adds, changes, renames and deletes the entries of a graph file, such as `blocks.detector`."""

import keyword
from collections.abc import Collection, Mapping
from itertools import count

from faultgraph.core.block.base import RESERVED_KEYS
from faultgraph.core.errors import GraphError
from faultgraph.graph.edit.mentions import NAMESPACE, check_certain, declared, mentions
from faultgraph.graph.edit.spans import Span, line_start, spans_of, spliced
from faultgraph.graph.edit.splicing import append, put, remove, written
from faultgraph.graph.expressions.syntax import RESERVED
from faultgraph.graph.mistakes import quote

MAIN_KEYS = {"params": "default", "alarms": "when"}
"""What `name: value` stands for, in the sections whose entries may have keys too."""
PROSE = ("description", "doc")
UNAVAILABLE = {*RESERVED, *RESERVED_KEYS, *keyword.kwlist, "time", "dt", "null"}
"""Words that are reserved, or that would hide a built-in which the file may use."""


def add(text: str, section: str, name: str, value: str | Mapping[str, str]) -> str:
    """A new entry at the end of its section, from one typed value or from some keys."""
    check_name(text, section, name)
    if section == "inputs":
        return _set_input(text, name, str(value))
    if isinstance(value, Mapping):
        keys = (f"{key}: {written(each, True, key in PROSE)}" for key, each in value.items())
        value = f"{{{', '.join(keys)}}}"
    return put(text, (section, name), value)


def set_value(text: str, path: tuple[str, ...], typed: str) -> str:
    """Give a section, an entry or one of its keys a value. An empty text takes a key away."""
    section, entry = path[0], spans_of(text).at(path[:2])
    if section == "inputs" and len(path) == 2:
        return _set_input(text, path[1], typed)
    if len(path) == 3 and section in MAIN_KEYS and entry and entry.kind != "mapping":
        if path[2] == MAIN_KEYS[section]:
            return put(text, path[:2], typed.strip() or "null")
        main = written(spelling(text, entry) or "null", is_flow=True)
        text = put(text, path[:2], f"{{{MAIN_KEYS[section]}: {main}}}")
    if typed.strip():
        return put(text, path, typed, is_prose=path[-1] in PROSE and len(path) != 2)
    if len(path) == 2:
        raise GraphError(f"{quote(path[1])} needs a value. To be rid of it, delete it.")
    return remove(text, path)


def rename(text: str, section: str, old: str, new: str) -> str:
    """Wherever it is read, too."""
    if new == old:
        return text
    check_name(text, section, new)
    key, _ = located(text, section, old)
    starts = [key.start + len(key.style)]
    if section in NAMESPACE:
        check_certain(text, found := [each for each in mentions(text) if each.name == old])
        starts += [each.start for each in found]
    return spliced(text, [(start, start + len(old), new) for start in starts])


def delete(text: str, section: str, name: str) -> str:
    """Its wires go with it. An expression that reads it is left for the user to mend."""
    located(text, section, name)
    readers = [each for each in mentions(text) if each.name == name and section in NAMESPACE]
    doomed: list[tuple[str, ...]] = [(section, name)]
    for each in readers:
        match each.path if each.is_whole else ():
            case ("outputs", _) | ("alarms", _) | ("alarms", _, "when"):
                doomed.append(each.path[:2])
            case ("blocks" | "alarms", _, _) if spans_of(text).at(each.path):
                doomed.append(each.path)
    if spans_of(text).at([section]) is located(text, section, name)[0]:
        doomed[0] = (section,)  # a lone input, without brackets
    for path in doomed:
        if len(path) < 3 or path[:2] not in doomed:
            text = remove(text, path)
    return text


def make_param(text: str, path: tuple[str, ...], value: str, doc: str) -> str:
    """Move a key's value to a new param, which the key then reads."""
    name = free_name(path[-1], declared(text, *NAMESPACE), owner=path[1])
    text = add(text, "params", name, {"default": value, "doc": doc} if doc else value)
    return set_value(text, path, name)


def check_name(text: str, section: str, name: str) -> None:
    if not name.isidentifier() or name.startswith("__"):
        raise GraphError(
            f"{quote(name)} is no name: use letters, digits and _, and start with a letter."
        )
    if name in UNAVAILABLE or written(name, False, is_prose=True) != name:
        raise GraphError(f"{quote(name)} is a reserved word. Choose another, such as '{name}_1'.")
    if name in (taken := names_beside(text, section)):
        raise GraphError(f"{quote(name)} is already among the {taken[name]}. Choose another name.")


def names_beside(text: str, section: str) -> dict[str, str]:
    """The names that an entry of this section cannot have."""
    return declared(text, *(NAMESPACE if section in NAMESPACE else [section]))


def free_name(wish: str, taken: Collection[str], owner: str = "") -> str:
    """The wish, or else it with its owner's name in front, or else with a number."""
    wishes = [wish, f"{owner}_{wish}"] if owner else [wish]
    names = (name for n in count(2) for name in (*wishes, f"{wishes[-1]}_{n}"))
    return next(name for name in names if name not in taken and name not in UNAVAILABLE)


def located(text: str, section: str, name: str) -> tuple[Span, Span]:
    """The key and the value of an entry."""
    span = spans_of(text).at([section])
    pair = (span, span) if span and span.value == name else span and span.pair(name)
    if not pair:
        raise GraphError(f"There is no {quote(name)} among the {section}.")
    return pair


def spelling(text: str, span: Span) -> str:
    """A value on one line, as a user would type it into a form."""
    if span.kind == "scalar":
        return " ".join(span.value.split())
    if span.kind == "alias" or (span.is_flow and "\n" not in text[span.start : span.end]):
        return text[span.start : span.end]
    items = [(key.value, written(spelling(text, value), True)) for key, value in span.pairs]
    if span.kind == "list":
        return f"[{', '.join(value for _, value in items)}]"
    return f"{{{', '.join(f'{key}: {value}' for key, value in items)}}}"


def _set_input(text: str, name: str, kind: str) -> str:
    """Inputs stay a list of names for as long as all are scalars."""
    inputs, names = spans_of(text).at(["inputs"]), declared(text, "inputs")
    if inputs and inputs.kind == "mapping":
        return put(text, ("inputs", name), kind)
    if kind != "scalar" and inputs and inputs.kind == "list" and not inputs.is_flow:
        items = [item for item, _ in inputs.pairs]  # each keeps its line, and so its comment
        lines = [(line_start(text, i.start), i.end, f"  {i.value}: scalar") for i in items]
        return put(spliced(text, lines), ("inputs", name), kind)
    if kind != "scalar":
        kinds = dict.fromkeys(names, "scalar") | {name: kind}
        pairs = ", ".join(f"{each}: {kinds[each]}" for each in kinds)
        return put(text, ("inputs",), f"{{{pairs}}}")
    if name in names:
        return text
    if inputs and inputs.kind == "list":
        return append(text, ("inputs",), name)
    return put(text, ("inputs",), f"[{', '.join([*names, name])}]")
