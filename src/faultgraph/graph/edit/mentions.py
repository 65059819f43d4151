"""Where in a graph file's text each input, param, state and block is read."""

import re
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from faultgraph.blocks import find_block
from faultgraph.core.block import Block, Composite
from faultgraph.core.durations import DURATION, FREQUENCY
from faultgraph.core.errors import GraphError
from faultgraph.graph.edit.spans import Span, spans_of
from faultgraph.graph.flat import PRIORITIES
from faultgraph.graph.read.catalogue import is_path, shipped
from faultgraph.graph.read.yaml_text import read_text

NAMESPACE = ("inputs", "params", "states", "blocks")
"""The sections whose names an expression can read."""

# Words in quotes and the units of numbers are matched only to be passed over.
_MENTION = re.compile(
    rf"""\\?"[^"]*"|'+[^']*'+|(?<![\w.])(?:{DURATION.pattern}|{FREQUENCY.pattern})"""
    r"|(?<![\w.])(?P<name>[^\W\d]\w*)\b(?!\s*\()(?P<port>(?:(?:\[\d+\])?\.[^\W\d]\w*)*)"
)


class Mention(NamedTuple):
    name: str
    port: str
    """What follows the name, such as `.theta`, or `[0].level` for a copy in a bank."""
    start: int
    path: tuple[str, ...]
    """The keys that lead to the value that it stands in."""
    is_whole: bool
    """Whether that value is only a wire: this, or its `previous`."""

    @property
    def signal(self) -> str:
        return self.name + self.port


def declared(text: str, *sections: str) -> dict[str, str]:
    """The names in these sections, each with its section."""
    found: dict[str, str] = {}
    for section in sections:
        if span := spans_of(text).at([section]):
            keys = [span] if span.kind == "scalar" else [key for key, _ in span.pairs]
            found |= {key.value: section for key in keys if key.value}
    return found


def mentions(text: str) -> list[Mention]:
    names, found = declared(text, *NAMESPACE), []
    for path, span in _expressions(spans_of(text)):
        start = span.start + len(span.style)
        for match in _MENTION.finditer(text, start, span.end - (span.style in ('"', "'"))):
            # As a param's default, any other name is a word.
            is_ours = match["name"] in names and match["name"] not in (_inner(text, path) or ())
            if is_ours and (path[0] != "params" or names[match["name"]] == "params"):
                is_whole = span.value in (match[0], f"previous({match[0]})") and "[]" not in path
                port = _port(match["name"], match["port"], text)
                found.append(Mention(match["name"], port, match.start(), path, is_whole))
    return found


def check_certain(text: str, found: Iterable[Mention]) -> None:
    """Refuse to rewrite a name that may be a nested file's own."""
    for each in found:
        if _inner(text, each.path) is None:
            raise GraphError(
                f"'{each.name}' is read under {each.path[1]}.replace, where it may be a name of "
                "that graph's own. Make this change in the text."
            )


def _inner(text: str, path: tuple[str, ...]) -> Collection[str] | None:
    """Under `replace`, the names of the nested graph, which win. None if only a file can tell."""
    if path[0] != "blocks" or path[2:3] != ("replace",) or not path[3:]:
        return ()
    kind = spans_of(text).at([*path[:2], "type"])
    if not kind or kind.value not in shipped() or "." in path[3]:
        return None
    return declared(read_text(shipped()[kind.value]), *NAMESPACE)


def _port(name: str, port: str, text: str) -> str:
    """A last `.T` is a transpose, unless it can be a port of a graph."""
    return port if port == ".T" and is_graph(text, name) else port.removesuffix(".T")


def is_graph(text: str, name: str) -> bool:
    top = spans_of(text)
    return bool(top.at(["blocks", name, "type"]) and not _block(top, name))


def _block(top: Span, name: str) -> type[Block] | None:
    kind = top.at(["blocks", name, "type"])
    return find_block(kind.value) if kind and not is_path(kind.value) else None


def _expressions(top: Span) -> Iterator[tuple[tuple[str, ...], Span]]:
    for key, section in top.pairs:
        if key.value not in ("format", "description", "inputs", "model"):
            for path, span in _scalars(section, (key.value,)):
                if not _is_word(top, path, span.value):
                    yield path, span


def _scalars(span: Span, path: tuple[str, ...]) -> Iterator[tuple[tuple[str, ...], Span]]:
    if span.kind == "scalar":
        yield path, span
    for key, value in span.pairs:
        step = ("[]",) if span.kind == "list" else () if key.value == "<<" else (key.value,)
        yield from _scalars(value, path + step)


def _is_word(top: Span, path: tuple[str, ...], value: str) -> bool:
    """Whether a value is prose, a type or a choice, which may happen to be spelt like a name."""
    match path:
        case ("params", _, "doc") | ("blocks", _, "type"):
            return True
        case ("alarms", _, "priority"):
            return value in PRIORITIES
        case ("blocks", _, "replace", *_):
            return path[-1] == "type"
        case ("blocks", name, "each", key, *_) | ("blocks", name, key, *_):
            block = _block(top, name)
            if field := block.fields.get(key) if block else None:
                is_table = isinstance(field, Composite) and key != "params"
                return is_table or value in field.choices or value == field.default
    return False
