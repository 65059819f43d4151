"""A study counts samples. Where it knows their step, it is asked and answers in time too."""

from dataclasses import replace

from faultgraph.core.durations import parse_duration
from faultgraph.core.errors import check_whole
from faultgraph.data.recording import Recording
from faultgraph.data.time.seconds import elapsed_and_step
from faultgraph.graph.blueprint import Blueprint
from faultgraph.runtime.lengths import in_samples, stamped_step


def sampling_time(chain: Blueprint, source: Blueprint | Recording) -> float | None:
    """Seconds a sample, for a chain on a scenario or on a recording."""
    if isinstance(source, Blueprint):
        return chain.stated_step or source.flatten().step
    return chain.stated_step or stamped_step(source)


def length(asked: int | str | None, step: float | None) -> int | None:
    """The argument `samples` as a count, where the step may be known only from the data."""
    count = in_samples("samples", asked, step)
    check_whole(1, samples=count)
    return None if count is None else int(count)


def start_of(recording: Recording, asked: int | str | None, step: float | None) -> Recording:
    """Its first samples. A duration ends on time although rows are lacking, or a fault gets in."""
    start = recording[: length(asked, step)]
    seconds, timing = parse_duration(asked), elapsed_and_step(start)
    if seconds is None or timing is None or timing[1] != step:
        return start
    return start[: int(timing[0].searchsorted(seconds))]


def for_workers(recording: Recording, chain: Blueprint) -> Recording:
    """Without the stamps, unless the chain reads them."""
    return recording if chain.follows_stamps else replace(recording, times=None)
