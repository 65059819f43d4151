"""The data that run through a graph while it is built: those of a file, or of a scenario."""

from __future__ import annotations

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial

from faultgraph.core.errors import DataError, UsageError
from faultgraph.data.binding import bind
from faultgraph.data.columns import Columns, without_unit
from faultgraph.data.recording import Recording
from faultgraph.debug.debugger import Debugger
from faultgraph.engine.noise import Seed
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.edit.entries import free_name
from faultgraph.view.gathering import Actual

Inputs = Mapping[str, str]


@dataclass
class Supply:
    name: str = ""
    read: Callable[[Inputs, Mapping[str, str]], Recording] | None = None
    """Gives the data for some inputs, with a column chosen for some of them."""
    columns: Mapping[str, str] = field(default_factory=dict)
    """The kind of input that each column could feed."""
    selectors: Mapping[str, str] = field(default_factory=dict)
    arguments: Callable[[Mapping[str, str]], list[str]] | None = None
    """Gives the words by which a command reads the same file, with some columns chosen."""
    changes: list[int] | None = None
    """The samples of the true changes, if it is a scenario."""

    @classmethod
    def of_scenario(
        cls, scenario: Blueprint, samples: int | None, seed: Seed, selectors: Mapping[str, str]
    ) -> Supply:
        if scenario.inputs:
            raise UsageError(f"{scenario.name} has inputs, so it is no scenario. Name a data file.")
        run = Debugger(scenario, samples=samples, seed=seed)
        signals = run.histories([*run.flat.outputs])
        kinds = {name: "scalar" if rows.ndim == 1 else "vector" for name, rows in signals.items()}
        times = {} if run.data.times is None else {"time": run.data.times.stamps}
        changes = Actual.of(scenario, seed, run.samples).changes
        return cls(scenario.name, partial(bind, times | signals), kinds, selectors, changes=changes)

    def __post_init__(self) -> None:
        self._table = Columns(self.name, [*self.columns], [*self.columns])
        self._latest: tuple[Inputs, Recording] | None = None
        self.offered: dict[str, str] = {}
        """For each column, a name that an input can have."""
        for column in self.columns:
            wish = column if column.isidentifier() else _as_name(column)
            self.offered[free_name(wish, self.offered)] = column

    def chosen(self, inputs: Inputs) -> dict[str, str]:
        """The columns that `run` would have to be told, as their names do not say."""
        told = {
            name: column
            for name, column in self.offered.items()
            if name in inputs and name != column and not self._is_named(name)
        }
        return told | {name: column for name, column in self.selectors.items() if name in inputs}

    def unbound(self, inputs: Inputs) -> list[str]:
        """The inputs that no column is meant for."""
        known = {*self.selectors, *self.offered}
        return [name for name in inputs if name not in known and not self._is_named(name)]

    def recording(self, inputs: Inputs) -> Recording:
        """Read again only when the inputs change."""
        assert self.read is not None
        if self._latest is None or self._latest[0] != inputs:
            self._latest = dict(inputs), self.read(inputs, self.chosen(inputs))
        return self._latest[1]

    def _is_named(self, name: str) -> bool:
        try:
            return bool(self._table.find(name) or self._table.elements(name))
        except DataError:  # it could be any of several
            return False


def _as_name(column: str) -> str:
    words = re.sub(r"\W+", "_", without_unit(column)).strip("_")
    names = (words, f"x_{words}", "x")
    return next(name for name in names if name.isidentifier())
