"""The sizes and constants of a graph's signals, in words for a diagram."""

from collections.abc import Mapping
from contextlib import suppress

from faultgraph.core.errors import GraphError
from faultgraph.debug.expressions import owners
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.expressions.formula import Form
from faultgraph.graph.flat import FlatGraph, Signal

TRIAL_WIDTHS = (11, 13, 14)
"""Without data, a size is found as a function of the inputs' width n by trying these."""


class Sizes:
    def __init__(self, graph: Blueprint, forms: Mapping[str, Form] | None) -> None:
        unsized = graph.unsized
        self.flats: list[FlatGraph] = []
        if flat := graph.with_scalars() if forms is None else graph.flatten(forms):
            self.flats = [flat]
            return
        # A graph that insists on some other width, or on time stamps, is drawn without sizes.
        with suppress(GraphError):
            self.flats = [
                graph.flatten(dict.fromkeys(unsized, Form((width,)))) for width in TRIAL_WIDTHS
            ]

    def has(self, path: str) -> bool:
        return bool(self._signals(path))

    def size(self, path: str) -> str:
        """Such as `3×4` or `2n+1`. A scalar has none."""
        shapes = [signal.offsets.shape for signal in self._signals(path)]
        factors = [_formula(lengths) for lengths in zip(*shapes, strict=False)]
        return factors[0].strip("()") if len(factors) == 1 else "×".join(factors)

    def copies(self, bank: str) -> str:
        counts = []
        for flat in self.flats:
            start = f"{bank}["
            inside = (path.removeprefix(start) for path in flat.signals if path.startswith(start))
            counts.append(len({rest.partition("]")[0] for rest in inside}))
        return _formula(tuple(counts)) if counts and all(counts) else "k"

    def constant(self, path: str) -> float | None:
        """The value of a constant scalar, if it is the same in all its elements and copies."""
        owner, _, key = path.rpartition(".")
        nodes = [node for flat in self.flats for node in flat.nodes if node.path == owner]
        found = list(zip(self.flats, self._signals(path), strict=False))
        # Some constant expressions are left to the run, and have no value before it.
        for flat, signal in found:
            if any(slot.role != "constant" for slot in owners(flat, signal.offsets)):
                return None
        values = {float(x) for flat, signal in found for x in flat.initial[signal.offsets.ravel()]}
        values |= {value for node in nodes if isinstance(value := node.variants.get(key), int)}
        return values.pop() if len(values) == 1 else None

    def _signals(self, path: str) -> list[Signal]:
        found = [
            flat.outputs[path].signal if path in flat.outputs else flat.signals.get(path)
            for flat in self.flats
        ]
        return [signal for signal in found if signal] if all(found) else []


def _formula(lengths: tuple[int, ...]) -> str:
    if len(set(lengths)) == 1:
        return str(lengths[0])
    slope = lengths[2] - lengths[1]
    offset = lengths[1] - slope * TRIAL_WIDTHS[1]
    if slope < 1 or lengths[0] != slope * TRIAL_WIDTHS[0] + offset:
        return "m"
    term = f"{slope}n" if slope > 1 else "n"
    return f"({term}{offset:+})" if offset else term
