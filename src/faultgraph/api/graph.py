"""The objects that users hold: a graph, and a stream that runs it."""

from __future__ import annotations

import os
import warnings
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from faultgraph.api.results import Record, Result, record_patterns
from faultgraph.core.errors import FaultgraphWarning, UsageError
from faultgraph.core.files import Destination, write
from faultgraph.core.wording import keyword
from faultgraph.data.binding import recording_for
from faultgraph.data.columns import Selectors
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import forms_of, seconds
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.choice import check_engine
from faultgraph.engine.fits import Notice
from faultgraph.engine.machine import Machine, Progress
from faultgraph.engine.noise import Seed
from faultgraph.engine.pusher import Pusher, as_numbers, check_names
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.flat import STAMP, Stamped
from faultgraph.runtime.lengths import rows_and_length
from faultgraph.runtime.runner import Runner

if TYPE_CHECKING:
    from faultgraph.api.running import Results, Watch
    from faultgraph.view.diagram import Diagram, Expand


def load(graph: str | os.PathLike[str] | Mapping[str, Any], /, **params: Any) -> Graph:
    """Load and check a shipped graph by name, a file by path, or a dict. Keywords set params.

    Args:
        graph: A shipped name, the path of a YAML file, or a dict with the same sections.
        params: Values for the graph's params.

    Examples:
        >>> fg.load("rls_cusum", threshold=12).params["threshold"]
        12
    """
    return Graph.open(graph, params)


class Graph(Blueprint):
    """A checked graph, as `load` gives it. It holds no state, so it can be run many times.

    Examples:
        >>> graph = fg.load({"inputs": ["y"], "alarms": {"high": "y > 2"}})
        >>> [alarm.sample for alarm in graph.run({"y": [0, 3, 3, 0, 5]}).alarms]
        [1, 4]
    """

    def run(
        self,
        data: Any = None,
        *,
        samples: int | str | None = None,
        seed: Seed = 0,
        engine: str = "auto",
        record: Record = None,
        columns: Selectors | None = None,
        **options: Any,
    ) -> Result:
        """Run one stream, from the initial state unless a `state` file is given.

        Args:
            data: A dict of arrays, a pandas or polars frame, a path, or another run's result.
                A scenario takes none.
            samples: A count or a duration. By default all the data, or a scenario's length.
            seed: Fixes the numbers that noise blocks draw.
            engine: "compiled", "interpreted", or "auto" for whichever should finish first.
            record: Paths or globs of inner signals to keep beside the outputs.
                `False` keeps nothing but the alarms.
            columns: The column for each input, where their names differ.
            options: The flags of `faultgraph run`, such as `state`, `output` or `separator`.
        """
        if options:
            from faultgraph.api.running import make_plan, results_of

            for name in options.keys() & {"by", "each", "jobs", "scheduler", "follow"}:
                raise UsageError(f"{keyword(name)} is for `run_many` or `watch`, and not `run`.")
            options |= {"samples": samples, "seed": seed, "engine": engine, "record": record}
            plan = make_plan(self, data, options | {"columns": columns})
            if len(plan.tables) > 1:
                raise UsageError("Several files are several streams: use `run_many`.")
            plan.is_single = True
            [result] = results_of(plan, keeps_signals=record is not False).values()
            return result
        if isinstance(samples, str):
            recording, count = rows_and_length(self, data, samples, columns)
        else:
            recording, count = self.bind(data, samples, columns), samples
        stream = Stream(self, engine, seed, len(recording) if count is None else count)
        result = stream.run(recording, samples=count, record=record)
        stream._tell([*stream.runner.advice(recording), *stream.runner.remarks()])
        return result

    def run_many(self, data: Any, *, record: Record = None, **options: Any) -> Results:
        """Run a fleet, and return a result for each stream's name.

        Args:
            data: A path, a glob, a list of them, or a frame.
            record: As for `run`.
            options: The flags of `faultgraph run`. `by` names the column of assets and `each` the
                columns to run apart; `jobs` or `scheduler` shares the streams out.

        A stream that fails is left out with a warning, and `errors` says why.
        """
        from faultgraph.api.running import make_plan, results_of

        plan = make_plan(self, data, options | {"record": record})
        return results_of(plan, keeps_signals=record is not False)

    def watch(self, data: Any = None, **options: Any) -> Watch:
        """Iterate over the alarms of a source as they come, in constant memory.

        Args:
            data: As for `run_many`, or `-` for standard input.
            options: The flags of `faultgraph run`, such as `follow`, `state`, `output` or `by`.

        To leave the loop ends the run with its files whole. With a `state`, the next run begins
        with the alarms that had been raised and not yet given out.
        """
        from faultgraph.api.running import Watch, make_plan

        for name in options.keys() & {"jobs", "scheduler"}:
            raise UsageError(f"{keyword(name)} is for `run_many`, and not `watch`.")
        return Watch(make_plan(self, data, options))

    def start(self, *, engine: str = "auto", seed: Seed = 0) -> Stream:
        """A stream in the initial state, to be fed a sample or a chunk at a time."""
        return Stream(self, engine, seed)

    def resume(self, path: Destination, *, engine: str = "auto") -> Stream:
        """A stream that goes on from a state file, as `Stream.save` writes it.

        Shipped chains and parts go on as the version that the state was saved with.
        """
        from faultgraph.engine import checkpoint

        runner = Runner.open(self, None, engine, saved=checkpoint.load(path))
        return Stream(self.open(runner.graph), machine=runner.machine)

    def save(self, path: Destination) -> None:
        """Write it as a graph file, with its params as the defaults and its comments kept."""
        from faultgraph.graph.edit.defaults import copy_of

        write(path, copy_of(self.document, self.recipe.params, path))

    def export(
        self,
        path: Destination,
        *,
        inputs: Mapping[str, int] | None = None,
        state: Destination | None = None,
        main: bool = False,
        precision: str = "double",
    ) -> list[str]:
        """Write it as C (a .c file and its .h) or as an FMU. Returns the files' paths.

        Args:
            inputs: The width of each vector input.
            state: A state file to start from, such as that of a trained monitor.
            main: Add a program that reads rows of inputs and prints alarms.
            precision: "double" or "single".
        """
        from faultgraph.engine.export.writing import export

        return export(self, path, inputs or {}, state, main, precision)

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
        self, data: Any, samples: int | None = None, columns: Selectors | None = None
    ) -> Recording:
        """The data as arrays for the inputs. For a scenario, only a number of rows."""
        return recording_for(self, data, samples, columns)


