"""The outcome of a calibration, and the copy of the graph that it writes."""

import math
import textwrap
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from faultgraph.core.durations import format_duration
from faultgraph.core.errors import UsageError
from faultgraph.core.files import Destination, write
from faultgraph.core.wording import one_line
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.edit.defaults import copy_of
from faultgraph.graph.read import catalogue
from faultgraph.study.estimates import Estimate
from faultgraph.study.results import interval, number, percent

MARK = "# Calibrated: "


@dataclass(frozen=True)
class Calibrated:
    """Printing it tells the value, how sure it is, and how it was found."""

    param: str
    value: float
    low: float
    high: float
    """With `low`, the 95 % interval of the value that gives exactly the rate asked for."""
    target: float
    false_alarm_every: Estimate
    """The mean number of samples between false alarms, at `value`."""
    false_alarm_chance: Estimate
    """The chance of at least one within the first `run_length` samples."""
    on: str
    samples: int
    """How many healthy samples the answer rests on."""
    alarm_count: int
    """How many alarms `value` raised in them."""
    run_length: int
    """The scenario's own length, or the recording's."""
    is_extrapolated: bool
    notes: list[str]
    graph: Blueprint = field(compare=False)
    """The chain with the value set."""
    sampling_time: float | None = None
    """In seconds, if known. The counts stay in samples, but it prints times too."""
    tried: dict[float, Estimate] = field(default_factory=dict, compare=False)
    """The spacing of false alarms at each value that the search tried."""
    is_length_asked: bool = False
    """Whether the caller chose `run_length`. Only then is the chance shown."""

    def to_dict(self) -> dict[str, Any]:
        """Everything, as JSON takes it."""
        unlisted = "graph", "tried", "is_length_asked"
        found = {name: each for name, each in vars(self).items() if name not in unlisted}
        return {"graph": self.graph.name, **found} | {
            "false_alarm_every": self.false_alarm_every.to_dict(),
            "false_alarm_chance": self.false_alarm_chance.to_dict(),
        }

    def save(self, path: Destination) -> None:
        """Write the graph's file with its comments, and the params as they were calibrated."""
        check_copy(Path(path))
        on = one_line(Path(self.on).name)
        how = "extrapolated from" if self.is_extrapolated else "on"
        head = f"{MARK}{self.param} for a false alarm every {number(self.target)}, {how} {on}.\n"
        write(path, head + copy_of(self.graph.document, self.graph.recipe.params, path, MARK))

    def __repr__(self) -> str:
        every, chance = self.false_alarm_every, self.false_alarm_chance
        on = "" if self.on == self.graph.name else f" on {self.on}"
        step = self.sampling_time
        is_timed = step and math.isfinite(every.value)
        timed = f", or every {format_duration(every.value * step)}" if step and is_timed else ""
        if step and timed and every.low > 0:
            timed += f"; at worst every {format_duration(every.low * step)}"
        within = f"  chance of one within {self.run_length:,} samples: {percent(chance.value)}"
        lines = [
            f"{self.param} = {self.value:g}  ({number(self.low, 4)} to {number(self.high, 4)})",
            "",
            f"At that value, for {self.graph.name}{on}:",
            f"  a false alarm every {number(every.value)} samples  ({interval(every)}){timed}",
            *[f"{within}  ({interval(chance, percent)})"] * self.is_length_asked,
            f"  {self.alarm_count:,} alarms seen in {self.samples:,} healthy samples",
            "",
            "In brackets are 95% intervals.",
        ]
        return "\n".join(lines + [textwrap.fill(note, 100) for note in self.notes])


def check_copy(path: Path) -> None:
    """Refuse a place for the copy before the work, rather than after it."""
    if path.suffix.lower() not in catalogue.SUFFIXES:
        raise UsageError(f"{path}: the copy is a graph, so its name must end in .yaml.")
    if path.is_dir() or not path.parent.is_dir():
        problem = "is a folder" if path.is_dir() else f"there is no folder '{path.parent}'"
        raise UsageError(f"{path}: {problem}.")
