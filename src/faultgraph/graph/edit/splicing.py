"""Puts a value at a path of keys in YAML text, or removes one, in the style of what is around."""

import json
import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any

from faultgraph.core.errors import GraphError
from faultgraph.graph.edit.spans import (
    Span,
    Splice,
    line_end,
    line_start,
    spans_of,
    spliced,
    values_of,
)
from faultgraph.graph.read.document import SCENARIO_SECTIONS, SECTIONS
from faultgraph.graph.read.yaml_text import scalar

ORDER = (*SECTIONS[:3], "samples", *SECTIONS[3:], *SCENARIO_SECTIONS[1:])


def written(typed: str, is_flow: bool, is_prose: bool = False) -> str:
    """What a user typed as one YAML value, in quotes only if it needs them. Prose stays text."""
    typed = " ".join(typed.split())
    with suppress(GraphError):
        read = values_of(f"{{key: {typed}}}" if is_flow else f"key: {typed}")
        if list(read) == ["key"] and is_prose:
            is_same = read["key"] == typed
        else:
            is_collection = typed[:1] + typed[-1:] in ("[]", "{}")
            is_same = is_collection or repr(read["key"]) == repr(scalar(typed))
        if is_same and list(read) == ["key"]:
            return typed
    return json.dumps(typed, ensure_ascii=False)


def put(text: str, path: Sequence[str], typed: str, is_prose: bool = False) -> str:
    """The text with what a user typed at the path."""
    return place(text, path, lambda is_flow: written(typed, is_flow, is_prose))


def place(text: str, path: Sequence[str], spelt: Callable[[bool], str]) -> str:
    """The text with a value at the path. The sections and keys that it lacks are added.

    `spelt` gives the value as YAML, told whether it will stand within brackets.
    """
    parent, key, depth = spans_of(text), None, 0
    is_flow = parent.is_flow
    while depth < len(path) and parent.kind == "mapping" and (pair := parent.pair(path[depth])):
        is_flow, (key, parent), depth = parent.is_flow, pair, depth + 1
    rest = path[depth:]
    if key and not rest:
        value = spelt(is_flow)
        is_bare_text = value[:1] not in '"[{' and isinstance(scalar(value), str)
        if parent.style == '"' and is_bare_text:
            value = json.dumps(value, ensure_ascii=False)
        return checked(text, spliced(text, [_replacement(text, key, parent, value)]), path)
    is_flow = parent.is_flow if parent.kind == "mapping" else is_flow
    # A section has an entry to a line, and an entry has its keys in brackets.
    has_lines = not is_flow and not depth and len(rest) > 1
    inner = rest[1 + has_lines :]
    value = spelt(is_flow or bool(inner))
    for name in reversed(inner):
        value = f"{{{name}: {value}}}"
    item = f"{rest[0]}:\n  {rest[1]}: {value}" if has_lines else f"{rest[0]}: {value}"
    if parent.kind == "mapping":
        splice = _insertion(text, parent, item, rest[0] if not depth else None)
    elif key and parent.is_empty and not is_flow:
        end = line_end(text, key.end)
        splice = end, end, f"\n{_indent(text, key)}  {item}"
    else:
        raise _shared(path)
    return checked(text, spliced(text, [splice]), path)


def append(text: str, path: Sequence[str], name: str) -> str:
    """The text with one more name in the list at the path."""
    names = spans_of(text).at(path)
    assert names is not None
    item = name if names.is_flow else f"- {name}"
    return checked(text, spliced(text, [_insertion(text, names, item)]), path)


def remove(text: str, path: Sequence[str]) -> str:
    """The text without the key or listed name at the path. A section goes with its last entry."""
    parent = spans_of(text).at(path[:-1])
    pair = parent.pair(path[-1]) if parent else None
    if not parent or not pair:
        raise _shared(path)
    if len(parent.pairs) == 1 and len(path) == 2:
        return remove(text, path[:1])
    start, end = pair[0].start, max(pair[0].end, pair[1].end)
    at = parent.pairs.index(pair)
    before = parent.pairs[at - 1][1].end if at else start
    after = parent.pairs[at + 1][0].start if pair is not parent.pairs[-1] else end
    if parent.is_flow and after > end and "\n" not in text[end:after]:
        end = after
    elif parent.is_flow and before < start and "\n" not in text[before:start]:
        start = before
    elif parent.is_flow and not re.fullmatch(r"\s*,?\s*(#.*)?", _around(text, start, end)):
        end += text.startswith(",", end)
    else:
        start, end = line_start(text, start), line_end(text, end) + 1
        start -= end > len(text) and start > 0  # the file did not end with a line break
    return checked(text, spliced(text, [(start, end, "")]), path)


def checked(old: str, new: str, path: Sequence[str]) -> str:
    """The new text, unless it means something else than the old one outside the path."""
    with suppress(GraphError):
        if _outside(values_of(old), path) == _outside(values_of(new), path):
            return new
    raise _shared(path)


def _outside(values: Any, path: Sequence[str]) -> list[str]:
    if not path or not isinstance(values, dict):
        return []
    others = [repr(item) for item in values.items() if item[0] != path[0]]
    return others + _outside(values.get(path[0]), path[1:])


def _shared(path: Sequence[str]) -> GraphError:
    return GraphError(
        f"{'.'.join(path)} is shared through a YAML anchor, or is not written as `key: value`, "
        "so it cannot be changed alone. Change it in the text."
    )


def _replacement(text: str, key: Span, old: Span, value: str) -> Splice:
    if old.is_empty or (old.pairs and not old.is_flow):
        return key.end, max(old.end, key.end), f": {value}"
    return old.start, old.end, value


def _insertion(text: str, parent: Span, item: str, section: str | None = None) -> Splice:
    """After the last key; or for a section, after those that usually come before it."""
    if not parent.pairs and parent.is_flow:
        return parent.end - 1, parent.end - 1, item
    if not parent.pairs:
        return len(text), len(text), "\n" * (text[-1:] not in "\n") + f"{item}\n"
    later = ORDER[ORDER.index(section) :] if section in ORDER else ()
    earlier = [value for key, value in parent.pairs if key.value not in later]
    first = parent.pairs[0][0]
    gap = ", " if parent.is_flow else f"\n{_indent(text, first)}"
    item = item.replace("\n", gap)
    if not earlier:
        return first.start, first.start, item + gap
    end = earlier[-1].end if parent.is_flow else line_end(text, earlier[-1].end)
    return end, end, gap + item


def _indent(text: str, span: Span) -> str:
    line = text[line_start(text, span.start) : span.end]
    return line[: len(line) - len(line.lstrip(" "))]


def _around(text: str, start: int, end: int) -> str:
    """What else stands on the lines of a span."""
    return text[line_start(text, start) : start] + text[end : line_end(text, end)]
