"""The outcome of an evaluation: plain numbers, and their table."""

import math
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

from faultgraph.core.durations import format_duration
from faultgraph.core.errors import UsageError, suggest
from faultgraph.graph.blueprint import Blueprint
from faultgraph.study.confusion import Confusion
from faultgraph.study.estimates import Estimate
from faultgraph.study.scoring import Windows

MOST_MATRICES = 12


def number(value: float, digits: int = 3) -> str:
    """A number to a few significant digits, with thousands set apart."""
    if not math.isfinite(value) or value == 0:
        return f"{value:g}"
    if not 1e-4 <= abs(value) < 1e9:
        return f"{value:.{digits - 1}e}"
    rounded = float(f"{value:.{digits}g}")
    return f"{rounded:,.{max(0, digits - 1 - math.floor(math.log10(abs(rounded))))}f}"


def percent(value: float) -> str:
    """Only none and all are shown as 0% and 100%."""
    if value in (0, 1):
        return f"{value:.0%}"
    return f"{min(value, 0.999):.1%}" if value >= 0.001 else f"{number(100 * value, 1)}%"


def interval(estimate: Estimate, show: Callable[[float], str] = number) -> str:
    if math.isnan(estimate.low) or estimate.low == estimate.high:
        return ""
    if math.isinf(estimate.high):
        return f"at least {show(estimate.low)}"
    low, high = show(estimate.low), show(estimate.high)
    return f"{low.removesuffix(re.sub('^[^ %]*', '', high))}-{high}"


COLUMNS: dict[str, tuple[str, Callable[[float], str]]] = {
    "detected": ("detected", percent),
    "delay": ("delay", number),
    "false_alarm_every": ("false alarm every", number),
    "false_alarm_chance": ("chance per run", percent),
    "isolated": ("isolated", percent),
    "named": ("named", percent),
    "onset_error": ("onset error", number),
    "mse": ("parameter MSE", number),
}
TIMES = ("delay", "false_alarm_every", "onset_error")


@dataclass(frozen=True)
class Scores:
    """The scores of one chain at one point of a sweep. A measure that does not apply is None.

    Examples:
        >>> [row] = fg.evaluate("rls_cusum", "zheng_jumps", runs=20, oracle=False).rows
        >>> row.delay.value < 5, row.named
        (True, None)
    """

    graph: str
    params: dict[str, Any] = field(default_factory=dict)
    """The swept values."""
    is_oracle: bool = False
    detected: Estimate | None = None
    """The share of changes that were followed by an alarm in time."""
    delay: Estimate | None = None
    """Samples from a detected change to its first alarm."""
    false_alarm_rate: Estimate | None = None
    """False alarms per healthy sample."""
    false_alarm_chance: Estimate | None = None
    """The share of runs with a false alarm."""
    isolated: Estimate | None = None
    """The share of detections whose first alarm names the true branches and no others."""
    onset_error: Estimate | None = None
    """The distance in samples from the first alarm's onset to the change."""
    mse: Estimate | None = None
    """The squared error of theta, summed over the parameters and averaged over the samples."""
    named: Estimate | None = None
    """The share of detections whose first alarm has the change's name as its `kind`."""
    confusion: Confusion | None = None

    @property
    def false_alarm_every(self) -> Estimate | None:
        """The mean number of healthy samples between false alarms."""
        return self.false_alarm_rate.inverse() if self.false_alarm_rate else None

    @property
    def label(self) -> str:
        name = f"oracle of {self.graph}" if self.is_oracle else self.graph
        return " ".join([name, *(f"{key}={value}" for key, value in self.params.items())])

    def to_dict(self) -> dict[str, Any]:
        measures = {name: getattr(self, name) for name in (*COLUMNS, "false_alarm_rate")}
        found = {name: each.to_dict() if each else None for name, each in measures.items()}
        found["confusion"] = self.confusion._asdict() if self.confusion else None
        return {"graph": self.graph, "params": self.params, "is_oracle": self.is_oracle} | found


