"""YAML text as a tree of spans: where each key and value starts and ends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any, Literal

import yaml

from faultgraph.graph.mistakes import Mistakes
from faultgraph.graph.read.yaml_text import parse

Splice = tuple[int, int, str]
"""The span of text to replace, and what to put there."""


@dataclass
class Span:
    kind: Literal["scalar", "alias", "mapping", "list"]
    start: int
    end: int
    """Just after its last character. The comments and blank lines that follow are outside it."""
    value: str = ""
    style: str = ""
    """The quote of a scalar, or its `|` or `>`."""
    is_flow: bool = False
    """Whether it is a collection in brackets."""
    pairs: list[tuple[Span, Span]] = field(default_factory=list)
    """Keys and their values. An item of a list is its own key."""

    def pair(self, key: str) -> tuple[Span, Span] | None:
        return next((pair for pair in self.pairs if pair[0].value == key), None)

    def at(self, path: Sequence[str]) -> Span | None:
        pair = self.pair(path[0]) if path else None
        return self if not path else pair[1].at(path[1:]) if pair else None

    @property
    def is_empty(self) -> bool:
        return self.start == self.end


@lru_cache(maxsize=64)
def values_of(text: str) -> Any:
    """What the text means, which must not be changed. Raises GraphError if it is not YAML."""
    return parse(text, "graph", Mistakes())


@lru_cache(maxsize=8)
def spans_of(text: str) -> Span:
    """The top of the text. With nothing but comments, that is an empty mapping at its end."""
    values_of(text)  # for its errors and limits
    text = text.replace("\N{NO-BREAK SPACE}", " ")
    # Some builds of the fast loader count bytes, where slicing counts characters.
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader) if text.isascii() else yaml.BaseLoader
    events = yaml.parse(text, Loader=loader)
    tops = (_span(event, events, text) for event in events if isinstance(event, yaml.NodeEvent))
    return next((top for top in tops if not top.is_empty), Span("mapping", len(text), len(text)))


def _span(event: Any, events: Iterator[Any], text: str) -> Span:
    start, end = event.start_mark.index, event.end_mark.index
    if isinstance(event, yaml.AliasEvent):
        return Span("alias", start, end)
    if isinstance(event, yaml.ScalarEvent):
        end = start + len(text[start:end].rstrip())
        return Span("scalar", start, end, event.value, event.style or "")
    inner = []
    while not isinstance(last := next(events), yaml.CollectionEndEvent):
        inner.append(_span(last, events, text))
    is_flow = bool(event.flow_style)
    end = last.end_mark.index if is_flow and last.end_mark else inner[-1].end
    if isinstance(event, yaml.SequenceStartEvent):
        return Span("list", start, end, is_flow=is_flow, pairs=[(item, item) for item in inner])
    pairs = list(zip(inner[::2], inner[1::2], strict=True))
    return Span("mapping", start, end, is_flow=is_flow, pairs=pairs)


def spliced(text: str, splices: Iterable[Splice]) -> str:
    for start, end, new in sorted(set(splices), reverse=True):
        text = text[:start] + new + text[end:]
    return text


def line_start(text: str, index: int) -> int:
    return text.rfind("\n", 0, index) + 1


def line_end(text: str, index: int) -> int:
    """Where the line's break is, or else the end of the text."""
    found = text.find("\n", index)
    return len(text) if found < 0 else found
