"""Arguments that are a number of samples or a duration."""

from typing import Any

from faultgraph.core.durations import parse_duration
from faultgraph.core.errors import UsageError
from faultgraph.core.wording import keyword
from faultgraph.data.binding import recording_for
from faultgraph.data.columns import Selectors
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import forms_of
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.measures import whole_samples
from faultgraph.graph.flat import STAMP


def in_samples(
    name: str, value: Any, step: float | None, advice: str = "Use data with time stamps, or give"
) -> Any:
    """An argument that may be a duration, as a count. Anything else is left to be checked."""
    if (seconds := parse_duration(value)) is None:
        return value
    if step is None:
        raise UsageError(
            f"{keyword(name, value)} needs the time between samples, which is unknown. "
            f"{advice} {keyword('params', {'sampling_time': '1s'})}."
        )
    return int(whole_samples(seconds, step))


def stamped_step(rows: Recording) -> float | None:
    """The usual seconds between their time stamps."""
    return getattr(forms_of(rows).get(STAMP), "step", None)


def waits_for_stamps(graph: Blueprint, samples: Any) -> bool:
    """Whether `samples` is a duration that only the data can turn into a count."""
    return parse_duration(samples) is not None and bool(graph.inputs) and not graph.stated_step


def run_length(graph: Blueprint, samples: Any) -> Any:
    """The argument `samples` as a count, by the step that the graph states."""
    return in_samples("samples", samples, graph.stated_step, advice="Give")


def rows_and_length(
    graph: Blueprint, data: Any, samples: Any, columns: Selectors | None
) -> tuple[Recording, int | None]:
    """The data as a graph's inputs, and the argument `samples` as a count."""
    if waits_for_stamps(graph, samples):
        rows = recording_for(graph, data, None, columns)
        return rows, in_samples("samples", samples, stamped_step(rows))
    count = run_length(graph, samples)
    return recording_for(graph, data, count, columns), count
