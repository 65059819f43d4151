"""Which signals make a useful picture of a run: data, outputs, and statistics with thresholds."""

from collections.abc import Sequence
from typing import Literal, NamedTuple

from faultgraph.graph.describe import wiring
from faultgraph.graph.flat import STAMP, FlatGraph

MOST_INPUTS = 4
MOST_OUTPUTS = 4
MOST_STATISTICS = 4


class Subject(NamedTuple):
    """What one panel shows. The signal and the threshold are paths or expressions."""

    signal: str
    role: Literal["input", "output", "statistic"]
    threshold: str | None = None


def choose(flat: FlatGraph, names: Sequence[str] | None = None) -> list[Subject]:
    """A subject for each of some paths or globs, or by default the most telling ones."""
    if names is not None:
        return [subject_of(path, flat) for path in flat.matching(names)]
    statistics = wiring.statistics(flat)
    limits = [wiring.identity(each.threshold, flat) for each in statistics]
    names = [name for name in flat.outputs if wiring.identity(name, flat) not in limits]
    outputs = [subject_of(name, flat) for name in names]
    inputs = [name for name in flat.inputs if name != STAMP and name not in flat.text_inputs]
    return [
        *[Subject(name, "input") for name in inputs][:MOST_INPUTS],
        *[subject for subject in outputs if subject.role == "output"][:MOST_OUTPUTS],
        *[Subject(signal, "statistic", limit) for signal, limit in statistics][:MOST_STATISTICS],
    ]


def subject_of(text: str, flat: FlatGraph) -> Subject:
    """A signal that is a statistic, under whatever name, brings its threshold."""
    if text in flat.inputs and flat.signal(text).offsets.min() == flat.inputs[text].offset:
        return Subject(text, "input")
    threshold = wiring.threshold_of(text, flat)
    return Subject(text, "statistic" if threshold else "output", threshold)


def detector_paths(flat: FlatGraph) -> list[str]:
    """What a run that cannot be repeated must record for its picture to be whole."""
    paths = (text for each in wiring.statistics(flat)[:MOST_STATISTICS] for text in each)
    return [path for path in paths if wiring.is_path(path, flat) and path not in flat.inputs]
