"""The key `replace` of a nested graph: a copy of its document, with some entries swapped.

A new entry reads the names of the graph that it goes into. What it borrows from the file that
wrote it is handed down as more keys, so that all later stages see an ordinary nested graph.
"""

from __future__ import annotations

import ast
import re
from collections.abc import Iterator
from copy import copy
from typing import Any

from faultgraph.core.block import Block
from faultgraph.core.errors import suggest
from faultgraph.graph.describe.references import as_tree, references
from faultgraph.graph.mistakes import Mistake, Mistakes, Place, quote
from faultgraph.graph.read.catalogue import Files
from faultgraph.graph.read.document import Document, Param
from faultgraph.graph.read.yaml_text import Section

Kind = type[Block] | Document


class _Patchwork(Section):
    """A copy of a section, to which keys from other files can be added."""

    def __init__(self, section: Section) -> None:
        super().__init__(section.place)
        self.update(section)
        self.places = {key: section.place_of(key) for key in section}

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key], self.places[key] = value, place

    def place_of(self, key: str) -> Place:
        return self.places.get(key, self.place)


class Variant(_Patchwork):
    """The entry of a nested graph, with a document of its own in place of `replace`."""

    def __init__(self, entry: Section, document: Document) -> None:
        super().__init__(entry)
        self.document = document = copy(document)
        document.blocks, document.inputs = _Patchwork(document.blocks), _Patchwork(document.inputs)
        document.params = dict(document.params)
        self.replaced: dict[str, Any] = dict(entry.replaced) if isinstance(entry, Variant) else {}
        """Each new entry, by its path."""
        self.lent: set[tuple[str, ...]] = set()
        """The outer names that they read, each after the path of the graph that got it."""


def resolve(
    files: Files, entry: Section, user: Document, mistakes: Mistakes | None = None, path: str = ""
) -> tuple[Section, Kind | None]:
    """An entry of `user`, and the block or graph that it stands for: None after `mistakes`."""
    if isinstance(entry, Variant):
        return entry, entry.document
    # The entry may itself be a replacement, from another file than `user`.
    kind = files.definition(entry.get("type"), files.open(entry.place.file))
    if "replace" not in entry or _takes(kind, "replace"):
        return entry, kind
    if not isinstance(kind, Document):
        raise Mistake(f"{quote(kind.type_name)} is a block, so it holds nothing to `replace`.")
    variant = Variant(entry, kind)
    wanted = variant.pop("replace") or Section(entry.place)
    if not isinstance(wanted, Section):
        raise Mistake("`replace` takes blocks by name, as in {detector: {type: cusum, x: y}}.")
    found, swaps = Mistakes(), {}
    # Outer ones come first, so that a longer path may lead into what has been put in.
    for inner in sorted(wanted, key=lambda inner: inner.count(".")):
        with found.at(wanted.place_of(inner), f"{path}.replace.{inner}"):
            swap = _Swap(files, found, variant, wanted, inner)
            swap.make(user)
            swaps[inner] = swap
    for inner, swap in swaps.items():
        with found.at(swap.place, f"{path}.replace.{inner}"):
            swap.check_ports()
    if mistakes and found.found:
        mistakes.found |= found.found
        return variant, None
    return variant, variant.document


