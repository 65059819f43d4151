"""Answers the editor's page: edits a text, describes it, runs it and saves it."""

import hashlib
import shlex
from contextlib import suppress
from typing import Any

from faultgraph.core.errors import FaultgraphError
from faultgraph.engine.noise import Seed
from faultgraph.graph.edit.entries import located, spelling
from faultgraph.graph.edit.spans import spans_of
from faultgraph.graph.expressions.syntax import FUNCTIONS, WORDS
from faultgraph.view.diagram.sizes import Sizes
from faultgraph.view.editor.actions import EditRequest, edited, entry_of
from faultgraph.view.editor.drafting import Drafter
from faultgraph.view.editor.easel import Easel
from faultgraph.view.editor.outline import EntryForm, outline, section_keys
from faultgraph.view.editor.palette import Palette
from faultgraph.view.editor.revision import Revision
from faultgraph.view.editor.runs import RunPair
from faultgraph.view.editor.saving import OpenFile
from faultgraph.view.editor.supply import Supply
from faultgraph.view.editor.wiring import verdict
from faultgraph.view.live.session import MOST_PIXELS
from faultgraph.view.pages import page

MODULES = (
    *("server", "menu", "source", "completion", "canvas", "wiring", "palette", "form"),
    *("curves", "results", "main", "controls"),
)
SCRIPTS = ("vendor/codemirror", "dom", "plots", *(f"edit/{name}" for name in MODULES))


class EditSession:
    request_type = EditRequest

    def __init__(
        self,
        file: OpenFile,
        supply: Supply,
        *,
        samples: int | None = None,
        seed: Seed = 0,
        engine: str = "auto",
    ) -> None:
        self._file, self._supply, self._palette = file, supply, Palette()
        self._runs, self._easel = RunPair(samples, seed, engine), Easel()
        self._revise(file.read()[0])

    def page(self) -> str:
        supply = self._supply
        columns = [
            {"name": name, "column": column, "kind": supply.columns[column]}
            for name, column in supply.offered.items()
        ]
        data = {"types": self._palette.described(), "columns": columns, "source": supply.name}
        words = {"keys": section_keys(), "functions": [*FUNCTIONS], "words": sorted(WORDS)}
        return page("edit/page", self._file.path.name, SCRIPTS, data | words, {})

    def answer(self, request: EditRequest) -> dict[str, Any]:
        try:
            return self._answer(request)
        except FaultgraphError as error:
            return {"refusal": str(error)}

    def _answer(self, request: EditRequest) -> dict[str, Any]:
        if request.action == "poll":
            return {"stamp": self._file.stamp(), "isStale": self._revision.is_stale()}
        if request.action == "load":
            return dict(zip(("text", "stamp"), self._file.read(), strict=True))
        if request.action == "save":
            return {"stamp": self._file.save(request.text, request.stamp)}
        if request.text != self._revision.text or self._revision.is_stale():
            self._revise(request.text)
        match request.action, request.entries:
            case "look", _:
                return {"view": self._view(request.picture)}
            case "run", _:
                return self._run(request)
            case "try", [name]:
                entry = entry_of(self._forms, name)
                return verdict(self._revision, entry, request.key, request.value)._asdict()
        text, selected = edited(request, self._revision, self._forms, self._palette)
        self._revise(text)
        return {"text": text, "selected": selected, "view": self._view(request.picture)}

    def _revise(self, text: str) -> None:
        revision = Revision(text, self._file, self._supply)
        entries = outline(revision.document, revision.files) if revision.document else []
        self._revision, self._forms = revision, {entry.id: entry for entry in entries}

    def _run(self, request: EditRequest) -> dict[str, Any]:
        revision = self._revision
        if revision.graph is None:
            return {"excuse": "Nothing can run yet." if revision.problems else ""}
        if revision.graph.inputs and revision.data is None:
            command = f"faultgraph edit {shlex.quote(str(self._file.path))} DATA"
            return {"excuse": f"To see plots and alarms, name a data file or a scenario: {command}"}
        window = request.start, request.stop, max(1, min(request.pixels, MOST_PIXELS))
        return self._runs.shown(revision, request.added, request.hidden, window)

    def _view(self, picture: str) -> dict[str, Any]:
        """All that follows from the text without running it."""
        revision, text = self._revision, self._revision.text
        problems = [
            {
                "message": each.message,
                "path": each.path,
                "span": _span(text, *revision.extent(each)),
            }
            for each in revision.problems
        ]
        if revision.document is None:
            return {"problems": problems}
        sizes = None
        with suppress(FaultgraphError):  # as for a graph that only data can size
            sizes = Sizes(revision.graph, revision.forms) if revision.graph else None
        size = sizes.size if sizes else lambda _: ""
        sketch = Drafter(self._file.path.stem, [*self._forms.values()], size).sketch
        stamp = hashlib.sha256(repr(sketch).encode()).hexdigest()
        top = {key.value: spelling(text, v) for key, v in spans_of(text).pairs if not v.pairs}
        return {
            "problems": problems,
            "entries": [self._described(entry, sizes) for entry in self._forms.values()],
            "top": top,
            "command": self._command(),
            "parts": self._file.parts,
            "picture": None if stamp == picture else self._easel.picture(sketch) | {"stamp": stamp},
        }

    def _described(self, entry: EntryForm, sizes: Sizes | None) -> dict[str, Any]:
        revision, span = self._revision, [0, 0]
        with suppress(FaultgraphError):  # it comes from an anchor
            key, value = located(revision.text, entry.section, entry.name)
            span = _span(revision.text, key.start, max(key.end, value.end))
        signals = {port: f"{entry.name}.{port}".rstrip(".") for port in entry.outputs}
        outputs = [
            {"port": port, "signal": signal, "doc": entry.outputs[port]}
            | {"size": sizes.size(signal) if sizes else ""}
            for port, signal in signals.items()
        ]
        return {
            **{name: getattr(entry, name) for name in ("id", "section", "name", "type", "doc")},
            "keys": [vars(key) for key in entry.keys],
            "outputs": outputs,
            "span": span,
            "isLeftOut": (entry.section, entry.name) in revision.left_out,
        }

    def _command(self) -> str:
        """How to run the saved file on the same data."""
        graph, supply = self._revision.graph, self._supply
        if not (graph and graph.inputs and supply.arguments):
            return ""
        arguments = supply.arguments(supply.chosen(graph.inputs))
        return shlex.join(["faultgraph", "run", str(self._file.path), *arguments])


def _span(text: str, *indices: int) -> list[int]:
    """JavaScript counts a character beyond the first 65,536 as two."""
    return [len(text[:index].encode("utf-16-le", "replace")) // 2 for index in indices]
