"""What a reader of a report needs to repeat the work: graph texts, params and versions."""

import platform
from collections.abc import Iterable, Mapping, Sequence
from importlib.metadata import version
from pathlib import Path

from faultgraph.core.errors import UsageError
from faultgraph.graph.blueprint import Blueprint
from faultgraph.version import VERSION
from faultgraph.view.diagram import Diagram
from faultgraph.view.pages import table, tag
from faultgraph.view.values import as_text

LIBRARIES = ("numpy", "llvmlite", "numba", "scipy", "polars")
PAGE_WIDTH = 1224
LEAST_SCALE = 0.75
"""A diagram that would have to shrink more is scrolled instead."""


def facts(given: Mapping[str, object], command: str | None) -> str:
    versions = {"faultgraph": VERSION, "Python": platform.python_version()}
    versions |= {name: version(name) for name in LIBRARIES}
    listed = ", ".join(f"{name} {number}" for name, number in versions.items())
    system = f"{platform.system()} {platform.machine()}"
    items = {**given, "versions": listed, "system": system}.items()
    terms = "".join(tag("dt", name) + tag("dd", value) for name, value in items)
    return (tag("pre", command) if command else "") + f"<dl>{terms}</dl>"


def params(graph: Blueprint, swept: Mapping[str, Sequence[object]] | None = None) -> str:
    values = {name: as_text(value) for name, value in graph.params.items()}
    values |= {name: f"each of {as_text(tried)}" for name, tried in (swept or {}).items()}
    rows = [
        (name, values[name], as_text(param.default), param.doc)
        for name, param in graph.document.params.items()
    ]
    return table(["param", "value", "default", "meaning"], rows) if rows else ""


def texts(graphs: Iterable[Blueprint]) -> str:
    """The text of each file, nested ones too, as it was when the graph was loaded."""
    files = {file: text for graph in graphs for file, text in graph.recipe.files.texts.items()}
    return "\n".join(
        f"<details>{tag('summary', Path(file).name)}{tag('pre', text)}</details>"
        for file, text in files.items()
    )


def figure(diagram: Diagram) -> str:
    try:
        least = round(LEAST_SCALE * diagram.drawing.width)
        hint = '<p class="hint">Scroll the diagram sideways to see the rest.</p>' * (
            least > PAGE_WIDTH
        )
        return f'<figure class="diagram" style="--least: {least}px">{diagram.svg}</figure>{hint}'
    except UsageError as error:  # too large to draw, which is no reason to lose the report
        return tag("p", error)
