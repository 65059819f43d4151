"""The latest run of what is being edited, and the one before it to compare with."""

from collections.abc import Sequence
from typing import Any

from faultgraph.core.errors import FaultgraphError
from faultgraph.debug.debugger import Debugger
from faultgraph.engine.noise import Seed
from faultgraph.graph.read.yaml_text import Section
from faultgraph.view.choosing import Subject, choose, subject_of
from faultgraph.view.editor.revision import Revision
from faultgraph.view.live.record import Record, check_plottable
from faultgraph.view.live.session import plottable
from faultgraph.view.pages import packed

USUAL_SAMPLES = 1000
"""For a graph that has neither inputs nor a length."""
MOST_OF_A_KIND = 2


class RunPair:
    def __init__(self, samples: int | None, seed: Seed, engine: str) -> None:
        self._samples, self._seed, self._engine = samples, seed, engine
        self._latest: Record | None = None
        self._earlier: Record | None = None
        self._meaning = ""

    def shown(
        self,
        revision: Revision,
        added: Sequence[str],
        hidden: Sequence[str],
        window: tuple[int, int, int],
    ) -> dict[str, Any]:
        """The plots and alarms of a revision that can run."""
        graph = revision.graph
        assert graph is not None
        # A comment, or a block that cannot run yet, leaves the comparison as it is.
        nested = [
            text for file, text in graph.recipe.files.texts.items() if file != graph.recipe.file
        ]
        meaning = repr((_meaning(graph.document.top), nested))
        is_new = self._latest is None or meaning != self._meaning
        debugger = self._latest.debugger if self._latest and not is_new else self._open(revision)
        subjects = [each for each in _subjects(debugger, added) if each.signal not in hidden]
        if is_new:
            self._earlier, self._latest = self._latest, Record(debugger, self._seed, subjects)
            self._meaning = meaning
        latest, earlier = self._latest, self._earlier
        assert latest is not None
        plots = latest.plots(subjects, *window)
        if revision.supply.changes and graph.inputs:
            plots["marks"]["true change"] = packed(revision.supply.changes)
        known = plottable(earlier.debugger, subjects) if earlier else []
        _underlay(plots, earlier.plots(known, *window) if earlier else None)
        return {
            "plots": plots,
            "samples": latest.samples,
            "unplotted": _unplotted(debugger, added),
            "notes": [latest.failure] if latest.failure else debugger.notes(),
            "alarms": latest.alarm_list(latest.alarm_page(window[0])),
            "earlierAlarms": len(earlier.alarms) if earlier else None,
        }

    def _open(self, revision: Revision) -> Debugger:
        graph, data, samples = revision.graph, revision.data, self._samples
        assert graph is not None
        if data is None and samples is None:
            samples = graph.document.samples or USUAL_SAMPLES
        return Debugger(graph, data, samples=samples, seed=self._seed, engine=self._engine)


def _meaning(top: Section) -> list[Any]:
    """The same for a whole file and for what is left of it without its half-built entries."""
    inputs = top.get("inputs") or {}
    kinds = dict.fromkeys(inputs, "scalar") if isinstance(inputs, list) else inputs
    others = ("sampling_time", "samples", "params", "states", "blocks", "outputs", "alarms")
    return [kinds, *(top.get(section) or None for section in others)]


def _subjects(debugger: Debugger, added: Sequence[str]) -> list[Subject]:
    """A few of each kind. Until there are outputs, the newest block stands in for them."""
    flat, document = debugger.flat, debugger.graph.document
    usual = choose(flat)
    inputs, outputs, statistics = (
        [each for each in usual if each.role == role] for role in ("input", "output", "statistic")
    )
    inputs = [each for each in inputs if each.signal not in flat.optional_inputs]
    if not outputs and not statistics:
        outputs = [subject_of(name, flat) for name in [*document.blocks][-1:]]
    later = [*outputs[:MOST_OF_A_KIND], *statistics[:MOST_OF_A_KIND]]
    chosen = [
        *(subject_of(text, flat) for text in added),
        *(inputs[-1:] if later else inputs),
        *later,
    ]
    return plottable(debugger, list({each.signal: each for each in chosen}.values()))


def _unplotted(debugger: Debugger, texts: Sequence[str]) -> dict[str, str]:
    """Why some of the signals that were asked for have no plot."""
    reasons = {}
    for text in texts:
        try:
            check_plottable(debugger, subject_of(text, debugger.flat))
        except FaultgraphError as error:
            reasons[text] = f"{text} cannot be plotted from what runs so far. {error}"
    return reasons


def _underlay(plots: dict[str, Any], earlier: dict[str, Any] | None) -> None:
    """Add those of the earlier curves and alarms that differ from the present ones."""
    marks = plots["marks"]
    is_moved = earlier and earlier["marks"]["alarm"] != marks["alarm"]
    marks["earlier alarm"] = earlier["marks"]["alarm"] if earlier and is_moved else packed([])
    curves = {panel["title"]: panel["curves"] for panel in (earlier["panels"] if earlier else ())}
    for panel in plots["panels"]:
        now = [curve["y"] for curve in panel["curves"]]
        before = curves.get(panel["title"], ())
        panel["earlier"] = [curve for curve in before if curve["y"] not in now]
