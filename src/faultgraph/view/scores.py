"""An evaluation as one HTML file that opens offline."""

import math
from functools import partial
from typing import Any

from faultgraph.core.files import Destination, write
from faultgraph.graph.blueprint import Blueprint
from faultgraph.study.benches import SCENARIO_PREFIX
from faultgraph.study.results import COLUMNS, ScoreTable, percent
from faultgraph.study.scenario import suited
from faultgraph.view import provenance
from faultgraph.view.confusion import plot_confusion
from faultgraph.view.diagram import Diagram
from faultgraph.view.pages import image, page, table, tag
from faultgraph.view.panels import COLOURS, DATA_COLOUR
from faultgraph.view.report import check_report
from faultgraph.view.tradeoff import plot_tradeoff

LOGARITHMIC_ABOVE = 100


def write_scores(evaluation: ScoreTable, path: Destination, command: str | None = None) -> None:
    """Write the scores, their plots, each graph's diagram, and what is needed to repeat it all."""
    check_report(path)
    scenario, windows = evaluation.scenario, evaluation.windows
    graphs = [suited(graph, scenario) if scenario else graph for graph in evaluation.graphs]
    graphs += [scenario] if scenario else []
    facts = {"on": evaluation.on, "runs": f"{evaluation.runs:,}"}
    facts |= {"samples": f"{evaluation.samples:,}", "seed": str(evaluation.seed)}
    facts |= {name: f"{value:,} samples" for name, value in windows._asdict().items()}
    parts = {
        "summary": tag("p", evaluation.title),
        "table": table(*evaluation.table()),
        "notes": "".join(tag("p", note) for note in evaluation.notes),
        "tradeoff": _confusion(evaluation) + _tradeoff(evaluation),
        "graphs": "\n".join(_section(graph, evaluation) for graph in graphs),
        "repeat": provenance.facts(facts, command),
        "texts": provenance.texts(graphs),
    }
    title = ", ".join(graph.name for graph in evaluation.graphs)
    write(path, page("scores", title, ["dom", "scores"], _points(evaluation), parts, "report"))


def _section(graph: Blueprint, evaluation: ScoreTable) -> str:
    is_scenario = graph is evaluation.scenario
    swept: dict[str, list[Any]] = {}
    for row in evaluation.rows:
        for name, value in row.params.items():
            # A name that any chain has is the chains', and any other is the scenario's.
            is_chains = any(name in chain.document.params for chain in evaluation.graphs)
            if is_chains != is_scenario and (is_scenario or row.graph == graph.name):
                values = swept.setdefault(name.removeprefix(SCENARIO_PREFIX), [])
                values += [] if value in values else [value]
    heading = tag("h2", f"The scenario {graph.name}" if is_scenario else graph.name)
    body = provenance.figure(Diagram(graph)) + provenance.params(graph, swept)
    return f"<section>{heading}{tag('p', graph.description)}{body}</section>"


def _points(evaluation: ScoreTable) -> dict[str, Any]:
    """The data for scores.js: each measure's value and bounds in each row, or None."""
    rows, measures = evaluation.rows, []
    for name, (title, show) in COLUMNS.items():
        factor = 100 if show is percent else 1
        points = [
            [factor * x if math.isfinite(x) else None for x in getattr(row, name) or [math.nan] * 3]
            for row in rows
        ]
        if any(point[0] is not None for point in points):
            values = [point[0] for point in points if point[0] is not None]
            is_logarithmic = factor == 1 and 0 < LOGARITHMIC_ABOVE * min(values) < max(values)
            title += " (%)" if factor == 100 else ""
            measures.append({"title": title, "isLogarithmic": is_logarithmic, "points": points})
    names = [graph.name for graph in evaluation.graphs]
    colours = [
        DATA_COLOUR if row.is_oracle else COLOURS[names.index(row.graph) % len(COLOURS)]
        for row in rows
    ]
    return {"labels": [row.label for row in rows], "colours": colours, "measures": measures}


def _tradeoff(evaluation: ScoreTable) -> str:
    if not any(row.params and row.detected and row.false_alarm_rate for row in evaluation.rows):
        return ""
    picture = image(partial(plot_tradeoff, evaluation), "Delay against the rate of false alarms")
    return f"<section><h2>What the sweep trades</h2>{picture}</section>"


def _confusion(evaluation: ScoreTable) -> str:
    if not any(row.confusion for row in evaluation.rows):
        return ""
    picture = image(
        partial(plot_confusion, evaluation), "The true changes against their alarms' kinds"
    )
    return f"<section><h2>How the changes were named</h2>{picture}</section>"
