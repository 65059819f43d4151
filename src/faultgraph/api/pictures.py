"""The sinks `plot` and `report`. A picture needs the whole run, so its rows are kept in memory."""

from pathlib import Path

from faultgraph.api.results import Result
from faultgraph.data.recording import Recording
from faultgraph.data.stowing import joined
from faultgraph.engine.machine import Machine
from faultgraph.runtime.runner import Batch, Runner
from faultgraph.runtime.sink import Sink, Surroundings
from faultgraph.view.choosing import detector_paths
from faultgraph.view.plot import check_plot, plot
from faultgraph.view.report import check_report, write_report


class PictureSink(Sink):
    def __init__(self, target: Path, surroundings: Surroundings) -> None:
        super().__init__(target, surroundings)
        self.rows: list[Recording] = []
        machine = surroundings.runner.machine
        self._machine = Machine(machine.flat, machine.engine, machine.seed)
        self._machine.buffer[:] = machine.buffer

    def write(self, batch: Batch) -> None:
        self.rows += [batch.rows] if batch.samples else []

    def close(self) -> None:
        """Repeat the run from where it began, keeping all that the picture shows."""
        if self.rows:
            machine, data, graph = self._machine, joined(self.rows), self.surroundings.runner.graph
            record = [*self.surroundings.record, *detector_paths(machine.flat)]
            batch = Runner(graph, machine).run(data, len(data), record=record)
            self.draw(Result(graph, batch, data, machine.engine, machine.seed))

    def draw(self, result: Result) -> None:
        raise NotImplementedError


class PlotSink(PictureSink):
    def __init__(self, target: Path, surroundings: Surroundings) -> None:
        check_plot(target)
        super().__init__(target, surroundings)

    def draw(self, result: Result) -> None:
        plot(result, self.target)


class ReportSink(PictureSink):
    def __init__(self, target: Path, surroundings: Surroundings) -> None:
        check_report(target)
        super().__init__(target, surroundings)

    def draw(self, result: Result) -> None:
        about = self.surroundings
        command = about.repeat.report(about.origin, result.engine, self.target)
        write_report(result, self.target, command=command)
