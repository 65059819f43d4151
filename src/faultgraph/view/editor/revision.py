"""One version of the text: its mistakes, and as much of its graph as can run."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

from faultgraph.core.errors import DataError, FaultgraphError, GraphError
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import forms_of
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.build.flatten import Recipe
from faultgraph.graph.edit.mentions import NAMESPACE, declared
from faultgraph.graph.edit.spans import line_end, spans_of, values_of
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.mistakes import Place
from faultgraph.graph.read.document import Document
from faultgraph.graph.read.yaml_text import Section, dump, read_text
from faultgraph.study.scenario import check_scenario
from faultgraph.view.editor.outline import ENTRY_SECTIONS, readers
from faultgraph.view.editor.saving import OpenFile
from faultgraph.view.editor.supply import Supply

EMPTY = "the graph is empty"
"""That is no mistake yet in a graph that is being built."""


class Problem(NamedTuple):
    message: str
    path: tuple[str, ...] = ()
    """The section, the entry and the key that it is about, as far as these are known."""
    line: int = 0


class Revision:
    def __init__(self, text: str, file: OpenFile, supply: Supply) -> None:
        self.text, self.file, self.supply = text, file, supply
        self.files = file.files(text)
        self.problems: list[Problem] = []
        self.left_out: set[tuple[str, ...]] = set()
        """The entries that have a mistake, and those that read them."""
        self.graph: Blueprint | None = None
        self.data: Recording | None = None
        self.forms: dict[str, Form] | None = None
        self.document: Document | None = None
        """None if the text is not even a mapping."""
        name = str(file.path)
        try:
            is_blank = values_of(text) is None
        except GraphError:
            is_blank = False
        try:
            blank = Document(text, name, Section(Place(name))) if is_blank else None
            self.document = blank or self.files.open(name)
        except GraphError as error:
            self.problems = [problem._replace(path=()) for problem in self._told(error, "")]
        if self.document and not is_blank:
            self._find_what_runs(self.document)

    def is_stale(self) -> bool:
        """Whether a nested file has been saved since."""
        own = self.file.files(self.text).texts
        nested = {file: text for file, text in self.files.texts.items() if file not in own}
        try:
            return any(read_text(Path(file)) != text for file, text in nested.items())
        except GraphError:
            return True

    def recipe(self, text: str) -> Recipe:
        files = self.files if text == self.text else self.file.files(text)
        return Recipe(self.file.path.stem, files, str(self.file.path))

    def extent(self, problem: Problem) -> tuple[int, int]:
        """What to underline: a key with its value, the name of an entry, or else a line."""
        starts = [0, *(match.end() for match in re.finditer("\n", self.text))]
        start = starts[min(max(problem.line, 1), len(starts)) - 1]
        for depth in range(len(problem.path), 1, -1):
            parent = spans_of(self.text).at(problem.path[: depth - 1])
            if pair := parent and parent.pair(problem.path[depth - 1]):
                is_named_only = pair[1].kind == "mapping" or pair[1].is_empty
                if is_named_only and pair[0].end < start < pair[1].end:
                    break  # the line says more than the name
                return pair[0].start, pair[0 if is_named_only else 1].end
        line = self.text[start : line_end(self.text, start)]
        return start + len(line) - len(line.lstrip()), start + len(line)

    def _find_what_runs(self, document: Document) -> None:
        """Leave out what is wrong, until the rest is right. Each round may show more."""
        text, tried = self.text, set()
        while text not in tried:
            tried.add(text)
            found = self._try(text)
            if self.graph:
                return
            found = [each for each in found if not each.message.startswith(EMPTY)]
            self.left_out |= readers(document, {each.path[:2] for each in found})
            if text != self.text:  # its lines are not the user's
                found = [each._replace(line=0) for each in found]
            told = {(each.message, each.path) for each in self.problems}
            self.problems += [each for each in found if (each.message, each.path) not in told]
            if not (rest := self._rest(document)):
                return
            text = dump(rest)

    def _try(self, text: str) -> list[Problem]:
        try:
            graph = Blueprint(self.recipe(text))
            check_scenario(graph)
            if graph.inputs and self.supply.read:
                data = self.supply.recording(graph.inputs)
                graph.flatten(forms := forms_of(data))
                self.data, self.forms = data, forms
        except DataError as error:
            unbound = self.supply.unbound(graph.inputs)
            whole = [Problem(str(error), ("inputs",))]
            return [Problem(str(error), ("inputs", name)) for name in unbound] or whole
        except FaultgraphError as error:
            return list(self._told(error, text))
        self.graph = graph
        return []

    def _rest(self, document: Document) -> dict[str, Any]:
        """The sections without what is left out. If only inputs remain, it shows those."""
        rest = {
            key: document.top[key] for key in ("sampling_time", "samples") if key in document.top
        }
        for section in ENTRY_SECTIONS:
            entries = document.inputs if section == "inputs" else document.top.get(section)
            entries = entries if isinstance(entries, dict) else {}
            rest[section] = {n: entries[n] for n in entries if (section, n) not in self.left_out}
        if not any(rest[section] for section in ENTRY_SECTIONS[2:]):
            rest["outputs"] = {name: name for name in rest["inputs"]}
            return rest if rest["outputs"] else {}
        return rest

    def _told(self, error: FaultgraphError, text: str) -> Iterator[Problem]:
        """The lines of an error, as `mistakes.tell` wrote them."""
        own = rf"(?:{re.escape(str(self.file.path))}(?::(?P<line>\d+))?: |(?P<other>.+?:\d+: ))?"
        for told in str(error).splitlines():
            match = re.fullmatch(own + r"(?:(?P<subject>[\w.\[\]]+): )?(?P<message>.*)", told)
            assert match is not None
            line, subject = int(match["line"] or 0), match["subject"] or ""
            path = _path_of(re.findall(r"\w+", subject), line, text)
            yield Problem(told if match["other"] else match["message"], path, line)


def _path_of(subject: list[str], line: int, text: str) -> tuple[str, ...]:
    names = declared(text, *NAMESPACE)
    if subject[1:] and subject[0] in ENTRY_SECTIONS and subject[1] in declared(text, subject[0]):
        return tuple(subject[:3])
    if subject and subject[0] in names:
        return names[subject[0]], *subject[:2]
    for section, entries in spans_of(text).pairs:
        for key, value in entries.pairs if section.value in ENTRY_SECTIONS else ():
            if text.count("\n", 0, key.start) < line <= text.count("\n", 0, value.end) + 1:
                return section.value, key.value
    return ()
