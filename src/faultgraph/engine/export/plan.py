"""What is exported: a flat graph, the state that it starts from, and the params that stay free."""

from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from faultgraph.core.block import Array
from faultgraph.core.errors import FaultgraphError, UsageError
from faultgraph.core.wording import keyword
from faultgraph.engine.choice import structure_of
from faultgraph.engine.fits import due_slot
from faultgraph.engine.translate.arithmetic import OutsideSubset
from faultgraph.engine.translate.form import Member, Routine
from faultgraph.engine.translate.routines import instance_of, translate
from faultgraph.graph.blueprint import Blueprint
from faultgraph.graph.flat import STAMP, FlatGraph, Node, Slot

Flatten = Callable[[Blueprint], FlatGraph]


@dataclass
class ExportPlan:
    graph: Blueprint
    flat: FlatGraph
    buffer: Array
    steps: dict[Node, Routine]
    free: dict[str, list[Slot]]
    """The params that can be set on the device, and the constants that hold each."""
    absent: set[Slot]
    """The inputs that are always missing: optional ones, and the stamps."""

    def reset_of(self, node: Node) -> Slot | None:
        return None if node.reset in self.absent else node.reset

    @property
    def numbers(self) -> dict[str, Array]:
        """The value of each numeric param."""
        return numeric_params(self.graph)


def plan_export(
    graph: Blueprint, flatten: Flatten, named: Collection[str], buffer: Array | None = None
) -> ExportPlan:
    """An optional input is kept if it is `named`. `buffer` is a saved state's.

    Raises `UsageError` with all that cannot be exported.
    """
    flat = flatten(graph)
    start = flat.initial if buffer is None else buffer
    steps: dict[Node, Routine] = {}
    problems = {
        name: f"the input {name} holds words. Give the graph a number in its place."
        for name in sorted(flat.text_inputs)
    }
    for node in flat.nodes:
        try:
            steps[node] = translate(instance_of(node, is_exported=True))
            problem = _problem(node, steps[node], flat.initial, start, buffer is not None)
        except OutsideSubset as error:
            problem = f"has a step outside the subset.\n  {error}"
        if problem:
            problems.setdefault(problem, f"{node.path} ({node.block.type_name}) {problem}")
    problems |= {
        slot.name: f"{slot.name} is kept only for a fit, so {reader} cannot read it on a device."
        for reader, slot in _readings(flat, steps)
        if slot.root.declared.for_fit
    }
    if problems:
        raise UsageError("\n- ".join([f"{flat.name} cannot be exported:", *problems.values()]))
    free = {
        name: slots
        for name, value in numeric_params(graph).items()
        if (slots := _slots_of(name, value, graph, flatten))
    }
    absent = {
        slot
        for name, slot in flat.inputs.items()
        if name == STAMP or (graph.inputs[name] == "optional" and name not in named)
    }
    return ExportPlan(graph, flat, start, steps, free, absent)


def _readings(flat: FlatGraph, steps: dict[Node, Routine]) -> Iterator[tuple[str, Slot]]:
    yield from ((f"the output {name}", slot) for name, slot in flat.outputs.items())
    for node, step in steps.items():
        yield from ((node.path, node.slots[member.name]) for member in step.members)


def _problem(node: Node, step: Routine, initial: Array, buffer: Array, is_saved: bool) -> str:
    if node.slots_of("noise"):
        return "draws random numbers. Make them an input of the graph."
    if not due_slot(node):
        return ""
    # What only a fit writes tells whether there has been one.
    fitted = [
        slot.cells
        for name, slot in node.slots_of("output", "state").items()
        if Member(name) not in step.written and not node.block.fields[name].for_fit
    ]
    if not is_saved:
        return (
            "is fitted in Python, which a device does not have. Run the graph on healthy data "
            f"with {keyword('state')}, and export from that file."
        )
    if fitted and all(np.array_equal(buffer[x], initial[x], equal_nan=True) for x in fitted):
        return "has not been fitted in this state. Run the graph on more data first."
    return ""


def numeric_params(graph: Blueprint) -> dict[str, Array]:
    def is_numeric(value: Any) -> bool:
        if isinstance(value, list | tuple | np.ndarray):
            return (
                np.ndim(np.array(value, object)) == 1
                and len(value) > 0
                and all(map(is_number, value))
            )
        return is_number(value)

    def is_number(value: Any) -> bool:
        return isinstance(value, int | float | np.number) and not isinstance(value, bool)

    params = graph.params.items()
    return {name: np.array(value, np.float64) for name, value in params if is_numeric(value)}


def _slots_of(name: str, value: Array, graph: Blueprint, flatten: Flatten) -> list[Slot]:
    """The constants that hold a param, if other values of it change those and nothing else.

    So a param is not free if it fixes a size, or if anything is worked out from it on load.
    """
    flat = flatten(graph)

    def holding(buffer: Array, wanted: Array) -> list[Slot]:
        return [
            slot
            for slot in flat.slots
            if slot.role == "constant" and slot.size and wanted.size in (1, slot.size)
            if (buffer[slot.cells] == wanted).all()
        ]

    candidates, found = holding(flat.initial, value), None
    near = np.where(value == np.round(value), value + 1, 0.625 * value)
    for trial in (near, 4 * value + 3, 0 * value) if candidates else ():
        if np.array_equal(trial, value):
            continue
        try:
            other = flatten(graph.with_params(**{name: trial.tolist()}))
        except FaultgraphError:
            continue  # the value is out of range
        if structure_of(other) != structure_of(flat):
            return []
        slots = [slot for slot in holding(other.initial, trial) if slot in candidates]
        expected = flat.initial.copy()
        for slot in slots:
            expected[slot.cells] = trial
        if not np.array_equal(other.initial, expected, equal_nan=True) or found not in (
            None,
            slots,
        ):
            return []
        found = slots
    return found or []
