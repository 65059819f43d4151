"""The outcome of an identification, and the chain that it writes."""

import re
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from faultgraph.core.block import Array
from faultgraph.core.errors import UsageError
from faultgraph.core.files import Destination, write
from faultgraph.core.wording import one_line
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.edit.defaults import copy_of

FOUND = ("na", "nb", "delay", "intercept")
MARK = "# Identified: "
_SIGNALS = re.compile(r"type: arx_model, y: y, u: u,")


@dataclass(frozen=True)
class Identified:
    """Printing it tells the model and how well it fits."""

    na: int
    nb: int
    delay: int | list[int]
    """A list, with one for each input, only if they differ."""
    intercept: bool
    fit: float
    """In percent, of a simulation from u alone, on rows that were not fitted. 0 is the mean's."""
    prediction_fit: float
    """The same for the prediction one sample ahead."""
    noise: float
    """The standard deviation of that prediction's error."""
    inputs: list[str]
    gains: list[float | None]
    """For each input: how far y moves in the end, for a step of 1. None if that is unknown."""
    theta: dict[str, float]
    """The parameters, by their labels."""
    is_closed_loop: bool
    samples: int
    notes: list[str]
    measured: Array = field(compare=False)
    simulated: Array = field(compare=False)
    levels: list[float] = field(compare=False)
    """Of each input and then y, if a chain must subtract them."""

    @property
    def params(self) -> dict[str, Any]:
        """What to set in a chain, as in `fg.load("rls_glr", **found.params)`."""
        return {name: getattr(self, name) for name in FOUND}

    def to_dict(self) -> dict[str, Any]:
        """All but the signals, as JSON takes it."""
        left_out = ("measured", "simulated", "levels")
        return {name: value for name, value in vars(self).items() if name not in left_out}

    def save(self, path: Destination, chain: str | Path | Blueprint = "rls_glr") -> None:
        """Write a copy of an ARX chain, with its comments, that has what was found."""
        graph = arx_chain(chain)
        text = copy_of(graph.document, {**graph.recipe.params, **self.params}, path, MARK)
        head = f"{MARK}{', '.join(FOUND)}, from {self.samples:,} samples. Fit {self.fit:.1f}%.\n"
        write(path, head + self._with_levels(text))

    def _with_levels(self, text: str) -> str:
        if not self.levels or not _SIGNALS.search(text) or "\nparams:\n" not in text:
            return text
        *inputs, output = self.levels
        level = inputs if len(inputs) > 1 else inputs[0]
        params = (
            f"  u_level: {{default: {level}, doc: The model is of u less this.}}\n"
            f"  y_level: {{default: {output}, doc: The model is of y less this.}}\n"
        )
        text = _SIGNALS.sub("type: arx_model, y: y - y_level, u: u - u_level,", text)
        return text.replace("\nparams:\n", f"\nparams:\n{params}", 1)

    def __repr__(self) -> str:
        delays = self.delay if isinstance(self.delay, list) else [self.delay] * len(self.inputs)
        loop = ", in closed loop" * self.is_closed_loop
        intercept = str(self.intercept).lower()
        lines = [
            f"na = {self.na}, nb = {self.nb}, delay = {self.delay}, intercept = {intercept}",
            "",
            f"On {self.samples:,} samples{loop}, each by a model that was not fitted to it:",
            f"  fit {self.fit:.1f}%, simulated from the input alone",
            f"  fit {self.prediction_fit:.1f}%, one sample ahead, with errors of {self.noise:.3g}",
        ]
        for name, delay, gain in zip(self.inputs, delays, self.gains, strict=True):
            steady = "steady gain unknown" if gain is None else f"steady gain {gain:.3g}"
            lines.append(f"  {one_line(name)}: delay {delay}, {steady}")
        return "\n".join(lines)


def arx_chain(chain: str | Path | Blueprint) -> Blueprint:
    """The graph, if it can take what is found."""
    graph = Blueprint.open(chain)
    if lacking := [name for name in FOUND if name not in graph.params]:
        raise UsageError(
            f"{graph.name} has no param {', '.join(lacking)}, so it cannot take an ARX model. "
            "Choose a chain such as rls_glr or rls_cusum."
        )
    return graph
