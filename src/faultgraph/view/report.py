"""A run as one HTML file that opens offline."""

import hashlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.durations import format_duration
from faultgraph.core.errors import import_extra
from faultgraph.core.files import Destination, check_destination, write
from faultgraph.core.wording import counted
from faultgraph.data.time.seconds import elapsed_and_step, forms_of
from faultgraph.engine.alarms import Alarm
from faultgraph.graph.flat import Offsets
from faultgraph.view import provenance
from faultgraph.view.alarm_load import AlarmLoad
from faultgraph.view.diagram import Diagram
from faultgraph.view.gathering import Picture, Run, gather
from faultgraph.view.pages import alarm_table, described, packed, page, table, tag
from faultgraph.view.panels import start_up
from faultgraph.view.thinning import without_infinities
from faultgraph.view.values import as_text

PLOT_BYTES = 6_000_000
"""With base64 and plotly.js, this keeps a report under 15 MB."""
MOST_ALARMS = 2000
MOST_SPANS = 50_000
AROUND_ALARM = 500
"""How many samples on each side of an alarm are kept one by one, if there is room."""


def check_report(path: Destination) -> None:
    """Refuse a path, or tell of a missing extra, before a long run and not after it."""
    check_destination(path, ("html", "htm"))
    for module in ("plotly", "pygraphviz"):
        import_extra(module, "view")


def write_report(
    run: Run,
    path: Destination,
    *,
    signals: Sequence[str] | None = None,
    truth: Run | None = None,
    command: str | None = None,
) -> None:
    """Write the diagram, zoomable plots, the alarms and what is needed to repeat the run."""
    check_report(path)
    graph, picture = run.graph, gather(run, signals, truth)
    plots, thinning = _plots(picture)
    count, first = len(picture.alarms), picture.first_sample
    facts = {"samples": f"{first:,} to {first + picture.samples - 1:,}"}
    facts |= {"engine": run.engine, "seed": as_text(run.seed).strip("[]")}
    for name, values in run.data.values.items():
        digest = hashlib.sha256(values[: picture.samples].tobytes()).hexdigest()
        columns = ", ".join(run.data.labels.get(name, ()))
        facts[f"input {name}"] = f"{columns}{'; ' * bool(columns)}SHA-256 as float64: {digest[:16]}"
    diagram = Diagram(graph, forms=forms_of(run.data))
    timing = elapsed_and_step(run.data)
    lasting = f" over {format_duration(timing[0][picture.samples - 1])}" if timing else ""
    parts = {
        "description": tag("p", graph.description),
        "summary": f"{picture.samples:,} samples{lasting}, {counted(count, 'alarm')}",
        "diagram": provenance.figure(diagram),
        "thinning": thinning,
        "alarms": _alarm_table(picture.alarms),
        "load": _load(run, timing[0] if timing else None) if picture.alarms else "",
        "repeat": provenance.facts(facts, command) + provenance.params(graph),
        "texts": provenance.texts([graph]),
    }
    write(path, page("report", graph.name, ["dom", "plots", "report"], plots, parts))


def _load(run: Run, elapsed: Array | None) -> str:
    trace = run.trace
    load = AlarmLoad(trace.episodes, trace.first_sample, trace.samples, elapsed)
    figures = "".join(tag("dt", k) + tag("dd", v) for k, v in load.figures(trace.alarms).items())
    worst = table(["most frequent", "alarms", "share", "stood for"], load.worst())
    return f'<section id="load"><h2>Load on the operator</h2><dl>{figures}</dl>{worst}</section>'


def _alarm_table(alarms: Sequence[Alarm]) -> str:
    if not alarms:
        return tag("p", "No alarm was raised.")
    hint = "Click a row to zoom to it."
    if len(alarms) > MOST_ALARMS:
        hint += f" These are the first {MOST_ALARMS:,}; a table of alarms holds them all."
    cells = alarm_table(alarms[:MOST_ALARMS])
    return f'<p class="hint">{hint}</p><div class="scroll">{cells}</div>'


