"""Changes the text of a graph file in place, so that its comments and layout are kept."""

import json
import math
import os
from collections.abc import Iterator, Mapping
from datetime import timedelta
from pathlib import Path
from typing import Any

from faultgraph.core.errors import GraphError, suggest
from faultgraph.core.files import Destination
from faultgraph.graph.edit.spans import Span, Splice, spans_of, spliced
from faultgraph.graph.edit.splicing import place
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
    known = Document(text, "graph").params
    for name in (name for name in params if name not in known):
        if name != "sampling_time":  # Any graph takes that, for the line of its name.
            raise GraphError(f"There is no param '{name}'. {suggest(name, known)}")
        text = _with_value(text, [name], params[name])
    # From the last, so that an alias is written out before its anchor changes.
    for name in (name for name in reversed(known) if name in params):
        entry = spans_of(text).at(path := ["params", name])
        path += ["default"] * bool(entry and entry.kind == "mapping")
        text = _with_value(text, path, params[name])
    return text


def _with_value(text: str, path: list[str], value: Any) -> str:
    return place(text, path, lambda is_flow: _written(value))


def _relocated(text: str, source: str, target: Destination) -> str:
    """The text of the file `source`, such that it finds its nested files from `target`."""
    old, new = Path(source).absolute().parent, Path(target).absolute().parent
    edits: list[Splice] = []
    for span in _references(spans_of(text).at(["blocks"])) if old != new else ():
        if catalogue.is_path(span.value) and not Path(span.value).is_absolute():
            path = Path(os.path.relpath((old / span.value).resolve(), new.resolve())).as_posix()
            path = path if path.startswith("../") else f"./{path}"
            edits.append((span.start, span.end, _written(path)))
    return spliced(text, edits)


def _references(blocks: Span | None) -> Iterator[Span]:
    """The values of these entries that may name a file."""
    for _, entry in blocks.pairs if blocks else ():
        yield from filter(None, (entry.at([key]) for key in ("type", "model")))
        yield from _references(entry.at(["replace"]))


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