class _Swap:
    """One line of a `replace`."""

    def __init__(
        self, files: Files, mistakes: Mistakes, outermost: Variant, wanted: Section, path: str
    ) -> None:
        self.files = files
        self.names = names = path.split(".")
        self.new = new = wanted[path]
        self.place = wanted.place_of(path)
        self.way = [outermost]
        """The entries of the nested graphs that lead to the block."""
        for name in names[:-1]:
            document = self.way[-1].document
            entry, kind = _entry(document, name), None
            if isinstance(entry, Section):
                entry, kind = resolve(files, entry, document, mistakes)
            if not isinstance(kind, Document):
                raise Mistake(f"{quote(name)} is no nested graph, so replace it as a whole.")
            self.way.append(Variant(entry, kind))
            document.blocks[name] = self.way[-1]
        self.document = self.way[-1].document
        _entry(self.document, names[-1])
        if new is None or (isinstance(new, Section) and "type" not in new):
            raise Mistake("needs a whole new entry: an expression, or a `type` with its keys.")

    def make(self, user: Document) -> None:
        used = {*self.document.names(), *(name for name, *_ in _reads(self.document))}
        for name, *_ in _mentions(self.new):
            if name in used:
                self.check_meaning(name, user)
            elif isinstance(user.blocks.get(name), Section):
                raise Mistake(
                    f"cannot read the outer block {quote(name)}. Give its output a name, as in "
                    f"`{name}_value: {name}`, and read that."
                )
            elif name in user.names() and name != "sampling_time":
                self.lend(name, name in user.params)
        assert isinstance(self.document.blocks, _Patchwork)
        self.document.blocks.put(self.names[-1], self.new, self.place)
        self.way[0].replaced[".".join(self.names)] = self.new

    def check_meaning(self, name: str, user: Document) -> None:
        """An outer param that the inner name hid would be set to no effect."""
        is_handed_down = all(entry.get(name) == name for entry in self.way)
        is_handed_down |= (*self.names[:-1], name) in self.way[0].lent
        if name in user.params and name != "sampling_time" and not is_handed_down:
            raise Mistake(
                f"{quote(name)} is a param here, and also a name in {_name(self.document)}. "
                f"Hand it down with `{name}: {name}`, or rename it."
            )

    def lend(self, name: str, is_param: bool) -> None:
        """The graphs on the way may use the name themselves, so there it goes by another."""
        given = name
        self.way[0].lent.add((*self.names[:-1], name))
        for entry in self.way:
            key = name if entry is self.way[-1] else f"{name}__{len(entry)}"
            entry.put(key, given, self.place)
            if is_param:
                entry.document.params[key] = Param(None, "", self.place)
            else:
                entry.document.inputs[key] = "any"
            given = key

    def check_ports(self) -> None:
        """Told here, the mistake has the user's line and not one of a shipped file."""
        ports: list[str] = []
        if isinstance(self.new, Section):
            kind = self.files.definition(self.new["type"], self.files.open(self.place.file))
            if isinstance(kind, Document):
                ports = [*kind.outputs, *kind.alarms, *kind.names()]
            else:
                ports = list(kind.fields_of("output"))
        name = self.names[-1]
        read = {path[1] for path in _reads(self.document) if path[0] == name and path[1:]}
        if lacking := sorted(read - {*ports, "T"}):
            new = quote(self.new["type"]) if isinstance(self.new, Section) else "an expression"
            wanted = ", ".join(f"`{name}.{port}`" for port in lacking)
            raise Mistake(
                f"{_name(self.document)} reads {wanted}, which {new} does not have. "
                "Put it in a graph file of your own with such outputs, and use that as the `type`."
            )


def _takes(kind: Kind, key: str) -> bool:
    return key in ([*kind.inputs, *kind.params] if isinstance(kind, Document) else kind.fields)


def _entry(document: Document, name: str) -> Any:
    if name in document.params or name in document.inputs:
        raise Mistake(f"{quote(name)} is a key of {_name(document)}: give it beside `type`.")
    if name not in document.blocks:
        hint = suggest(name, document.blocks, most=30)
        raise Mistake(f"{_name(document)} has no block {quote(name)}. {hint}")
    return document.blocks[name]


def _name(document: Document) -> str:
    return quote(document.real_path.stem)


def _reads(document: Document) -> Iterator[tuple[str, ...]]:
    defaults = [param.default for param in document.params.values()]
    return _mentions(
        [document.blocks, document.outputs, document.alarms, document.states, defaults]
    )


def _mentions(value: Any) -> Iterator[tuple[str, ...]]:
    """The names that a value reads, each with any ports after it."""
    if isinstance(value, dict):
        value = [item for key, item in value.items() if key not in ("type", "model")]
    if isinstance(value, list):
        for item in value:
            yield from _mentions(item)
        return
    nodes = list(references(as_tree(value)))
    for node in nodes:
        if isinstance(node, ast.Call):
            nodes += [each for argument in node.args for each in references(argument)]
        else:
            yield tuple(re.sub(r"\[.*\]", "", ast.unparse(node)).split("."))
