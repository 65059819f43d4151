"""The runtime from Python: a plan from keywords, and sinks that hand over results and alarms."""

import glob
import os
import warnings
from collections import deque
from collections.abc import Generator, Iterator, Mapping, Sequence
from contextlib import closing
from copy import deepcopy
from dataclasses import fields, replace
from pathlib import Path
from typing import Any, Self

import numpy as np

from faultgraph.api.results import Result, record_patterns
from faultgraph.core.errors import DataError, FaultgraphWarning, UsageError, suggest
from faultgraph.data.columns import required
from faultgraph.data.options import ReadOptions
from faultgraph.data.stowing import joined, stow_value, unstow_value
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.episodes import Episode, News
from faultgraph.graph.blueprint import Blueprint
from faultgraph.runtime.lengths import run_length, waits_for_stamps
from faultgraph.runtime.listener import Listener
from faultgraph.runtime.plan import Outlet, Plan
from faultgraph.runtime.run import Execution
from faultgraph.runtime.runner import Batch
from faultgraph.runtime.sink import Sink, Surroundings, sink_named, sink_names
from faultgraph.runtime.writing.base import Mark

PICTURES = {"plot": "PlotSink", "report": "ReportSink"}
PLAN_KEYWORDS = (
    "engine",
    "seed",
    "samples",
    "follow",
    "clears",
    "each",
    "checkpoint_every",
    "jobs",
    "scheduler",
)
MOST_NOTES = 1000


def make_plan(graph: Blueprint, data: Any, options: Mapping[str, Any]) -> Plan:
    """A plan from the keywords of a run, which are also the flags of the command."""
    given = {name: value for name, value in options.items() if value is not None}
    by, state = given.pop("by", []), given.pop("state", None)
    plan = Plan(graph, [], **{name: given.pop(name) for name in PLAN_KEYWORDS if name in given})
    if waits_for_stamps(graph, plan.samples):
        plan.samples, plan.duration = None, plan.samples
    plan.samples = run_length(graph, plan.samples)
    plan.by = [by] if isinstance(by, str) else list(by)
    plan.state = None if state is None else Path(state)
    plan.columns = dict(given.pop("columns", {}))
    plan.record = list(record_patterns(given.pop("record", None)))
    for name in [name for name in given if name in (*sink_names(), *PICTURES)]:
        plan.outlets[name] = Outlet(_sink(name), given.pop(name))
    known = [each.name for each in fields(ReadOptions)]
    for name in given.keys() - known:
        known += [*PLAN_KEYWORDS, "by", "state", "columns", "record", *sink_names(), *PICTURES]
        raise UsageError(f"A run has no option '{name}'. {suggest(name, known, most=50)}")
    plan.reading = ReadOptions.from_keywords(given)
    paths = [data] if isinstance(data, str | os.PathLike) else data
    if isinstance(paths, list | tuple) and all(isinstance(p, str | os.PathLike) for p in paths):
        plan.sources = _expanded([os.fspath(path) for path in paths])
    elif data is not None:
        plan.sources, plan.frame = ["The data"], _as_table(graph, data)
    return plan


def _sink(name: str) -> type[Sink]:
    if name not in PICTURES:
        return sink_named(name)
    from faultgraph.api import pictures

    kind: type[Sink] = getattr(pictures, PICTURES[name])
    return kind


def _expanded(sources: list[str]) -> list[str]:
    """Not every shell expands a glob. A file that is named twice is one stream."""
    found = []
    for source in sources:
        is_glob = not os.path.lexists(source) and ("*" in source or "?" in source)
        found += (sorted(glob.glob(source, recursive=True)) if is_glob else []) or [source]  # noqa: PTH207
    return list(dict.fromkeys(found))


def _as_table(graph: Blueprint, data: Any) -> Any:
    data = data.signals if isinstance(data, Result) else data
    if isinstance(data, Mapping) or hasattr(type(data), "columns"):
        return data
    if len(inputs := required(graph.inputs)) != 1:
        raise DataError(f"The data must name their columns, unlike a {type(data).__name__}.")
    return dict.fromkeys(inputs, np.asarray(data))


class WarningListener(Listener):
    """Issues warnings as Python's, and keeps the latest notes."""

    hears_routine = hears_totals = False

    def __init__(self) -> None:
        super().__init__()
        self.notes: deque[str] = deque(maxlen=MOST_NOTES)

    def wants(self, count: int) -> bool:
        return False

    def note(self, text: str) -> None:
        self.notes.append(text)

    def warn(self, text: str) -> None:
        warnings.warn(text, FaultgraphWarning, stacklevel=2)

    def describe(self, source: str, description: str) -> None:
        self.note(description)


