"""What can be added to a graph: the blocks and the shipped graphs, each with its manual."""

import json
from typing import Any

from faultgraph.blocks import find_block
from faultgraph.core.errors import UsageError, suggest
from faultgraph.graph.describe.reference import Page, pages
from faultgraph.graph.edit.entries import add, free_name, names_beside
from faultgraph.view.editor.outline import is_signal

FIRST_SHELVES = ("yours", "regressors", "estimators", "detectors", "filters", "logic")
LAST_SHELVES = ("parts", "chains", "scenarios", "recipes")
ROLES = {"regressors": "regressor", "estimators": "estimator", "detectors": "detector"}
"""What a person would call the first block from these shelves."""


class Palette:
    def __init__(self) -> None:
        self._pages = pages()

    def described(self) -> list[dict[str, Any]]:
        """In the order in which a chain is built."""
        return [
            {
                "name": page.name,
                "shelf": _shelf(page),
                "summary": page.summary,
                "explanation": page.explanation,
                "keys": [key._asdict() for key in page.keys],
                "outputs": page.outputs,
            }
            for page in sorted(self._pages.values(), key=_place)
        ]

    def add(self, text: str, kind: str) -> tuple[str, str]:
        """The text with a block of this type, and its name. Only its wires are left open."""
        if kind not in self._pages:
            raise UsageError(f"There is no type '{kind}'. {suggest(kind, self._pages)}")
        page, block = self._pages[kind], find_block(kind)
        is_role = page.shelf in ROLES and "reset" not in kind
        taken = names_beside(text, "blocks")
        name = free_name(ROLES[page.shelf] if is_role else kind, taken)
        settings = {
            key: _typed(value)
            for key, value in page.example_keys.items()
            if block and key in block.fields and block.fields[key].required and not is_signal(value)
        }
        return add(text, "blocks", name, {"type": kind, **settings}), name


def _shelf(page: Page) -> str:
    return "chains" if page.shelf == "graphs" else page.shelf


def _place(page: Page) -> tuple[int, str, str]:
    order, shelf = (*FIRST_SHELVES, "", *LAST_SHELVES), _shelf(page)
    return order.index(shelf if shelf in order else ""), shelf, page.name


def _typed(value: Any) -> str:
    return value if isinstance(value, str) else json.dumps(value).replace('"', "")
