"""`--plot` and `--report`. A picture needs the whole run, so its rows are kept in memory."""

import shlex
from collections.abc import Mapping
from pathlib import Path

import numpy as np
import polars as pl

from faultgraph.api.graph import Result
from faultgraph.cli.running.plan import Plan
from faultgraph.data.recording import Recording, Times
from faultgraph.engine.machine import Machine
from faultgraph.view.choosing import detector_paths
from faultgraph.view.plot import check_plot, plot
from faultgraph.view.report import check_report, write_report


class Pictures:
    def __init__(self, plan: Plan, files: Mapping[str, Path], machine: Machine) -> None:
        self.plan = plan
        self.plot, self.report = files.get("--plot"), files.get("--report")
        if self.plot:
            check_plot(self.plot)
        if self.report:
            check_report(self.report)
        self.rows: list[Recording] = []
        self._machine = Machine(machine.flat, machine.engine, machine.seed)
        self._machine.buffer[:] = machine.buffer

    def draw(self, arguments: list[str] | None) -> None:
        """Repeat the run from where it began, keeping all that the pictures show."""
        machine, data = self._machine, _joined(self.rows)
        record = [*machine.flat.matching(self.plan.record), *detector_paths(machine.flat)]
        trace = machine.run(data.values, len(data), record=record, times=data.times)
        result = Result(self.plan.graph, trace, data, machine.engine, machine.seed)
        if self.plot:
            plot(result, self.plot)
        if self.report:
            command = None
            if arguments is not None:
                flags = [word for signal in self.plan.record for word in ("--record", signal)]
                flags += ["--engine", machine.engine, "--report", str(self.report)]
                command = shlex.join(["faultgraph", "run", *arguments, *flags])
            write_report(result, self.report, command=command)


def _joined(parts: list[Recording]) -> Recording:
    last = parts[-1]
    values = {port: np.concatenate([part.values[port] for part in parts]) for port in last.values}
    stamps = [part.times.stamps for part in parts if part.times is not None]
    times = Times(pl.concat([part.cast(stamps[-1].dtype) for part in stamps])) if stamps else None
    return Recording(values, sum(map(len, parts)), last.labels, times, last.time_name)
