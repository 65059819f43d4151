"""All that the picture of a run shows. What the run did not record is found by repeating it."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from faultgraph.core.block import Array
from faultgraph.core.errors import UsageError
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of, forms_of
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.episodes import Episode
from faultgraph.engine.machine import Machine, Trace
from faultgraph.engine.noise import Seed
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.describe.wiring import is_path
from faultgraph.graph.flat import FlatGraph
from faultgraph.study.scenario import CHANGE, THETA, with_truth
from faultgraph.view.choosing import Subject, choose
from faultgraph.view.panels import Panel, Recorded, make_panel, make_panels, panels_apart

MOST_RECORDED = 6
MOST_PANELS = 24
MOST_APART = 3


class Run(Protocol):
    """A finished run, such as a `Result`."""

    @property
    def graph(self) -> Blueprint: ...
    @property
    def trace(self) -> Trace: ...
    @property
    def data(self) -> Recording: ...
    @property
    def engine(self) -> str: ...
    @property
    def seed(self) -> Seed: ...


@dataclass
class Actual:
    theta: Array | None = None
    changes: list[int] = field(default_factory=list)

    @classmethod
    def of(cls, scenario: Blueprint, seed: Seed, samples: int) -> Actual:
        if scenario.document.truth is None:
            return cls()
        trace = Machine(with_truth(scenario).flatten(), "auto", seed, samples).run({}, samples)
        changes = [alarm.sample for alarm in trace.alarms if alarm.name == CHANGE]
        return cls(trace.signals.get(THETA), changes)


@dataclass
class Picture:
    panels: list[Panel]
    alarms: list[Alarm]
    changes: list[int]
    """The samples of the true changes, in a scenario."""
    first_sample: int
    samples: int
    times: NDArray[Any] | None
    """The data's own time, if it rises throughout."""
    time_name: str
    spans: list[tuple[int, int]]
    """The first and last row of each stretch in which an alarm stands."""


def gather(run: Run, signals: Sequence[str] | None = None, truth: Run | None = None) -> Picture:
    graph, trace, first = run.graph, run.trace, run.trace.first_sample
    if not trace.samples:
        raise UsageError("The run has no samples, so there is nothing to plot.")
    subjects = _subjects(run, [signals] if isinstance(signals, str) else signals)
    found = _signals(run, subjects)
    lost = [subject.signal for subject in subjects if subject.signal not in found]
    if lost and signals is not None:
        raise UsageError(
            f"This part of a stream did not record {', '.join(lost)}, and cannot be repeated. "
            f"Run it with record={lost}."
        )
    known = _truth(truth or run, first + trace.samples, is_asked=truth is not None)
    theta = None if known.theta is None else known.theta[first:]
    panels = [
        panel
        for subject in subjects
        if subject.signal in found
        for panel in make_panels(
            subject,
            found[subject.signal],
            trace.alarms,
            found[subject.threshold].rows if subject.threshold in found else None,
            theta if subject.signal == "theta" and graph.inputs else None,
        )
    ]
    if signals is None:
        panels = [panel for panel in panels if not _says_nothing(panel, graph)] or panels
        panels = _against_prediction(panels, found, trace.alarms)
    is_drawn = any(curve.style == "truth" for panel in panels for curve in panel.curves)
    is_drawn |= not graph.inputs and "theta" in found
    if theta is not None and signals is None and not is_drawn:
        panels.append(make_panel(Subject("true theta", "output"), Recorded(theta)))
    if not panels:
        raise UsageError(f"{graph.name} has no inputs or outputs to plot. Name some `signals`.")
    changes = [sample for sample in known.changes if sample >= first]
    axis = time_axis(run.data, trace.samples)
    standing = spans(trace.episodes, first, trace.samples)
    return Picture(panels, trace.alarms, changes, first, trace.samples, *axis, standing)


def _against_prediction(
    panels: list[Panel], found: Mapping[str, Recorded], alarms: Sequence[Alarm]
) -> list[Panel]:
    """An output `predicted` is drawn over the input `y`. Their gap shows the `residual`,
    so that is drawn only for the channel that an alarm blames first."""
    wholes = {(panel.whole or panel.subject.signal, panel.subject.role): panel for panel in panels}
    inputs = [name for name, role in wholes if role == "input"]
    predicted = found.get("predicted")
    if "y" not in inputs or not predicted or predicted.rows.shape != found["y"].rows.shape:
        return panels
    drawn = []
    for (name, _), panel in wholes.items():
        if name == "y":
            drawn += panels_apart(name, found[name], alarms, predicted.rows)
        elif name in inputs and len(panel.curves) <= MOST_APART:
            drawn += panels_apart(name, found[name], alarms)
        elif name == "residual":
            blamed = {alarm.labels[0] for alarm in alarms if alarm.labels}
            apart = panels_apart(name, found[name], alarms)
            drawn += [
                replace(each, note="less its prediction")
                for each in apart
                if each.subject.signal in blamed
            ]
        elif name != "predicted":
            drawn.append(panel)
    return drawn


