"""The entries of a graph that may be half built, each with the form that its declaration gives."""

from __future__ import annotations

import ast
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from faultgraph.core.block import Block, Composite
from faultgraph.core.block.fields import Field
from faultgraph.core.errors import GraphError
from faultgraph.graph.describe import reference
from faultgraph.graph.describe.references import as_tree
from faultgraph.graph.describe.schema import COMMON_KEYS, section_schemas
from faultgraph.graph.edit.entries import MAIN_KEYS, spelling
from faultgraph.graph.edit.spans import spans_of
from faultgraph.graph.flat import PRIORITIES
from faultgraph.graph.mistakes import Mistake
from faultgraph.graph.read.catalogue import Files
from faultgraph.graph.read.document import ALARM_KEYS, INPUT_KINDS, Document
from faultgraph.graph.read.yaml_text import Section
from faultgraph.view.values import as_text

ENTRY_SECTIONS = ("inputs", "params", "states", "blocks", "outputs", "alarms")
FLAGS = ("true", "false")


@dataclass
class FormKey:
    name: str
    """Empty for the one value of an entry that has no keys."""
    doc: str = ""
    default: str = ""
    choices: tuple[str, ...] = ()
    is_required: bool = False
    takes_wire: bool = True
    is_port: bool = False
    """Whether the diagram shows it even without a wire."""
    is_common: bool = False
    """Whether it is one of those that every block takes."""
    value: str = ""


@dataclass
class EntryForm:
    section: str
    name: str
    type: str = ""
    doc: str = ""
    is_graph: bool = False
    keys: list[FormKey] = field(default_factory=list)
    outputs: dict[str, str] = field(default_factory=dict)
    """The doc of each. An entry that is itself a signal has one, without a name."""
    values: dict[str, Any] = field(default_factory=dict)
    """What the file gives to each key."""

    @property
    def id(self) -> str:
        return f"{self.section}.{self.name}"


def outline(document: Document, files: Files) -> list[EntryForm]:
    entries = []
    for section, name, value in _entries(document):
        entry = _form(section, name, value, document, files)
        is_table = isinstance(value, Section)
        entry.values = dict(value) if is_table else {MAIN_KEYS.get(section, ""): value}
        known = {"type", *(key.name for key in entry.keys)}
        entry.keys += [FormKey(key, takes_wire=False) for key in entry.values if key not in known]
        for key in entry.keys:
            path = [section, name, key.name][: 2 + is_table]
            span = spans_of(document.text).at(path) if section != "inputs" else None
            if key.name in entry.values:
                given = entry.values[key.name]
                key.value = spelling(document.text, span) if span else as_text(given)
        entries.append(entry)
    return entries


def readers(document: Document, paths: Iterable[tuple[str, ...]]) -> set[tuple[str, ...]]:
    """Some entries, with all that read them, even by way of others."""
    found = set(paths)
    reads = {(section, name): set(_names(value)) for section, name, value in _entries(document)}
    while True:
        names = {path[1] for path in found if path[1:] and path[0] in ENTRY_SECTIONS[:4]}
        if not (more := {path for path in reads if reads[path] & names} - found):
            return found
        found |= more


def _names(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        for key in value.keys() - {"type", "doc"}:
            yield from _names(value[key])
    else:
        yield from (node.id for node in ast.walk(as_tree(value)) if isinstance(node, ast.Name))


def _entries(document: Document) -> Iterator[tuple[str, str, Any]]:
    for section in ENTRY_SECTIONS:
        entries = document.inputs if section == "inputs" else document.top.get(section)
        if isinstance(entries, Section):
            yield from ((section, name, value) for name, value in entries.items())


def _form(section: str, name: str, value: Any, document: Document, files: Files) -> EntryForm:
    entry = EntryForm(section, name, outputs={"": ""} if section in ENTRY_SECTIONS[:4] else {})
    if section == "inputs":
        doc = "A `vector` or `any` takes its width from the data."
        entry.keys = [FormKey("", doc, choices=INPUT_KINDS, is_required=True, takes_wire=False)]
    elif section in ("params", "states", "alarms"):
        for key, doc in section_keys()[section].items():
            entry.keys.append(FormKey(key, doc, choices=PRIORITIES * (key == "priority")))
            entry.keys[-1].takes_wire = section != "params" and key not in ("priority", "initial")
            entry.keys[-1].is_required = key in ("when", "derivative")
            entry.keys[-1].is_port = key in ("when", "onset")
        if section == "alarms":
            entry.keys.sort(key=lambda key: ALARM_KEYS.index(key.name))
    elif section == "outputs" or not isinstance(value, Section):
        entry.keys = [FormKey("", "A signal, or an expression on signals.", is_required=True)]
    else:
        entry.type = as_text(value.get("type", "?"))
        try:
            kind = files.definition(entry.type, document)
        except (KeyError, Mistake, GraphError):  # its mistake is told elsewhere
            entry.keys = [FormKey(key) for key in value if key != "type"]
            return entry
        _declare(entry, kind)
    return entry


def _declare(entry: EntryForm, kind: type[Block] | Document) -> None:
    if isinstance(kind, Document):
        entry.doc, entry.is_graph = kind.description, True
        for name, sort in kind.inputs.items():
            is_needed = sort != "optional"
            entry.keys.append(FormKey(name, f"An input: {sort}.", is_required=is_needed))
            entry.keys[-1].is_port = is_needed
        for name, param in kind.params.items():
            flags = FLAGS * isinstance(param.default, bool)
            entry.keys.append(FormKey(name, param.doc, as_text(param.default), flags))
        entry.outputs = {name: as_text(value) for name, value in kind.outputs.items()}
        entry.outputs |= {name: "An alarm." for name in kind.alarms if name not in kind.outputs}
    else:
        entry.doc, example = reference.summary(kind), reference.example_keys(kind)
        fields = kind.fields_of("input", "setting").values()
        entry.keys = [_field_key(each, example.get(each.name)) for each in fields]
        entry.outputs = {name: each.doc for name, each in kind.fields_of("output").items()}
    own = {key.name for key in entry.keys}
    entry.keys += [
        FormKey(name, doc, takes_wire=name != "every", is_common=True)
        for name, doc in COMMON_KEYS.items()
        if name not in own
    ]


def is_signal(example: Any) -> bool:
    """Whether the value in a block's example stands for a wire."""
    return bool({*_names(example)} & {*reference.EXAMPLE_INPUTS, "sample"})


def _field_key(declared: Field[Any], example: Any) -> FormKey:
    takes_wire = declared.role == "input"
    is_flag = isinstance(declared.default, bool) and not isinstance(declared, Composite)
    return FormKey(
        declared.name,
        reference.doc_text(declared),
        "" if declared.default is None else reference.value_text(declared.default),
        FLAGS if is_flag else tuple(declared.choices),
        declared.required,
        takes_wire,
        is_port=takes_wire and (declared.required or is_signal(example)),
    )


@cache
def section_keys() -> dict[str, dict[str, str]]:
    """The doc of each section under "", and of each key that the entries of a section take."""
    sections = section_schemas()
    found = {"": sections}
    for name in ("params", "states", "alarms"):
        entry = sections[name]["additionalProperties"]
        found[name] = entry.get("then", entry)["properties"]
    return {
        name: {key: schema["description"] for key, schema in keys.items()}
        for name, keys in found.items()
    }
