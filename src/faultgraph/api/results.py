"""The result of a run."""

from __future__ import annotations

import copy
from collections.abc import Iterator, KeysView, Sequence
from typing import TYPE_CHECKING, Any

from faultgraph.core.block import Array, Labels
from faultgraph.core.errors import GraphError, suggest
from faultgraph.core.files import Destination
from faultgraph.data.frames import SignalFrame
from faultgraph.data.recording import Recording
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.episodes import Episode
from faultgraph.engine.machine import Trace
from faultgraph.engine.noise import Seed

if TYPE_CHECKING:
    import polars as pl
    from matplotlib.figure import Figure

Record = str | Sequence[str] | bool | None


def record_patterns(record: Record) -> Sequence[str]:
    return [record] if isinstance(record, str) else ["*"] if record is True else record or []


class Result:
    """The recorded signals, one row a sample, and the alarms.

    Examples:
        >>> result = fg.load("zheng_jumps").run(samples=50)
        >>> result["y"].shape, result.to_polars().columns
        ((50,), ['sample', 'u', 'y'])
    """

    def __init__(self, graph: Any, trace: Trace, data: Recording, engine: str, seed: Seed) -> None:
        self.graph = graph
        self.trace = trace
        self.data = data
        self.engine = engine
        self.seed = seed
        self.signals: dict[str, Array] = trace.signals
        self.labels: dict[str, Labels] = trace.labels
        """The labels of each signal's elements, such as `y[t-1]`."""
        self.first_sample = trace.first_sample
        self.samples = trace.samples

    @property
    def alarms(self) -> list[Alarm]:
        return self.trace.alarms

    @property
    def episodes(self) -> list[Episode]:
        """Each alarm with its end. A chunk also has those that stood when it began."""
        return self.trace.episodes

    @property
    def notes(self) -> list[str]:
        """What the blocks' fits found, such as the model that they chose."""
        return [notice for notice in self.trace.notices if isinstance(notice, str)]

    def __getitem__(self, name: str) -> Array:
        if name in self.signals:
            return self.signals[name]
        hint = f"{suggest(name, self.signals)} An inner signal needs record=[{name!r}]."
        raise GraphError(f"The result has no signal '{name}'. {hint}")

    def __contains__(self, name: object) -> bool:
        return name in self.signals

    def __iter__(self) -> Iterator[str]:
        return iter(self.signals)

    def keys(self) -> KeysView[str]:
        """The names of the signals, so that `dict(result)` works."""
        return self.signals.keys()

    def __getstate__(self) -> dict[str, Any]:
        # The alarms are read now, as their reader holds generated classes that do not pickle.
        trace = copy.copy(self.trace)
        vars(trace).update(
            alarms=self.alarms, episodes=self.episodes, events=[], reader=None, calendar=None
        )
        return vars(self) | {"trace": trace}

    def to_polars(self) -> pl.DataFrame:
        """A table with `sample`, the data's time if it had any, and a column for each element."""
        return self._frame().to_polars()

    def to_pandas(self) -> Any:
        """The same table for pandas, indexed by the data's time if it had any."""
        return self._frame().to_pandas()

    def plot(
        self,
        path: Destination | None = None,
        *,
        signals: Sequence[str] | None = None,
        truth: Result | None = None,
    ) -> Figure:
        """Plot the data, the outputs and each statistic against its threshold.

        Args:
            path: A PNG, SVG or PDF file to write.
            signals: Paths or globs of the signals to plot instead.
            truth: The scenario's run that made the data, to show the true parameters and changes.
        """
        from faultgraph.view.plot import plot

        return plot(self, path, signals=signals, truth=truth)

    def report(
        self,
        path: Destination,
        *,
        signals: Sequence[str] | None = None,
        truth: Result | None = None,
    ) -> None:
        """Write one HTML file: the diagram, zoomable plots as in `plot`, and the alarms."""
        from faultgraph.view.report import write_report

        write_report(self, path, signals=signals, truth=truth)

    def _frame(self) -> SignalFrame:
        data = self.data
        return SignalFrame(
            self.signals, self.first_sample, data.times, data.time_name, self.samples
        )

    def _repr_html_(self) -> str:
        from faultgraph.view.notebook import show_run

        return show_run(self)

    def __repr__(self) -> str:
        counts = f"{self.samples} samples, {len(self.alarms)} alarms"
        return (
            f"<Result of {self.graph.name}: {counts}; signals: {', '.join(self.signals) or 'none'}>"
        )
