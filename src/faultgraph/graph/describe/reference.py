"""A block's declaration in words, for the terminal, the manual and the schema."""

import inspect
import json
import re
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from faultgraph.blocks import all_blocks, family
from faultgraph.core.block import Block, Composite
from faultgraph.core.block.fields import ANY_SHAPE, Field
from faultgraph.graph.read.catalogue import Files, shipped
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import dump

EXAMPLE_INPUTS = {"u": "scalar", "y": "scalar", "x": "vector"}


class Key(NamedTuple):
    name: str
    size: str
    default: str
    doc: str


@dataclass(frozen=True)
class Page:
    """What there is to tell of a `type`: a block, or a shipped graph that is used as one."""

    name: str
    shelf: str
    explanation: str
    keys: list[Key]
    outputs: list[tuple[str, str, str]]
    """The name, size and doc of each."""
    example_keys: dict[str, Any]

    @property
    def summary(self) -> str:
        return _first_paragraph(self.explanation)

    @property
    def example_entry(self) -> str:
        """An entry for `blocks`, as YAML."""
        return dump(self._example_blocks).strip()

    @property
    def example_graph(self) -> str:
        """A whole graph file round that entry."""
        words = re.findall(r"\w+", str(list(self.example_keys.values())))
        inputs = {name: kind for name, kind in EXAMPLE_INPUTS.items() if name in words}
        outputs = {name: f"mine.{name}" for name, *_ in self.outputs[:1]}
        start = {"inputs": inputs} if inputs else {"samples": 1000}
        return dump(start | {"blocks": self._example_blocks, "outputs": outputs}).strip()

    @property
    def _example_blocks(self) -> dict[str, Any]:
        return {"mine": {"type": self.name, **self.example_keys}}


def pages() -> dict[str, Page]:
    """A page for each type. As in a graph file, a block wins over a graph of its name."""
    files = Files()
    graphs = {name: _graph_page(name, files.open(path)) for name, path in shipped().items()}
    return graphs | {name: _block_page(block) for name, block in all_blocks().items()}


def explanation(block: type[Block]) -> str:
    return inspect.cleandoc(vars(block).get("__doc__") or "")


def summary(block: type[Block]) -> str:
    return _first_paragraph(explanation(block))


def size_text(field: Field[Any]) -> str:
    if isinstance(field, Composite):
        return "as described"
    if field.choices:
        return " / ".join(field.choices)
    if field.is_variant:
        return "whole number" if field.integer else "flag"
    if ANY_SHAPE in field.shape:
        return "any size"
    return " x ".join(map(str, field.shape)) or "scalar"


def default_text(field: Field[Any]) -> str:
    if field.default is None:
        return "required" if field.required else "optional"
    return value_text(field.default)


def doc_text(field: Field[Any]) -> str:
    bounds = field.limits_text
    notes = [
        field.doc,
        f"{bounds[:1].upper()}{bounds[1:]}." if bounds else "",
        "Constant." if field.role == "setting" and not field.is_variant else "",
        "Read one sample late." if field.delayed else "",
        f"A code for: {', '.join(field.names)}." if field.names else "",
    ]
    return " ".join(filter(None, notes))


def example_keys(block: type[Block]) -> dict[str, Any]:
    """The block's own example, with a signal for each required input that it leaves open."""
    keys: dict[str, Any] = {}
    for name, field in block.fields_of("input").items():
        if field.required:
            keys[name] = ("y", "x", "[x, x, x]")[min(len(field.shape), 2)]
    keys |= {name: 2 for name, field in block.fields_of("setting").items() if field.required}
    return keys | dict(block.example)


def _block_page(block: type[Block]) -> Page:
    keys = block.fields_of("input", "setting").values()
    return Page(
        block.type_name,
        family(block),
        explanation(block),
        [Key(key.name, size_text(key), default_text(key), doc_text(key)) for key in keys],
        [(out.name, size_text(out), doc_text(out)) for out in block.fields_of("output").values()],
        example_keys(block),
    )


def _graph_page(name: str, document: Document) -> Page:
    keys = [Key(key, kind, "required", "") for key, kind in document.inputs.items()]
    keys += [
        Key(key, "param", value_text(param.default), param.doc)
        for key, param in document.params.items()
    ]
    outputs = [(port, "", f"`{value}`") for port, value in document.outputs.items()]
    outputs += [(port, "", f"Alarm: `{alarm['when']}`") for port, alarm in document.alarms.items()]
    example = {
        key: "x" if kind == "vector" else "u" if key == "u" else "y"
        for key, kind in document.inputs.items()
    }
    shelf = Path(document.file).parent.name
    return Page(name, shelf, document.description, keys, outputs, example)


def value_text(value: Any) -> str:
    if value is None:
        return "none"
    if isinstance(value, float):
        return f"{value:g}"
    return value if isinstance(value, str) else json.dumps(value)


def _first_paragraph(text: str) -> str:
    return " ".join(text.partition("\n\n")[0].split())