class Stream:
    """A graph in mid-run, as `Graph.start` or `Graph.resume` gives it.

    However the samples are split between calls, the numbers are the same.

    Examples:
        >>> graph = fg.load({"inputs": ["y"], "alarms": {"high": "y > 2"}})
        >>> stream = graph.start(engine="interpreted")
        >>> stream.push(y=0)
        []
        >>> stream.save("high.state")
        >>> graph.resume("high.state", engine="interpreted").push(y=3)[0].sample
        1
    """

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
        self.notes: list[str] = []
        """What the blocks' fits have found so far."""
        self._runner = None if machine is None else Runner(graph, machine)
        self._pusher: Pusher | None = None
        if machine is None and not graph.unsized and not graph.follows_stamps:
            self._open({})

    @property
    def runner(self) -> Runner:
        if self._runner or not self.graph.unsized:
            return self._runner or self._open({})
        if "vector" in self.graph.inputs.values():
            raise UsageError(
                "The stream has had no data yet, so the widths of its signals are unknown."
            )
        # It is not kept, since the first data may yet bring vectors.
        return Runner.open(self.graph, {}, *self._options)

    @property
    def machine(self) -> Machine:
        return self.runner.machine

    @property
    def samples(self) -> int:
        """How many samples it has taken."""
        return self.machine.samples if self._runner else 0

    @property
    def engine(self) -> str:
        return self.machine.engine if self._runner else self._options[0]

    def push(self, /, **values: Any) -> list[Alarm]:
        """Take one sample, with a keyword for each input. Returns the alarms that it raised.

        The keyword `time` gives its stamp, unless an input has that name.
        """
        time = None
        if "time" not in values or "time" in self.graph.inputs:
            pusher = self._pusher or self._first_push(values, {})
        else:
            time = values.pop("time")
            pusher = self._pusher or self._first_push(values, {STAMP: Stamped.every(None)})
            if STAMP in pusher.rows:
                values[STAMP] = seconds([time])
        alarms = pusher.push(values, time)
        if pusher.machine.notices:
            self._tell(pusher.machine.take_notices())
        return alarms

    def run(
        self,
        data: Any = None,
        *,
        samples: int | None = None,
        record: Record = None,
        columns: Selectors | None = None,
        progress: Progress | None = None,
    ) -> Result:
        """Take a chunk, as `Graph.run` does. The result has its rows only; sample numbers go on."""
        recording = self.graph.bind(data, samples, columns)
        runner = self._runner or self._open(forms_of(recording))
        machine, patterns = runner.machine, record_patterns(record)
        batch = runner.run(
            recording,
            len(recording) if samples is None else min(samples, len(recording)),
            outputs=record is not False,
            record=machine.flat.matching(patterns) if patterns else (),
            progress=progress,
        )
        self._tell(
            [*batch.notices, *(FaultgraphWarning(each.warning) for each in runner.creations())]
        )
        return Result(self.graph, batch, batch.rows, machine.engine, machine.seed)

    def _tell(self, notices: Iterable[Notice]) -> None:
        for notice in notices:
            if isinstance(notice, str):
                self.notes.append(notice)
            else:
                warnings.warn(notice, stacklevel=3)

    def __getitem__(self, path: str) -> Any:
        """The latest value of any signal: an output, or a path such as `estimator.covariance`."""
        return self.machine.read(path)

    def save(self, path: Destination) -> None:
        """Write the state to a file for `Graph.resume`. An older file is replaced atomically."""
        from faultgraph.engine.checkpoint import save

        save(self.machine, path)

    def __repr__(self) -> str:
        return f"<Stream of {self.graph.name} after {self.samples} samples>"

    def _open(self, forms: Mapping[str, Form]) -> Runner:
        self._runner = Runner.open(self.graph, forms, *self._options)
        return self._runner

    def _first_push(self, values: Mapping[str, Any], stamps: dict[str, Form]) -> Pusher:
        check_names(values, self.graph.inputs)
        forms = {name: Form(as_numbers(name, values[name]).shape) for name in self.graph.unsized}
        self._pusher = Pusher((self._runner or self._open(forms | stamps)).machine)
        return self._pusher
