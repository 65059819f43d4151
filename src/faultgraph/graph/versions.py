"""A graph as it was with earlier versions of the shipped files that it uses.

A release may rebuild a shipped chain or part. What a state has learnt only makes sense in the
version that learnt it, even where the blocks are the same, so a state keeps those files' texts.
"""

import json
from collections.abc import Mapping
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import TypeVar

from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.read.catalogue import Files, shipped, shipped_name
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import read_text

AnyGraph = TypeVar("AnyGraph", bound=Blueprint)


@cache
def first_release() -> dict[str, str]:
    """The shipped files of the first release, whose states do not keep them."""
    from zipfile import ZipFile

    with ZipFile(Path(__file__).with_name("first_release.zip")) as archive:
        return {Path(file).stem: archive.read(file).decode() for file in archive.namelist()}


def outdated(texts: Mapping[str, str]) -> list[str]:
    """The names of those texts that mean something else than today's shipped files."""
    today = {name: read_text(shipped()[name]) for name in texts if name in shipped()}
    return [name for name, text in today.items() if not _agree(texts[name], text)]


def with_shipped(graph: AnyGraph, texts: Mapping[str, str]) -> AnyGraph:
    """The graph with these texts for the shipped files. The user's own files stay as they are."""
    used = graph.recipe.files.shipped_texts()
    if all(_agree(texts.get(name, text), text) for name, text in used.items()):
        return graph
    earlier: AnyGraph = _rebuilt(graph, tuple(texts.items()))
    return earlier


@lru_cache(maxsize=8)  # the streams of a fleet ask for the same
def _rebuilt(graph: AnyGraph, items: tuple[tuple[str, str], ...]) -> AnyGraph:
    recipe, texts = graph.recipe, dict(items)
    names = {str(path): name for name, path in shipped().items()}
    names |= {file: shipped_name(file) for file in recipe.files.texts}
    earlier = {file: texts[name] for file, name in names.items() if name in texts}
    files = Files(recipe.files.texts | earlier)
    known, today = files.open(recipe.file).params, graph.document.params
    # A newer param at its default asks for nothing that the earlier version lacks.
    params = {
        name: value
        for name, value in recipe.params.items()
        if name in known or name not in today or repr(value) != repr(today[name].default)
    }
    return type(graph)(replace(recipe, files=files, params=params))


def _agree(text: str, other: str) -> bool:
    return text == other or _meaning(text) == _meaning(other)


@lru_cache(maxsize=256)
def _meaning(text: str) -> str:
    """A graph file without its comments, layout and prose."""
    document = Document(text, "graph.yaml")
    defaults = {name: param.default for name, param in document.params.items()}
    return json.dumps({**document.top, "description": "", "params": defaults}, default=str)