@dataclass(frozen=True)
class ScoreTable:
    """A row for each chain and point of the sweep, then the oracles. It prints as a table."""

    on: str
    runs: int
    samples: int
    seed: int
    windows: Windows
    rows: list[Scores]
    notes: list[str] = field(default_factory=list)
    graphs: list[Blueprint] = field(default_factory=list, compare=False)
    scenario: Blueprint | None = field(default=None, compare=False)
    """Like `graphs`, it has its params set, and the swept ones at their first values."""
    sampling_time: float | None = None
    """In seconds, if known. The table then gives times, but the scores stay in samples."""

    def __getitem__(self, key: int | str) -> Scores:
        """A row by its position or its label."""
        if not isinstance(key, str):
            return self.rows[key]
        rows = {row.label: row for row in self.rows}
        if key not in rows:
            raise UsageError(f"There is no row '{key}'. {suggest(key, rows)}")
        return rows[key]

    def __iter__(self) -> Iterator[Scores]:
        return iter(self.rows)

    def __len__(self) -> int:
        return len(self.rows)

    @property
    def title(self) -> str:
        runs = f"{self.runs:,} runs of " if self.runs > 1 else ""
        return f"{self.on}: {runs}{self.samples:,} samples"

    def table(self) -> tuple[list[str], list[list[str]]]:
        """The header and the cells as text, each with its interval in brackets."""
        header, rows = self._cells()
        return header, [[f"{a} ({b})" if b else a for a, b in row] for row in rows]

    def to_dict(self) -> dict[str, Any]:
        """Everything, as JSON takes it."""
        head = {"on": self.on, "runs": self.runs, "samples": self.samples, "seed": self.seed}
        head |= {"sampling_time": self.sampling_time}
        rows = [row.to_dict() for row in self.rows]
        return head | self.windows._asdict() | {"rows": rows, "notes": self.notes}

    def to_polars(self) -> Any:
        """A frame with a column for each swept param, and for each measure and its bounds."""
        import polars as pl

        records = []
        for row in self.rows:
            record = {"graph": row.graph, "is_oracle": row.is_oracle, **row.params}
            for name in (*COLUMNS, "false_alarm_rate"):
                keys = (name, f"{name}_low", f"{name}_high")
                record |= dict(zip(keys, getattr(row, name) or (None,) * 3, strict=True))
            records.append(record)
        return pl.DataFrame(records, infer_schema_length=None, strict=False)

    def _span(self, samples: float) -> str:
        step = self.sampling_time
        return format_duration(samples * step) if step else number(samples)

    def _cells(self) -> tuple[list[str], list[list[tuple[str, str]]]]:
        shown = {k: v for k, v in COLUMNS.items() if any(getattr(row, k) for row in self.rows)}
        shows = {k: self._span if k in TIMES else show for k, (_, show) in shown.items()}
        rows = [
            [(row.label, ""), *(_cell(getattr(row, k), show) for k, show in shows.items())]
            for row in self.rows
        ]
        return ["chain", *(title for title, _ in shown.values())], rows

    def __repr__(self) -> str:
        header, rows = self._cells()
        titles = [title.rpartition(" ") for title in header]
        lines = [[title[0] for title in titles], [title[2] for title in titles]]
        lines = [line for line in lines if any(line)]
        for row in rows:
            lines += [line for line in map(list, zip(*row, strict=True)) if any(line)]
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        text = [
            "  ".join([line[0].ljust(widths[0]), *map(str.rjust, line[1:], widths[1:])]).rstrip()
            for line in lines
        ]
        legend = "Under each value is its 95% interval."
        legend += "" if self.sampling_time else " Times are in samples."
        if any(row.detected for row in self.rows):
            within = self._span(self.windows.within) if self.sampling_time else self.windows.within
            legend += f" An alarm within {within} detects a change."
        matrices = [
            line
            for row in self.rows[:MOST_MATRICES]
            if row.confusion
            for line in ("", f"How {row.label} named the changes:", *row.confusion.lines())
        ]
        return "\n".join([self.title, "", *text, "", legend, *self.notes, *matrices])


def _cell(estimate: Estimate | None, show: Callable[[float], str]) -> tuple[str, str]:
    if estimate is None:
        return "-", ""
    value = "none seen" if math.isinf(estimate.value) else show(estimate.value)
    return value, interval(estimate, show)
