"""A study counts samples. Where it knows their step, it is asked and answers in time too."""

from dataclasses import replace
from typing import Any

from faultgraph.core.durations import parse_duration
from faultgraph.core.errors import UsageError, check_whole
from faultgraph.core.wording import keyword
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import forms_of
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.measures import whole_samples
from faultgraph.graph.flat import STAMP


def sampling_time(chain: Blueprint, source: Blueprint | Recording) -> float | None:
    """Seconds a sample, for a chain on a scenario or on a recording."""
    if isinstance(source, Blueprint):
        return chain.stated_step or source.flatten().step
    return chain.stated_step or getattr(forms_of(source).get(STAMP), "step", None)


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


def length(asked: int | str | None, step: float | None) -> int | None:
    """The argument `samples` as a count, where the step may be known only from the data."""
    count = in_samples("samples", asked, step)
    check_whole(1, samples=count)
    return None if count is None else int(count)


def for_workers(recording: Recording, chain: Blueprint) -> Recording:
    """Without the stamps, unless the chain reads them."""
    return recording if chain.follows_stamps else replace(recording, times=None)


def run_length(graph: Blueprint, samples: Any) -> Any:
    """The argument `samples` as a count. A duration goes by the step that the graph states."""
    return in_samples("samples", samples, graph.stated_step, advice="Give")
