"""Notices that a graph's files were saved, and says where a mistake in them lies."""

import re
from dataclasses import replace
from pathlib import Path

from faultgraph.core.errors import GraphError
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.read.catalogue import Files
from faultgraph.graph.read.yaml_text import read_text


class Watcher:
    """It compares texts, not times, so it misses no quick second save."""

    def __init__(self, graph: Blueprint) -> None:
        texts = graph.recipe.files.texts.items()
        self._texts = {file: text if Path(file).is_file() else None for file, text in texts}
        self._neighbours: list[Path] | None = None
        """After a mistake, the files beside these: one that was lacking may turn up."""

    def has_changed(self) -> bool:
        if any(_text(file) != text for file, text in self._texts.items()):
            return True
        return self._neighbours is not None and self._neighbours != self._list_neighbours()

    def reload(self, graph: Blueprint) -> Blueprint:
        """The graph as its files are now. A param stays set unless its default was edited."""
        files, old = Files(), graph.document.params
        self._texts = {file: _text(file) for file in self._texts}
        self._neighbours = self._list_neighbours()
        try:
            new = files.open(graph.document.file).params
            params = {
                name: value
                for name, value in graph.recipe.params.items()
                if name not in old or (name in new and new[name].default == old[name].default)
            }
            loaded = Blueprint(replace(graph.recipe, files=files, params=params))
        finally:
            self._texts |= files.texts
        self._neighbours = None
        return loaded

    def explain(self, message: str) -> list[dict[str, str]]:
        """Each line of an error, with the line of the file that it points at."""
        explained = []
        for line in message.splitlines():
            source = ""
            for file, text in self._texts.items():
                if text and (match := re.match(rf"{re.escape(file)}:(\d+)", line)):
                    number = int(match[1])
                    source = f"{number} │ {''.join(text.splitlines()[number - 1 : number])}"
            explained.append({"message": line, "source": source})
        return explained

    def _list_neighbours(self) -> list[Path]:
        folders = {Path(file).parent for file in self._texts}
        return sorted(file for folder in folders for file in folder.glob("*.y*ml"))


def _text(file: str) -> str | None:
    try:
        return read_text(Path(file))
    except GraphError:
        return None
