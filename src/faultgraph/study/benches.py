"""What chains are tried on: a scenario, which gives a new run for each seed, or a recording."""

import os
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import Any

import numpy as np

from faultgraph.core.errors import DataError, GraphError, UsageError, suggest
from faultgraph.core.wording import keyword
from faultgraph.data.binding import bind
from faultgraph.data.columns import Selectors
from faultgraph.data.recording import Recording, Times
from faultgraph.data.time.seconds import forms_of, with_times
from faultgraph.engine.alarms import AlarmReader
from faultgraph.engine.ensemble import Ensemble, Traces
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.flat import AlarmTap, FlatGraph
from faultgraph.graph.read import catalogue
from faultgraph.study.scenario import CHANGE, IGNORE, THETA
from faultgraph.study.scoring import Raised, Truth, Windows

GraphLike = Blueprint | str | os.PathLike[str]

SCENARIO_PREFIX = "on."
"""Marks a param as the scenario's, where a chain has one of the same name."""


@dataclass
class Bench:
    """A graph with an ensemble that is made once in each process, and restarted for more runs."""

    graph: Blueprint
    engine: str
    cells: int = 0
    """The size of a run's buffer, once one has started."""
    ensemble: Ensemble | None = field(default=None, repr=False)

    def start(self, seeds: Sequence[tuple[int, ...]], data: Recording | None = None) -> Ensemble:
        """`data` are those of all the runs, end to end."""
        if self.ensemble is None:
            forms = forms_of(data[: len(data) // len(seeds)]) if data is not None else {}
            self.ensemble = Ensemble(self.graph.flatten(forms), self.engine)
            # A worker goes by what was settled here.
            self.engine, self.cells = self.ensemble.like.engine, len(self.ensemble.flat.initial)
        self.ensemble.restart(seeds)
        return self.ensemble

    def __reduce__(self) -> tuple[type["Bench"], tuple[Blueprint, str, int]]:
        return Bench, (self.graph, self.engine, self.cells)


def most_cells(sources: Iterable[object]) -> int:
    return max((each.cells for each in sources if isinstance(each, Bench)), default=0)


def open_chain(graph: GraphLike, params: Mapping[str, Any]) -> Blueprint:
    """A graph with those of the params that it has. One that has no default may be among them."""
    if not isinstance(graph, str | os.PathLike):
        return Blueprint.open(graph)
    document = catalogue.Files().open(catalogue.locate(graph))
    return Blueprint.open(graph, only(document.params, params))


def open_scenario(on: Any) -> Blueprint | None:
    """The scenario that `on` stands for, or None if it is data."""
    if isinstance(on, str | os.PathLike):
        name = os.fspath(on)
        is_graph = name in catalogue.shipped() or name.lower().endswith(catalogue.SUFFIXES)
        if not is_graph and not os.path.exists(name) and name != "-":  # noqa: PTH110
            names = [k for k, file in catalogue.shipped().items() if "scenarios" in file.parts]
            hint = suggest(name, names, most=30)
            raise UsageError(f"'{name}' is neither a scenario nor a data file. {hint}")
        if not is_graph:
            return None
    elif not isinstance(on, Blueprint):
        return None
    scenario = Blueprint.open(on)
    if scenario.inputs:
        inputs = ", ".join(scenario.inputs)
        raise GraphError(f"{scenario.name} is no scenario, since it has inputs: {inputs}.")
    return scenario


def name_of(data: Any) -> str:
    if not isinstance(data, str | os.PathLike):
        return "the recording"
    return "standard input" if data == "-" else os.fspath(data)


def length_of(scenario: Blueprint, samples: int | None) -> int:
    length = samples or scenario.document.samples
    if length is None:
        raise UsageError(
            f"{scenario.name} has no length. Add `samples` to it, or give {keyword('samples')}."
        )
    return length


def check_one_run(runs: int | None, samples: int | str | None) -> None:
    if runs not in (None, 1) or samples is not None:
        raise UsageError(
            "A recording is one run of its own length. "
            f"Drop {keyword('runs')} and {keyword('samples')}."
        )


def check_roles(chain: Blueprint, on: Any) -> None:
    if chain.inputs and on is None:
        raise UsageError(
            f"Say what to try {chain.name} on: give {keyword('on')} a scenario or a file."
        )
    if not chain.inputs and on is not None:
        raise UsageError(
            f"{chain.name} has no inputs, so it cannot be tried on anything. "
            f"A graph that holds both a plant and its monitor takes no {keyword('on')}."
        )


def share_params(
    params: Mapping[str, Any], chains: Sequence[Blueprint], scenario: Blueprint | None
) -> tuple[dict[str, Any], dict[str, Any]]:
    """The params for the chains, and those for the scenario. A chain has the first claim."""
    of_chains = [name for chain in chains for name in chain.document.settable]
    of_scenario = scenario.document.settable if scenario else []
    shares: tuple[dict[str, Any], dict[str, Any]] = {}, {}
    for name, value in params.items():
        if name in of_chains:
            shares[0][name] = value
        elif name.removeprefix(SCENARIO_PREFIX) in of_scenario:
            shares[1][name.removeprefix(SCENARIO_PREFIX)] = value
        else:
            graphs = ", ".join(graph.name for graph in (*chains, scenario) if graph)
            hint = suggest(name, dict.fromkeys(of_chains + of_scenario), most=30)
            raise GraphError(f"There is no param '{name}' in {graphs}. {hint}")
    return shares


def only(names: Iterable[str], values: Mapping[str, Any]) -> dict[str, Any]:
    return {name: value for name, value in values.items() if name in names}


def alarm_taps(flat: FlatGraph, alarm: str | None) -> list[AlarmTap]:
    """The alarms to score: the named one, or else all the graph's own."""
    taps = {tap.name: tap for tap in flat.alarms if tap.name != CHANGE}
    if alarm is not None and alarm not in taps:
        raise GraphError(f"{flat.name} has no alarm '{alarm}'. {suggest(alarm, taps)}")
    return [tap for name, tap in taps.items() if alarm in (None, name)]


def feed(
    chain: str,
    inputs: Mapping[str, str],
    scenario: Blueprint,
    traces: Traces,
    columns: Selectors,
) -> Recording:
    """A scenario's outputs as a chain's inputs, stamped if it has a `sampling_time`."""
    names, selectors = scenario.document.outputs, only(inputs, columns)
    is_plain = inputs.keys() <= names.keys() and not selectors
    try:
        data = bind(only(inputs if is_plain else names, traces.signals), inputs, selectors)
    except DataError as error:
        raise DataError(
            f"{chain} takes {', '.join(inputs)}, and {scenario.name} gives "
            f"{', '.join(names) or 'no outputs'}. {error}"
        ) from None
    if data.times is not None:
        return data
    one = with_times(data[: traces.samples], scenario.flatten(), traces.first_sample)
    times = None if one.times is None else Times(np.tile(one.times.stamps, traces.runs))
    return replace(data, times=times, time_name=one.time_name)


def check_columns(columns: Selectors, chains: Sequence[Blueprint]) -> None:
    inputs = dict.fromkeys(name for chain in chains for name in chain.inputs)
    for name in columns:
        if name not in inputs:
            raise UsageError(f"There is no input '{name}'. {suggest(name, inputs)}")


def simulated_truth(traces: Traces, windows: Windows, names: Sequence[str] = ()) -> Truth:
    """The truth of some runs of a scenario that `with_truth` has extended."""
    taps = [tap for tap in traces.reader.taps if tap.name == CHANGE]
    raised, theta = Raised(traces, taps), traces.signals.get(THETA)
    truth = Truth(traces.samples, windows, raised.rows, traces.runs, theta=theta)
    truth.branches = [_branches(traces.reader, event.tobytes()) for event in raised.events]
    if names:
        truth.names = [" + ".join(names[i] for i in branches) for branches in truth.branches]
        truth.branches = [()] * len(truth.changes)
    elif taps and taps[0].when.shape:
        truth.width = taps[0].when.size
    if IGNORE in traces.signals:
        truth.ignore = np.abs(traces.signals[IGNORE]) > 0.0
    return truth


@lru_cache(maxsize=256)
def _branches(reader: AlarmReader, event: bytes) -> tuple[int, ...]:
    """Most scenarios change in the same way in every run."""
    alarms = reader.read(np.frombuffer(event).tolist())
    return next(alarm.branches for alarm in alarms if alarm.name == CHANGE)


def read_data(data: Any, inputs: Mapping[str, str], columns: Selectors, reading: Any) -> Recording:
    """A user's recording as a chain's inputs. `reading` holds the keywords of `fg.read`."""
    from faultgraph.data.options import ReadOptions

    options = ReadOptions.from_keywords(dict(reading)) if reading else None
    recording = bind(data, inputs, only(inputs, columns), options)
    if not len(recording):
        raise DataError(f"There are no samples in {name_of(data)}.")
    return recording
