"""The objects that users hold: a graph, a stream that runs it, and the result of a run."""

from __future__ import annotations

import copy
import os
import warnings
from collections.abc import Iterator, KeysView, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from faultgraph.core.block import Array, Labels
from faultgraph.core.errors import FaultgraphWarning, GraphError, UsageError, suggest
from faultgraph.core.files import Destination, write
from faultgraph.data.binding import recording_for
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import feed_of, forms_of, seconds, with_times
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.choice import check_engine
from faultgraph.engine.episodes import Episode
from faultgraph.engine.machine import Machine, Progress, Trace
from faultgraph.engine.noise import Seed
from faultgraph.engine.pusher import Pusher, as_numbers, check_names
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.flat import STAMP, Stamped
from faultgraph.runtime.advice import advise

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

    from faultgraph.view.diagram import Diagram, Expand

Columns = Mapping[str, str | Sequence[str]]
Record = str | Sequence[str] | bool | None


def load(graph: str | os.PathLike[str] | Mapping[str, Any], /, **params: Any) -> Graph:
    """Load and check a shipped graph by name, a file by path, or a dict. Keywords set params."""
    return Graph.open(graph, params)


class Graph(Blueprint):
    """A checked graph. It holds no state, so it can be run any number of times."""

    def run(
        self,
        data: Any = None,
        *,
        samples: int | None = None,
        seed: Seed = 0,
        engine: str = "auto",
        record: Record = None,
        columns: Columns | None = None,
    ) -> Result:
        """Run from the initial state.

        Args:
            data: A dict of arrays, a pandas or polars frame, a path, or another run's result.
                A scenario takes none.
            samples: How many samples to take. By default all the data, or a scenario's length.
            seed: Fixes the numbers that noise blocks draw.
            engine: "compiled", "interpreted", or "auto" for whichever should finish first.
            record: Paths or globs of inner signals to keep beside the outputs.
                `False` keeps nothing but the alarms.
            columns: The column for each input, where their names differ.
        """
        recording = self.bind(data, samples, columns)
        stream = Stream(self, engine, seed, len(recording) if samples is None else samples)
        result = stream.run(recording, samples=samples, record=record)
        for remark in [*advise(self, recording), *stream.machine.remarks()]:
            warnings.warn(remark, FaultgraphWarning, stacklevel=2)
        return result

    def start(self, *, engine: str = "auto", seed: Seed = 0) -> Stream:
        """A stream in the initial state, to be fed a sample or a chunk at a time."""
        return Stream(self, engine, seed)

    def resume(self, path: Destination, *, engine: str = "auto") -> Stream:
        """A stream that goes on from a state file, as `Stream.save` writes it.

        Shipped chains and parts go on as the version that the state was saved with.
        """
        from faultgraph.engine.checkpoint import resume

        graph, machine = resume(self, path, engine)
        return Stream(graph, machine=machine)

    def save(self, path: Destination) -> None:
        """Write it as a graph file, with its params as the defaults and its comments kept."""
        from faultgraph.graph.read.editing import relocated, with_defaults

        text = with_defaults(self.document.text, self.recipe.params)
        write(path, relocated(text, self.document.file, path))

    def draw(self, path: Destination | None = None, *, expand: Expand = False) -> Diagram:
        """The block diagram, also written to `path` (SVG, PNG, PDF or DOT) if given.

        `expand` opens all the nested graphs, or those that it names.
        """
        from faultgraph.view.diagram import draw

        return draw(self, path, expand=expand)

    def _repr_svg_(self) -> str | None:
        from faultgraph.view.diagram import notebook_svg

        return notebook_svg(self)

    def bind(
        self, data: Any, samples: int | None = None, columns: Columns | None = None
    ) -> Recording:
        """The data as arrays for the inputs. For a scenario, only a number of rows."""
        return recording_for(self, data, samples, columns)