def spans(episodes: Sequence[Episode], first_sample: int, samples: int) -> list[tuple[int, int]]:
    """An alarm that lasts for one sample has its line, and needs no more."""
    spans: list[tuple[int, int]] = []
    for episode in episodes:
        start = max(episode.sample - first_sample, 0)
        end = samples - 1 if episode.end is None else episode.end - first_sample
        if spans and start <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(end, spans[-1][1])
        elif end > start + 1:
            spans.append((start, end))
    return spans


def _says_nothing(panel: Panel, graph: Blueprint) -> bool:
    """An optional input with no data, or an output that never moves and was not asked for."""
    if graph.inputs.get(panel.subject.signal) == "optional":
        return bool(np.isnan(panel.curves[0].values).all())
    is_output = panel.subject.role == "output" and panel.subject.signal in graph.document.outputs
    return (
        is_output
        and not panel.image
        and all((curve.values == curve.values[0]).all() for curve in panel.curves)
    )


def _telling(paths: list[str], flat: FlatGraph) -> list[str]:
    """What a glob records, less the constants, and with what a block reads after what it makes."""
    constants = {slot.offset for slot in flat.slots if slot.role == "constant"}
    read = {f"{node.path}.{key}" for node in flat.nodes for key in node.slots_of("input")}
    moving = [path for path in paths if flat.signal(path).offsets.min() not in constants]
    return sorted(moving, key=lambda path: path in read or path.endswith((".enable", ".reset")))


def _subjects(run: Run, signals: Sequence[str] | None) -> list[Subject]:
    flat = run.graph.flatten(forms_of(run.data))
    subjects = choose(flat, signals)
    if signals is None:
        taken = {name for subject in subjects for name in (subject.signal, subject.threshold)}
        inner = [path for path in run.trace.signals if path not in {*flat.outputs, *taken}]
        subjects += choose(flat, _telling(inner, flat)[:MOST_RECORDED])
    if len(subjects) > MOST_PANELS:
        raise UsageError(
            f"{len(subjects)} signals are too many to plot. Name {MOST_PANELS} or fewer."
        )
    return subjects


def _signals(run: Run, subjects: Sequence[Subject]) -> dict[str, Recorded]:
    graph, trace, data = run.graph, run.trace, run.data
    found = {
        name: Recorded(rows, trace.labels.get(name, ())) for name, rows in trace.signals.items()
    }
    for name in [subject.signal for subject in subjects if subject.role == "input"]:
        found[name] = Recorded(data.values[name][: trace.samples], data.labels.get(name, ()))
    wanted = {name for subject in subjects for name in (subject.signal, subject.threshold) if name}
    lacking = sorted(wanted - found.keys())
    if not lacking or trace.first_sample:
        return found
    forms = forms_of(data)
    paths = [name for name in lacking if is_path(name, graph.flatten(forms))]
    expressions = {f"plotted_{i}": text for i, text in enumerate(lacking) if text not in paths}
    graph = graph.extended(expressions) if expressions else graph
    machine = Machine(graph.flatten(forms), run.engine, run.seed)
    again = machine.run(feed_of(data, machine.flat), trace.samples, record=paths)
    for name, rows in again.signals.items():
        found.setdefault(expressions.get(name, name), Recorded(rows, again.labels[name]))
    return found


def _truth(scenario: Run, samples: int, is_asked: bool) -> Actual:
    if not hasattr(scenario, "trace") or (is_asked and scenario.graph.document.truth is None):
        raise UsageError("`truth` takes the result of running a scenario that has a `truth`.")
    return Actual.of(scenario.graph, scenario.seed, samples)


def time_axis(data: Recording, samples: int) -> tuple[NDArray[Any] | None, str]:
    if data.times is not None:
        stamps, name = np.asarray(data.times)[:samples], data.time_name or "time"
        if getattr(data.times[0], "tzinfo", None):
            name += " (UTC)"
            stamps = _in_utc(data.times.stamps)[:samples]
        if stamps.dtype.kind == "m":
            stamps, name = stamps / np.timedelta64(1, "s"), f"{name} (s)"
        if stamps.dtype.kind in "iufM" and (stamps[1:] > stamps[:-1]).all():
            return stamps, name
    return None, "sample"


def _in_utc(stamps: Any) -> NDArray[Any]:
    if (array := np.asarray(stamps)).dtype.kind == "M":
        return array
    seconds = np.array(
        [stamp.timestamp() if stamp == stamp and stamp else np.nan for stamp in array]
    )
    return np.asarray((seconds * 1e6).astype("datetime64[us]"))
