"""A debugger with what the page has chosen: params, plots, open graphs and where to stop."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from faultgraph.core.errors import FaultgraphError, UsageError
from faultgraph.debug.debugger import Debugger
from faultgraph.debug.edits import alike
from faultgraph.debug.timeline import StepError
from faultgraph.engine.noise import Seed
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.read.yaml_text import parse_value
from faultgraph.view.choosing import Subject, choose, subject_of
from faultgraph.view.live.board import Board, key
from faultgraph.view.live.inspector import inspect
from faultgraph.view.live.record import Record, check_plottable
from faultgraph.view.live.requests import Request
from faultgraph.view.live.watching import Watcher
from faultgraph.view.pages import page
from faultgraph.view.values import as_text

MOST_PLOTS = 12
MOST_PIXELS = 8000
SCRIPTS = ("dom", "plots", "live-board", "live-panels", "live-timeline", "live")


class Session:
    """A change that fails leaves all as it was."""

    request_type = Request

    def __init__(
        self,
        graph: Blueprint,
        read: Callable[[Mapping[str, str]], Any],
        *,
        samples: int | None = None,
        seed: Seed = 0,
        engine: str = "auto",
    ) -> None:
        """`read` gives the data for some inputs, and is asked again only if those are edited."""
        self._read, self._samples, self._seed, self._engine = read, samples, seed, engine
        self._watcher = Watcher(graph)
        self._mistake = ""
        self._expanded: set[str] = set()
        self._runs = self._boards = 0
        self.debugger = self._open(graph, read(graph.inputs))
        self._plotted = plottable(self.debugger, _first_subjects(self.debugger))
        self._record = Record(self.debugger, seed, self._plotted)
        self._board = Board(self.debugger, ())
        self._stops = "alarm" if self.debugger.flat.alarms else "nan"
        self._set_stops(self._stops)

    def page(self) -> str:
        return page("live", self.debugger.graph.name, SCRIPTS, {}, {})

    def answer(self, request: Request) -> dict[str, Any]:
        """Act, and give each part of the page that has changed since the page last saw it."""
        refusal = ""
        if self._watcher.has_changed():
            self._reload()
        try:
            self._act(request)
        except FaultgraphError as error:
            refusal = str(error)
        parts = self._parts(request)
        stamps = {name: repr(stamp) for name, (stamp, _) in parts.items()}
        fresh = {
            name: make()
            for name, (_, make) in parts.items()
            if request.seen.get(name) != stamps[name]
        }
        return {"parts": fresh, "stamps": stamps, "refusal": refusal}

    def _act(self, request: Request) -> None:
        debugger, name, number = self.debugger, request.name, request.number
        match request.action:
            case "look":
                pass
            case "step":
                debugger.step(number)
            case "next":
                debugger.next(number) if number > 0 else debugger.back(-number)
            case "goto":
                debugger.goto(max(-1, min(number, debugger.samples - 1)))
            case "find":
                text = request.text.strip()
                is_sample = text.isdecimal() and len(text) < 20
                debugger.goto(int(text) if is_sample else text.removeprefix("@"))
            case "continue":
                debugger.resume() if number > 0 else debugger.reverse()
            case "stops":
                self._set_stops(request.text)
            case "set":
                self._set(name, request.text)
            case "plot":
                self._plot(name.strip())
            case "unplot":
                self._plotted = [each for each in self._plotted if each.signal != name]
            case "open":
                self._expand({*self._expanded, name})
            case "close":
                self._expand({x for x in self._expanded if not f"{x}.".startswith(f"{name}.")})
            case action:
                raise UsageError(f"There is no action '{action}'.")

    def _parts(self, request: Request) -> dict[str, tuple[object, Callable[[], Any]]]:
        """For each part of the page: all that it depends on, and how to make it."""
        debugger, record, board = self.debugger, self._record, self._board
        place = self._runs, self._boards, debugger.sample, debugger.done
        window = request.start, request.stop, max(1, min(request.pixels, MOST_PIXELS))
        page, choice = record.alarm_page(debugger.sample), (request.kind, request.subject)
        mistake = self._mistake or record.failure
        return {
            "mistake": (mistake, self._explain_mistake),
            "diagram": (self._boards, lambda: {"svg": board.svg, "excuse": board.excuse}),
            "run": ((self._runs, self._stops), self._describe_run),
            "alarms": ((self._runs, page), lambda: record.alarm_list(page)),
            "place": (place, self._describe_place),
            "inspector": ((place, choice), lambda: inspect(debugger, board, *choice)),
            "plots": (
                (self._runs, self._plotted, window),
                lambda: record.plots(self._plotted, *window),
            ),
        }

    def _explain_mistake(self) -> dict[str, Any]:
        heading = "The saved file has a mistake, so this is still the last good graph."
        if not self._mistake:
            heading = f"The run fails at sample {self._record.samples}."
        lines = self._watcher.explain(self._mistake or self._record.failure)
        return {"heading": heading, "lines": lines}

    def _describe_run(self) -> dict[str, Any]:
        debugger, graph = self.debugger, self.debugger.graph
        params = [
            {"name": name, "value": as_text(graph.params[name]), "doc": param.doc}
            | {"default": as_text(param.default)}
            for name, param in graph.document.params.items()
        ]
        return {
            "description": graph.description,
            "samples": debugger.samples,
            "engine": debugger.engine,
            "params": params,
            "stops": self._stops,
            "signals": list(dict.fromkeys([*debugger.flat.outputs, *debugger.flat.signals]))[:2000],
            "marks": self._record.marks(0, debugger.samples),
        }

    def _describe_place(self) -> dict[str, Any]:
        debugger, upcoming = self.debugger, self.debugger.upcoming
        box = self._board.box_of(upcoming.path) if upcoming else None
        is_whole = debugger.done == len(debugger.schedule)
        fired = debugger.alarms_between(debugger.sample, debugger.sample + 1) if is_whole else []
        return {
            "sample": debugger.sample,
            "time": "" if debugger.time is None else str(debugger.time),
            "isWhole": is_whole,
            "upcoming": upcoming.path if upcoming else "",
            "upcomingBox": key(box) if box else "",
            "fired": [alarm.name for alarm in fired],
            "wires": self._board.wires(debugger),
        }

    def _open(self, graph: Blueprint, data: Any) -> Debugger:
        return Debugger(graph, data, samples=self._samples, seed=self._seed, engine=self._engine)

    def _set(self, name: str, text: str) -> None:
        """An empty text stands for the default."""
        graph = self.debugger.graph
        params = {key: value for key, value in graph.recipe.params.items() if key != name}
        params |= {name: parse_value(text)} if text.strip() else {}
        self._use(Blueprint(replace(graph.recipe, params=params)), is_edited=False)

    def _reload(self) -> None:
        try:
            self._use(self._watcher.reload(self.debugger.graph), is_edited=True)
            self._mistake = ""
        except FaultgraphError as error:
            self._mistake = str(error)

    def _use(self, graph: Blueprint, is_edited: bool) -> None:
        """Run another graph, and stand where the last one stood."""
        old = self.debugger
        is_bound = graph.inputs and graph.inputs == old.graph.inputs
        new = self._open(graph, old.data if is_bound else self._read(graph.inputs))
        signals = [subject.signal for subject in self._plotted]
        plotted = plottable(new, [subject_of(text, new.flat) for text in signals])
        if signals and not plotted:
            plotted = plottable(new, _first_subjects(new))
        record = Record(new, self._seed, plotted)
        is_alike = not is_edited and alike(old.flat, new.flat)
        self.debugger, self._record, self._plotted = new, record, plotted
        self._runs += 1
        if not is_alike:
            try:
                self._expand(self._expanded)
            except UsageError:  # an open graph is gone
                self._expand(set())
        with suppress(StepError):
            new.goto(min(old.sample, new.samples - 1))
            if is_alike and old.done < len(old.schedule):
                new.step(old.done - len(old.schedule))
        try:
            self._set_stops(self._stops)
        except FaultgraphError:
            self._set_stops("")

    def _set_stops(self, text: str) -> None:
        earlier, self.debugger.breakpoints = self.debugger.breakpoints, []
        try:
            for stop in filter(str.strip, text.split(";")):
                self.debugger.add_breakpoint(stop)
        except FaultgraphError:
            self.debugger.breakpoints = earlier
            raise
        self._stops = text

    def _plot(self, text: str) -> None:
        subject = subject_of(text, self.debugger.flat)
        check_plottable(self.debugger, subject)
        others = [each for each in self._plotted if each.signal != text]
        self._plotted = [subject, *others][:MOST_PLOTS]

    def _expand(self, paths: set[str]) -> None:
        self._board = Board(self.debugger, paths)
        self._expanded = {group.path for group in self._board.sketch.groups}
        self._boards += 1


def _first_subjects(debugger: Debugger) -> list[Subject]:
    """Few enough to fit under the diagram: an input, an output and two statistics."""
    subjects = choose(debugger.flat)
    inputs, outputs, statistics = (
        [subject for subject in subjects if subject.role == role]
        for role in ("input", "output", "statistic")
    )
    return [*inputs[-1:], *outputs[: 1 if statistics else 2], *statistics[:2]]


def plottable(debugger: Debugger, subjects: list[Subject]) -> list[Subject]:
    found = []
    for subject in subjects:
        with suppress(FaultgraphError):
            check_plottable(debugger, subject)
            found.append(subject)
    return found
