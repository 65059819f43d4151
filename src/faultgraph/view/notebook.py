"""Results as a notebook shows them: a headline, a table and a plot, in plain HTML."""

from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from faultgraph.core.block import Array
from faultgraph.core.errors import UsageError
from faultgraph.core.wording import counted
from faultgraph.segment.result import Segmented
from faultgraph.study.calibrated import Calibrated
from faultgraph.study.results import ScoreTable, interval, number, percent
from faultgraph.view.calibration_curve import plot_calibration
from faultgraph.view.gathering import Run
from faultgraph.view.pages import alarm_table, image, table, tag
from faultgraph.view.plot import plot

MOST_ROWS = 20

Plot = Callable[[Path], Figure]


def show_run(run: Run) -> str:
    """Its alarms; or if there are none, the range of each signal."""
    trace, alarms = run.trace, run.trace.alarms
    title = f"{run.graph.name}: {trace.samples:,} samples, {counted(len(alarms), 'alarm')}"
    notes = [notice for notice in trace.notices if isinstance(notice, str)]
    if alarms:
        cells, notes = alarm_table(alarms[:MOST_ROWS]), [*_rest(len(alarms)), *notes]
    else:
        rows = [
            [name, " × ".join(map(str, values.shape)), *_range(values)]
            for name, values in list(trace.signals.items())[:MOST_ROWS]
        ]
        cells = table(["signal", "shape", "least", "greatest"], rows)
        notes = [*_rest(len(trace.signals)), *notes]
    return _shown(title, cells, notes, partial(plot, run), "The signals of the run")


def show_scores(scores: ScoreTable, draw: Plot) -> str:
    legend = "In brackets are 95% intervals." + " Times are in samples." * (
        not scores.sampling_time
    )
    return _shown(scores.title, table(*scores.table()), [legend, *scores.notes], draw, "The scores")


def show_calibration(found: Calibrated) -> str:
    every, chance = found.false_alarm_every, found.false_alarm_chance
    within = f"chance of one within {found.run_length:,} samples"
    rows = [
        [found.param, f"{found.value:g}", f"{number(found.low, 4)} to {number(found.high, 4)}"],
        ["samples between false alarms", number(every.value), interval(every)],
    ]
    if found.is_length_asked:
        rows.append([within, percent(chance.value), interval(chance, percent)])
    seen = f"{counted(found.alarm_count, 'alarm')} in {found.samples:,} healthy samples"
    title, cells = f"{found.graph.name} on {found.on}: {seen}", table(["", "value", "95%"], rows)
    return _shown(title, cells, found.notes, partial(plot_calibration, found), "The values tried")


def show_segments(found: Segmented, draw: Plot) -> str:
    header, *rows = found.cells(MOST_ROWS)
    notes = [*_rest(len(found.segments)), *found.notes]
    return _shown(found.headline(), table(header, rows), notes, draw, "The data and their fit")


def _shown(title: str, cells: str, notes: Iterable[str], draw: Plot, alt: str) -> str:
    parts = [f"<p>{tag('b', title)}</p>", cells, *(tag("p", note) for note in notes)]
    with suppress(UsageError):  # there is nothing to plot
        parts.append(image(draw, alt))
    # These classes keep a notebook from reading a user's dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _range(values: Array) -> list[str]:
    known = values[~np.isnan(values)]
    return [f"{known.min():.4g}", f"{known.max():.4g}"] if known.size else ["", ""]


def _rest(rows: int) -> list[str]:
    return [f"… and {rows - MOST_ROWS:,} more."] * (rows > MOST_ROWS)
