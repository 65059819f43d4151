"""A graph file whose outline has been checked: which sections it has, and which names."""

from __future__ import annotations

import keyword
import re
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

from faultgraph.core.block.base import RESERVED_KEYS
from faultgraph.core.durations import parse_duration
from faultgraph.core.errors import suggest
from faultgraph.graph.expressions.syntax import RESERVED
from faultgraph.graph.mistakes import Mistakes, Place, quote, refusal
from faultgraph.graph.read import yaml_text
from faultgraph.graph.read.yaml_text import Section

FORMAT = 1
SECTIONS = (
    "format",
    "description",
    "sampling_time",
    "inputs",
    "params",
    "states",
    "blocks",
    "outputs",
    "alarms",
)
SCENARIO_SECTIONS = ("samples", "model", "truth")
INPUT_KINDS = ("scalar", "vector", "any", "text", "optional")
ALARM_RULES = ("clear", "on_delay", "off_delay", "unless", "latch_until")
ALARM_KEYS = ("when", "onset", "size", "kind", "priority", "blame", *ALARM_RULES)
STATE_KEYS = ("initial", "derivative")


@dataclass(frozen=True)
class Param:
    default: Any
    doc: str
    place: Place


class Document:
    """The sections of one graph file. Expressions are still text."""

    def __init__(self, text: str, file: str, top: Section | None = None) -> None:
        """`top` is for a graph that is written inside another file."""
        self.text = text
        self.file = file
        self.mistakes = Mistakes()
        self.top = self._top(yaml_text.parse(text, file, self.mistakes) if top is None else top)
        self.description = str(self.top.get("description") or "").strip()
        self.inputs = self._inputs()
        params = self._section("params")
        self.params = {name: self._param(params, name) for name in params}
        states = self._section("states")
        self.states = {name: self._state(states, name) for name in states}
        self.blocks = self._section("blocks")
        self.outputs = self._section("outputs")
        alarms = self._section("alarms")
        self.alarms = {name: self._alarm(alarms, name) for name in alarms}
        self.samples = self._samples()
        self.model = self._section("model")
        self.truth = self.top.get("truth")
        self._check_names(self.inputs, params, states, self.blocks)
        self._check_ports(self.outputs, alarms)

    def names(self) -> list[str]:
        return [*self.inputs, *self.params, *self.states, *self.blocks]

    @property
    def settable(self) -> list[str]:
        """The params, with the one that every graph takes."""
        return list(dict.fromkeys([*self.params, "sampling_time"]))

    @cached_property
    def real_path(self) -> Path:
        return Path(self.file).resolve()

    def _top(self, top: Any) -> Section:
        if not isinstance(top, Section):
            found = "nothing" if top is None else quote(top)
            message = f"a graph file is a mapping with `inputs`, `blocks` and so on; found {found}."
            raise refusal(Place(self.file, 1), message)
        if top.get("format", FORMAT) != FORMAT:
            message = (
                f"format {quote(top['format'])} is unknown: this version reads format {FORMAT}."
            )
            raise refusal(top.place_of("format"), message + " Upgrade faultgraph.")
        self._check_keys(top, SECTIONS + SCENARIO_SECTIONS, "")
        if not any(top.get(section) for section in ("states", "blocks", "outputs", "alarms")):
            self.mistakes.add(top.place, "", "the graph is empty: it needs `blocks` or `outputs`.")
        return top

    def _check_keys(self, table: Section, known: tuple[str, ...], subject: str) -> None:
        for key in table:
            if key not in known:
                message = f"unknown key {quote(key)}. {suggest(key, known)}"
                self.mistakes.add(table.place_of(key), subject, message)

    def _section(self, name: str) -> Section:
        section, place = self.top.get(name), self.top.place_of(name)
        if isinstance(section, Section):
            return section
        if section is not None:
            self.mistakes.add(place, name, f"expected `name: value` lines, found {quote(section)}.")
        return Section(place)

    def _inputs(self) -> Section:
        given, place = self.top.get("inputs"), self.top.place_of("inputs")
        if not isinstance(given, Section):
            names = [given] if isinstance(given, str) else given or []
            given = Section(place)
            if not isinstance(names, list) or not all(isinstance(name, str) for name in names):
                self.mistakes.add(place, "inputs", "expected names, as in [u, y] or {x: vector}.")
                return given
            for name in names:
                if name in given:
                    self.mistakes.add(place, "inputs", f"{quote(name)} is listed twice.")
                given[name] = "scalar"
        for name, kind in given.items():
            if kind not in INPUT_KINDS:
                message = f"unknown kind {quote(kind)}. {suggest(kind, INPUT_KINDS)}"
                self.mistakes.add(given.place_of(name), f"inputs.{name}", message)
                given[name] = "any"
        return given

    def _param(self, params: Section, name: str) -> Param:
        value, place = params[name], params.place_of(name)
        if not isinstance(value, Section):
            return Param(value, "", place)
        # Inside {} a doc with commas in it is split into keys that have no value.
        pieces = [key for key, item in value.items() if item is None and key != "default"]
        if "doc" in value and pieces:
            self.mistakes.add(place, f"params.{name}", "put a doc that has commas in quotes.")
        else:
            self._check_keys(value, ("default", "doc"), f"params.{name}")
        return Param(value.get("default"), str(value.get("doc") or "").strip(), place)

    def _state(self, states: Section, name: str) -> Section:
        state, place = states[name], states.place_of(name)
        if not isinstance(state, Section):
            state = Section(place)
        self._check_keys(state, STATE_KEYS, f"states.{name}")
        if "derivative" not in state:
            message = "needs its rate of change, as in {initial: 0, derivative: -level}."
            self.mistakes.add(place, f"states.{name}", message)
        for key in STATE_KEYS:
            state.setdefault(key, 0)
        return state

    def _alarm(self, alarms: Section, name: str) -> Section:
        alarm, place = alarms[name], alarms.place_of(name)
        if not isinstance(alarm, Section):
            alarm = Section(place)
            alarm["when"] = alarms[name]
        self._check_keys(alarm, ALARM_KEYS, f"alarms.{name}")
        if "when" not in alarm:
            self.mistakes.add(
                place, f"alarms.{name}", "needs `when`, the condition that raises it."
            )
            alarm["when"] = False
        return alarm

    def _samples(self) -> int | None:
        samples = self.top.get("samples")
        if samples is None:
            return None
        seconds, step = parse_duration(samples), self.top.get("sampling_time")
        step = step if type(step) in (int, float) else parse_duration(step)
        if seconds and step and 0 < seconds / step < 2**53:
            samples = max(1, round(seconds / step))
        if type(samples) in (int, float) and 0 < samples < 2**53 and samples == int(samples):
            return int(samples)
        wanted = "a whole number above 0, or a duration beside a plain `sampling_time`"
        message = f"expected {wanted}, found {quote(samples)}."
        self.mistakes.add(self.top.place_of("samples"), "samples", message)
        return None

    def _check_names(self, *sections: Section) -> None:
        seen: dict[str, Place] = {}
        for section in sections:
            for name in section:
                place = section.place_of(name)
                is_key = section is not self.blocks and name in RESERVED_KEYS
                if keyword.iskeyword(name) or name in RESERVED or is_key:
                    message = (
                        f"{quote(name)} is a reserved word. Choose another, such as '{name}_1'."
                    )
                    self.mistakes.add(place, "", message)
                elif name in seen:
                    message = f"{quote(name)} is also the name on line {seen[name].line}. "
                    self.mistakes.add(place, "", message + "Inputs, params and blocks share names.")
                else:
                    self._check_spelling(name, place)
                seen[name] = place

    def _check_ports(self, outputs: Section, alarms: Section) -> None:
        for section in (outputs, alarms):
            for name in section:
                if name in RESERVED_KEYS or name == "sample":
                    message = f"{quote(name)} cannot name a port. Choose another."
                    self.mistakes.add(section.place_of(name), "", message)
                self._check_spelling(name, section.place_of(name))

    def _check_spelling(self, name: str, place: Place) -> None:
        if not name.isidentifier() or re.match("__", name):
            message = (
                f"{quote(name)} is no name: use letters, digits and _, and start with a letter."
            )
            self.mistakes.add(place, "", message)
