"""A study counts samples. Where it knows their step, it is asked and answers in time too."""

from dataclasses import replace
from typing import Any

from faultgraph.core.durations import parse_duration
from faultgraph.core.errors import UsageError
from faultgraph.core.wording import keyword
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import forms_of
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.build.timing import stated_step
from faultgraph.graph.expressions.measures import whole_samples
from faultgraph.graph.flat import STAMP
from faultgraph.graph.mistakes import Mistakes


def sampling_time(chain: Blueprint, source: Blueprint | Recording) -> float | None:
    """Seconds a sample, for a chain on a scenario or on a recording."""
    stated = stated_step(chain.document, chain.recipe.params, Mistakes())
    if isinstance(source, Blueprint):
        return stated or source.flatten().step
    return stated or getattr(forms_of(source).get(STAMP), "step", None)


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


def for_workers(recording: Recording, chain: Blueprint) -> Recording:
    """Without the stamps, unless the chain reads them."""
    return recording if chain.follows_stamps else replace(recording, times=None)


def run_length(graph: Blueprint, samples: Any) -> Any:
    """The argument `samples` as a count. A duration goes by the step that the graph states."""
    step = stated_step(graph.document, graph.recipe.params, Mistakes())
    return in_samples("samples", samples, step, advice="Give")
