"""A scenario: a graph with no inputs, with its length, its truth and the params that suit it."""

from collections.abc import Mapping
from typing import Any

from faultgraph.core.durations import parse_duration
from faultgraph.core.errors import GraphError, suggest
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.build.flatten import ADDED
from faultgraph.graph.mistakes import Mistakes, describe, quote
from faultgraph.graph.read.yaml_text import Section

SWITCH = "faults"
"""The param that switches all of a scenario's faults off."""

THETA, CHANGE, IGNORE = "truth_theta", "truth_change", "truth_ignore"
"""The outputs and the alarm that `with_truth` adds."""

SIGNALS = ("change", "theta", "ignore")
WINDOWS = ("within", "settle", "warm_up")


def check_scenario(graph: Blueprint) -> None:
    """Refuse mistakes in `truth` and `model`. A graph that has neither passes."""
    if graph.document.truth is not None or graph.document.model:
        with_truth(graph)


def truth_of(graph: Blueprint) -> Section:
    """The `truth` section, with its outline checked."""
    truth, place = graph.document.truth, graph.document.top.place_of("truth")
    if truth is None:
        return Section(place)
    mistakes = Mistakes()
    if graph.inputs:
        mistakes.add(place, "truth", "only a scenario has one, and a scenario has no `inputs`.")
    if not isinstance(truth, Section):
        message = f"expected lines such as `change: fault.active`, found {quote(truth)}."
        mistakes.add(place, "truth", message)
        truth = Section(place)
    for key, value in truth.items():
        if key not in SIGNALS + WINDOWS:
            message = f"unknown key {quote(key)}. {suggest(key, SIGNALS + WINDOWS)}"
            mistakes.add(truth.place_of(key), "truth", message)
        elif key in WINDOWS and (type(value) is not int or value < 0) and not parse_duration(value):
            message = f"expected a whole number of samples or a duration, found {quote(value)}."
            mistakes.add(truth.place_of(key), f"truth.{key}", message)
    mistakes.raise_any()
    return truth


def with_truth(graph: Blueprint) -> Blueprint:
    """The scenario with its truth as signals: the outputs THETA and IGNORE, the alarm CHANGE."""
    truth, mistakes = truth_of(graph), Mistakes()
    given = {key: truth[key] for key in SIGNALS if key in truth}
    if change_names(graph):
        given["change"] = [_onset(condition) for condition in truth["change"].values()]
    try:
        extended = _extended(graph, given)
    except GraphError:
        for key, value in given.items():
            try:
                _extended(graph, {key: value})
            except GraphError as error:
                mistakes.add(truth.place_of(key), f"truth.{key}", _without_place(str(error)))
        mistakes.raise_any()
        raise
    if given:
        flat = extended.flatten()
        slots = {"theta": flat.outputs.get(THETA), "ignore": flat.outputs.get(IGNORE)}
        slots["change"] = next((tap.when for tap in flat.alarms if tap.name == CHANGE), None)
        for key, slot in slots.items():
            if slot and len(slot.shape) > (key != "ignore"):
                wanted = "a scalar" if key == "ignore" else "a scalar or a vector"
                message = f"expected {wanted}, but it is {describe(slot.shape)}."
                mistakes.add(truth.place_of(key), f"truth.{key}", message)
    for name, value in graph.document.model.items():
        if isinstance(value, Section) or value is None:
            message = f"expected a value for a chain's param, found {quote(value)}."
            mistakes.add(graph.document.model.place_of(name), f"model.{name}", message)
    mistakes.raise_any()
    return extended


def change_names(graph: Blueprint) -> list[str]:
    """The names that a scenario gives its changes. Each is a branch of the alarm CHANGE."""
    change = truth_of(graph).get("change")
    return list(change) if isinstance(change, Section) else []


def without_faults(graph: Blueprint) -> Blueprint:
    """As `with_truth`, with the faults switched off."""
    off = {SWITCH: False} if SWITCH in graph.document.params else {}
    return with_truth(graph.with_params(**off))


def suited(chain: Blueprint, scenario: Blueprint) -> Blueprint:
    """The chain with those params of the scenario's `model` that it has and were not set."""
    own = scenario.params
    params = {
        name: own.get(value, value) if isinstance(value, str) else value
        for name, value in scenario.document.model.items()
        if name in chain.document.params and name not in chain.recipe.params
    }
    return chain.with_params(**params)


def _onset(condition: Any) -> Any:
    """True for one sample only, so that a change is not mixed up with one that still lasts."""
    if not isinstance(condition, str):
        return condition
    return f"any({condition}) and not previous(any({condition}))"


def _extended(graph: Blueprint, truth: Mapping[str, Any]) -> Blueprint:
    if not truth:
        return graph
    signals = {f"truth_{key}": value for key, value in truth.items()}
    alarms = {CHANGE: signals.pop(CHANGE)} if CHANGE in signals else {}
    return graph.extended(signals, alarms)


def _without_place(message: str) -> str:
    message = message.partition("\n")[0].removeprefix(f"{ADDED}: ")
    subject, _, rest = message.partition(": ")
    return rest if "truth_" in subject else message