class Stream:
    """A graph in mid-run. However the samples are split between calls, the numbers are the same."""

    def __init__(
        self,
        graph: Graph,
        engine: str = "auto",
        seed: Seed = 0,
        expected: int | None = None,
        machine: Machine | None = None,
    ) -> None:
        """`expected` is how many samples will come, if known: `auto` picks an engine by it."""
        check_engine(engine)
        self.graph = graph
        self._options = engine, seed, expected
        self._machine = machine
        self._pusher: Pusher | None = None
        if machine is None and not graph.unsized and not graph.follows_stamps:
            self._machine = Machine(graph.flatten(), *self._options)

    @property
    def machine(self) -> Machine:
        if self._machine is None and self.graph.unsized:
            raise UsageError(
                "The stream has had no data yet, so the widths of its signals are unknown."
            )
        return self._machine or self._open({})

    @property
    def samples(self) -> int:
        """How many samples it has taken."""
        return self._machine.samples if self._machine else 0

    @property
    def engine(self) -> str:
        return self._machine.engine if self._machine else self._options[0]

    def push(self, /, **values: Any) -> list[Alarm]:
        """Take one sample, with a keyword for each input. Returns the alarms that it raised.

        The keyword `time` gives its stamp, unless an input has that name.
        """
        if "time" not in values or "time" in self.graph.inputs:
            return (self._pusher or self._first_push(values, {})).push(values)
        time = values.pop("time")
        pusher = self._pusher or self._first_push(values, {STAMP: Stamped.every(None)})
        if STAMP in pusher.rows:
            values[STAMP] = seconds([time])
        return pusher.push(values, time)

    def run(
        self,
        data: Any = None,
        *,
        samples: int | None = None,
        record: Record = None,
        columns: Columns | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Take a chunk, as `Graph.run` does. The result has its rows only; sample numbers go on."""
        recording = self.graph.bind(data, samples, columns)
        machine = self._machine or self._open(forms_of(recording))
        values = feed_of(recording, machine.flat)
        recording = with_times(recording, machine.flat, machine.samples)
        patterns = (
            [record] if isinstance(record, str) else ["*"] if record is True else record or []
        )
        trace = machine.run(
            values,
            len(recording) if samples is None else min(samples, len(recording)),
            outputs=record is not False,
            record=machine.flat.matching(patterns) if patterns else (),
            times=recording.times,
            progress=progress,
        )
        return Result(self.graph, trace, recording, machine.engine, machine.seed)

    def __getitem__(self, path: str) -> Any:
        """The latest value of any signal: an output, or a path such as `estimator.covariance`."""
        return self.machine.read(path)

    def save(self, path: Destination) -> None:
        """Write the state to a file for `Graph.resume`. An older file is replaced atomically."""
        from faultgraph.engine.checkpoint import save

        save(self.machine, path)

    def __repr__(self) -> str:
        return f"<Stream of {self.graph.name} after {self.samples} samples>"

    def _open(self, forms: Mapping[str, Form]) -> Machine:
        self._machine = Machine(self.graph.flatten(forms), *self._options)
        return self._machine

    def _first_push(self, values: Mapping[str, Any], stamps: dict[str, Form]) -> Pusher:
        check_names(values, self.graph.inputs)
        forms = {name: Form(as_numbers(name, values[name]).shape) for name in self.graph.unsized}
        self._pusher = Pusher(self._machine or self._open(forms | stamps))
        return self._pusher


class Result:
    """The recorded signals, one row a sample, and the alarms."""

    def __init__(
        self, graph: Graph, trace: Trace, data: Recording, engine: str, seed: Seed
    ) -> None:
        self.graph = graph
        self.trace = trace
        self.data = data
        self.engine = engine
        self.seed = seed
        self.signals: dict[str, Array] = trace.signals
        self.labels: dict[str, Labels] = trace.labels
        """The labels of each signal's elements, such as `y[t-1]`."""
        self.first_sample = trace.first_sample
        self.samples = trace.samples

    @property
    def alarms(self) -> list[Alarm]:
        return self.trace.alarms

    @property
    def episodes(self) -> list[Episode]:
        """Each alarm with its end. A chunk also has those that stood when it began."""
        return self.trace.episodes

    def __getitem__(self, name: str) -> Array:
        if name in self.signals:
            return self.signals[name]
        hint = f"{suggest(name, self.signals)} An inner signal needs record=[{name!r}]."
        raise GraphError(f"The result has no signal '{name}'. {hint}")

    def __contains__(self, name: object) -> bool:
        return name in self.signals

    def __iter__(self) -> Iterator[str]:
        return iter(self.signals)

    def keys(self) -> KeysView[str]:
        """The names of the signals, so that `dict(result)` works."""
        return self.signals.keys()

    def __getstate__(self) -> dict[str, Any]:
        # The alarms are read now, as their reader holds generated classes that do not pickle.
        trace = copy.copy(self.trace)
        vars(trace).update(alarms=self.alarms, episodes=self.episodes, events=[], reader=None)
        return vars(self) | {"trace": trace}

    def to_polars(self) -> pl.DataFrame:
        """A table with `sample`, the data's time if it had any, and a column for each element."""
        from faultgraph.data.frames import to_polars

        return to_polars(*self._table())

    def to_pandas(self) -> Any:
        """The same table for pandas, indexed by the data's time if it had any."""
        from faultgraph.data.frames import to_pandas

        return to_pandas(*self._table())

    def plot(
        self,
        path: Destination | None = None,
        *,
        signals: Sequence[str] | None = None,
        truth: Result | None = None,
    ) -> Figure:
        """Plot the data, the outputs and each statistic against its threshold.

        Args:
            path: A PNG, SVG or PDF file to write.
            signals: Paths or globs of the signals to plot instead.
            truth: The scenario's run that made the data, to show the true parameters and changes.
        """
        from faultgraph.view.plot import plot

        return plot(self, path, signals=signals, truth=truth)

    def report(
        self,
        path: Destination,
        *,
        signals: Sequence[str] | None = None,
        truth: Result | None = None,
    ) -> None:
        """Write one HTML file: the diagram, zoomable plots as in `plot`, and the alarms."""
        from faultgraph.view.report import write_report

        write_report(self, path, signals=signals, truth=truth)

    def _table(self) -> tuple[dict[str, Array], int, Any, str | None, int]:
        return self.signals, self.first_sample, self.data.times, self.data.time_name, self.samples

    def __repr__(self) -> str:
        counts = f"{self.samples} samples, {len(self.alarms)} alarms"
        return (
            f"<Result of {self.graph.name}: {counts}; signals: {', '.join(self.signals) or 'none'}>"
        )