class Keeper(Sink):
    """Makes a stream's `Result`. Its target is whether that is to hold signals."""

    is_file = False

    def __init__(self, target: bool, surroundings: Surroundings) -> None:
        super().__init__(target, surroundings)
        self.takes_signals = target
        self.batches: list[Batch] = []

    def write(self, batch: Batch) -> None:
        if batch.first_sample and not self.batches:
            # The alarms are read late, when earlier stamps would have been forgotten.
            batch = replace(batch, calendar=deepcopy(batch.calendar))
        if batch.signals and not self.takes_signals:  # Another sink has asked for them.
            batch = replace(batch, signals={})
        self.batches.append(batch)

    def close(self) -> None:
        runner, parts = self.surroundings.runner, self.batches
        whole, machine = parts[0] if len(parts) == 1 else _joined(parts), runner.machine
        kept = Result(runner.graph, whole, whole.rows, machine.engine, machine.seed)
        self.surroundings.summary.kept = kept


def _joined(parts: list[Batch]) -> Batch:
    first, rows = parts[0], joined([part.rows for part in parts])
    return replace(
        first,
        samples=len(rows),
        signals={name: np.concatenate([p.signals[name] for p in parts]) for name in first.signals},
        events=[table for part in parts for table in part.events],
        times=rows.times,
        notices=[notice for part in parts for notice in part.notices],
        ends=(first.ends[0], parts[-1].ends[1]),
        rows=rows,
        of_the_run=[alarm for part in parts for alarm in part.of_the_run],
    )


class Results(dict[str, Result]):
    """The result of each stream that ran, by its name."""

    def __init__(self) -> None:
        super().__init__()
        self.errors: dict[str, str] = {}
        """Why each of the others failed."""

    def __missing__(self, name: str) -> Result:
        reason = self.errors.get(name) or suggest(name, self)
        raise KeyError(f"There is no result for '{name}'. {reason}")


def results_of(plan: Plan, keeps_signals: bool) -> Results:
    plan.outlets["result"] = Outlet(Keeper, keeps_signals)
    results = Results()
    for summary in Execution(plan, WarningListener()).complete():
        name = summary.stream or (plan.sources or [plan.graph.name])[0]
        if summary.error:
            results.errors[name] = summary.error
        elif summary.kept is not None:
            results[name] = summary.kept
    return results


class Handover(Sink):
    """Queues alarms for `Watch`. Those that it has not yet given out wait in the state."""

    is_file = False

    def go_on(self, mark: Mark | None, skipped: range) -> None:
        for stowed in mark["unsent"] if mark else ():
            kind = Episode if "end" in stowed else Alarm
            self.target.append(kind(**{key: unstow_value(value) for key, value in stowed.items()}))

    def write(self, batch: Batch) -> None:
        self.target.extend(batch.news(self.surroundings.clears))

    def commit(self) -> Mark:
        stream = self.surroundings.summary.stream
        unsent = [alarm.values() for alarm in self.target if alarm.stream == stream]
        return {"unsent": [{key: stow_value(part) for key, part in a.items()} for a in unsent]}


class Watch(Iterator[News]):
    """The alarms of a run, as they come. To leave the loop, or to `close` it, ends the run."""

    def __init__(self, plan: Plan) -> None:
        queue: deque[News] = deque()
        plan.outlets["watch"] = Outlet(Handover, queue)
        self._listener = WarningListener()
        self._alarms = _given_out(Execution(plan, self._listener), queue)

    @property
    def notes(self) -> Sequence[str]:
        """How the source is read, where it goes on, and what the blocks' fits have found."""
        return list(self._listener.notes)

    def __next__(self) -> News:
        return next(self._alarms)

    def stop(self) -> None:
        """From any thread, or a signal's handler: end the loop soon, with everything saved."""
        self._listener.is_stopped = True

    def close(self) -> None:
        self._alarms.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: Any) -> None:
        self.close()


def _given_out(execution: Execution, queue: deque[News]) -> Generator[News, None, None]:
    with closing(execution.steps()) as steps:
        for _ in steps:
            while queue:
                yield queue.popleft()
    while queue:
        yield queue.popleft()