def _plots(picture: Picture) -> tuple[dict[str, Any], str]:
    """The data for report.js, and a sentence on how they were thinned, if they were."""
    curves = [curve.values for panel in picture.panels for curve in panel.curves]
    varying, count = sum(not _is_constant(values) for values in curves), picture.samples
    is_exact = count * (8 * varying + 12) <= PLOT_BYTES
    starts, thinning = np.arange(count), ""
    if count * (4 * varying + 12) > PLOT_BYTES:
        alarms = [alarm.sample - picture.first_sample for alarm in picture.alarms]
        starts, width, around = _bins(count, PLOT_BYTES // (8 * varying + 12), alarms)
        thinning = (
            f"To keep the file small, it holds the least and greatest of each {width} samples"
        )
        thinning += f", and every sample within {around} of an alarm." if around else "."

    def points(values: Array) -> dict[str, Any]:
        values = without_infinities(values)
        if _is_constant(values):
            return {"constant": float(values[0])}
        if is_exact:
            return {"low": packed(values)}
        low, high = np.fmin.reduceat(values, starts), np.fmax.reduceat(values, starts)
        # Single precision is enough once the signal is centred and scaled.
        known = low[~np.isnan(low)]
        offset = float(np.median(known)) if known.size else 0.0
        scale = float(np.fmax.reduce(np.abs([low - offset, high - offset]).ravel(), initial=0)) or 1
        ends = {"low": low, "high": high} if thinning else {"low": low}
        stored = {name: packed((rows - offset) / scale, "f4") for name, rows in ends.items()}
        return {"offset": offset, "scale": scale, **stored}

    def marks(samples: Sequence[int | None]) -> dict[str, str]:
        rows = (
            np.array([each for each in samples if each is not None], float) - picture.first_sample
        )
        rows = rows[(rows >= 0) & (rows < count)]
        bins = np.unique(np.searchsorted(starts, rows, "right") - 1)
        return packed(bins[np.unique(bins * 20_000 // len(starts), return_index=True)[1]], "u4")

    times = picture.times
    is_date = times is not None and times.dtype.kind == "M"
    if times is not None and is_date:
        times = (times - np.datetime64(0, "s")) / np.timedelta64(1, "ms")
    places = np.arange(count, dtype=float) + picture.first_sample if times is None else times
    return {
        "panels": [
            described(p, (points(c.values) for c in p.curves), places) for p in picture.panels
        ],
        "spans": packed(places[np.array(picture.spans[:MOST_SPANS], dtype=np.intp)]),
        "starts": packed(starts, "u4"),
        "times": None if times is None else packed(times[starts]),
        "axis": {"title": picture.time_name, "type": "date" if is_date else "linear"},
        "firstSample": picture.first_sample,
        "startUp": 0 if picture.first_sample else start_up(count),
        "alarmSamples": [alarm.sample for alarm in picture.alarms[:MOST_ALARMS]],
        "marks": {
            "alarm": marks([alarm.sample for alarm in picture.alarms]),
            "onset": marks([alarm.onset for alarm in picture.alarms]),
            "true change": marks(picture.changes),
        },
    }, thinning


def _is_constant(values: Array) -> bool:
    return bool(np.isfinite(values[0]) and (values == values[0]).all())


def _bins(samples: int, most: int, alarms: Sequence[int]) -> tuple[Offsets, int, int]:
    """Where each bin starts, the usual width of a bin, and how far from an alarm it is 1."""
    around = min(AROUND_ALARM, (most // 2 // len(alarms) - 2) // 2) if alarms else 0
    around = around if around >= 5 else 0
    near = np.add.outer(alarms, np.arange(-around, around + 2)).ravel() if around else np.zeros(0)
    near = np.unique(np.clip([*near, samples - 1], 0, samples - 1)).astype(np.intp)
    width = -(-samples // (most - len(near)))
    return np.union1d(np.arange(0, samples, width), near), width, around
