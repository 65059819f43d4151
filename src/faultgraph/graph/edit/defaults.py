"""Changes the text of a graph file in place, so that its comments and layout are kept."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

import yaml

from faultgraph.core.errors import GraphError, suggest
from faultgraph.core.files import Destination
from faultgraph.graph.edit.spans import Splice, spliced
from faultgraph.graph.read import catalogue, yaml_text
from faultgraph.graph.read.document import Document


def copy_of(
    document: Document, params: Mapping[str, Any], target: Destination, mark: str = ""
) -> str:
    """The text for a copy with these defaults. A first line that starts with `mark` is dropped."""
    text = _relocated(with_defaults(document.text, params), document.file, target)
    return text.partition("\n")[2] if mark and text.startswith(mark) else text


def with_defaults(text: str, params: Mapping[str, Any]) -> str:
    """The text with these values as the defaults of its params."""
    before = Document(text, "graph").params
    section = dict(_items(dict(_items(_compose(text))).get("params")))
    edits: list[Splice] = []
    for name, value in params.items():
        if name == "sampling_time" and name not in before:
            edits.append(_step_edit(text, _written(value)))
        elif name not in before:
            raise GraphError(f"There is no param '{name}'. {suggest(name, before)}")
        if name in section:
            edits.append(_default_edit(text, section[name], _written(value)))
    edited = spliced(text, edits)
    wanted = {name: _written(params.get(name, param.default)) for name, param in before.items()}
    try:
        after = Document(edited, "graph").params
    except GraphError:
        after = {}
    if {name: _written(param.default) for name, param in after.items()} != wanted:
        raise GraphError(
            f"The defaults of {', '.join(params)} cannot be rewritten, as the file gives them "
            "through a YAML anchor or merge. Write them out, or set them by hand."
        )
    return edited


def _relocated(text: str, source: str, target: Destination) -> str:
    """The text of the file `source`, such that it finds its nested files from `target`."""
    old, new = Path(source).absolute().parent, Path(target).absolute().parent
    edits: list[Splice] = []
    entries = list(_entries(dict(_items(_compose(text))).get("blocks")))
    for node in (entry.get(key) for entry in entries for key in ("type", "model")):
        is_path = isinstance(node, yaml.ScalarNode) and catalogue.is_path(node.value)
        if node and is_path and old != new and not Path(node.value).is_absolute():
            path = Path(os.path.relpath((old / node.value).resolve(), new.resolve())).as_posix()
            path = path if path.startswith("../") else f"./{path}"
            edits.append((node.start_mark.index, node.end_mark.index, _written(path)))
    return spliced(text, edits)


def _entries(blocks: Any) -> Iterator[dict[str, yaml.Node]]:
    for _, entry in _items(blocks):
        yield (keys := dict(_items(entry)))
        yield from _entries(keys.get("replace"))


def _compose(text: str) -> Any:
    # The Python loader counts characters, as slicing does.
    return next(n for n in yaml.compose_all(text, Loader=yaml.BaseLoader) if n.value)


def _items(node: Any) -> Iterator[tuple[str, yaml.Node]]:
    if isinstance(node, yaml.MappingNode):
        yield from ((key.value, value) for key, value in node.value)


def _default_edit(text: str, node: yaml.Node, value: str) -> Splice:
    if isinstance(node, yaml.MappingNode):
        if "default" in (keys := dict(_items(node))):
            return _default_edit(text, keys["default"], value)
        start = node.start_mark.index + bool(node.flow_style)
        gap = ", " if node.flow_style else "\n" + " " * node.start_mark.column
        return start, start, f"default: {value}{gap}"
    last = node
    while isinstance(last, yaml.SequenceNode) and not last.flow_style:
        last = last.value[-1]  # a block list's own end lies beyond the comments that follow it
    start, end = node.start_mark.index, last.end_mark.index
    if last is not node or start == end:
        value = f" {value}"
    return start, start + len(text[start:end].rstrip()), value


def _step_edit(text: str, value: str) -> Splice:
    """Any graph takes the param `sampling_time`, which stands for the line of that name."""
    top = _compose(text)
    if node := dict(_items(top)).get("sampling_time"):
        return _default_edit(text, node, value)
    first = top.value[0][0].start_mark
    gap = ", " if top.flow_style else "\n" + " " * first.column
    return first.index, first.index, f"sampling_time: {value}{gap}"


def _written(value: Any) -> str:
    """A value as YAML on one line."""
    if isinstance(value, timedelta):
        return f"{value.total_seconds()} s"
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple | range):
        return f"[{', '.join(map(_written, value))}]"
    if isinstance(value, float) and not math.isfinite(value):
        return repr(value).replace("inf", ".inf").replace("nan", ".nan")
    if isinstance(value, str) and value.isidentifier() and yaml_text.scalar(value) == value:
        return value
    return json.dumps(value, ensure_ascii=False)
