"""Picks an engine for a piece of work, and keeps the programs that this process has made."""

from __future__ import annotations

import sys
import warnings
from collections.abc import Hashable
from dataclasses import dataclass
from typing import TYPE_CHECKING
from weakref import WeakKeyDictionary

from faultgraph.core.block.base import is_ours
from faultgraph.core.errors import FaultgraphWarning, check_name
from faultgraph.engine.channels import fed_slots
from faultgraph.graph.flat import FlatGraph, Slot

if TYPE_CHECKING:
    from faultgraph.engine.native.program import Code, Program

ENGINES = ("auto", "compiled", "interpreted")

# Rough costs in seconds. They only decide which engine is likely to finish first.
TRANSLATE = 0.25
COMPILE_PER_CHARACTER = 3e-6
COMPILE_PER_FOREIGN_STEP = 3.0
INTERPRET_PER_NODE = 2e-6
INTERPRET_PER_CELL = 0.5e-6


@dataclass
class _Work:
    """What has been done for the graphs of one structure."""

    program: Program | None = None
    is_refused: bool = False
    interpreted_seconds: float = 0.0
    """Many short runs add up, so they are counted together."""


_by_structure: dict[Hashable, _Work] = {}
_by_graph: WeakKeyDictionary[FlatGraph, _Work] = WeakKeyDictionary()


def check_engine(engine: str) -> None:
    check_name("engine", engine, ENGINES)


def choose_program(flat: FlatGraph, engine: str, samples: int | None) -> Program | None:
    """A linked program, or None to interpret. With `samples` None the work has no end."""
    check_engine(engine)
    if engine == "interpreted":
        return None
    if (work := _by_graph.get(flat)) is None:
        work = _by_graph[flat] = _by_structure.setdefault(structure_of(flat), _Work())
    if work.program and work.program.drive:
        return work.program
    budget = float("inf")
    if engine == "auto" and samples is not None:
        per_sample = INTERPRET_PER_NODE * len(flat.nodes) + INTERPRET_PER_CELL * len(flat.initial)
        budget = work.interpreted_seconds = work.interpreted_seconds + samples * per_sample
    if engine == "auto" and (work.is_refused or budget < TRANSLATE):
        return None
    from faultgraph.engine.banks.program import BankProgram
    from faultgraph.engine.native.foreign import CompileError

    program = work.program = work.program or BankProgram(flat)
    cost = COMPILE_PER_FOREIGN_STEP * len({instance for instance, _ in program.foreign})
    if not program.cached:
        cost += COMPILE_PER_CHARACTER * len(program.text)
    if budget < cost:
        return None
    try:
        link(program, flat.name, is_long=cost > 1)
    except CompileError as error:
        if engine == "compiled":
            raise
        work.is_refused = True
        message = f"{error}\n{flat.name} runs on the interpreted engine instead, which is slower."
        warnings.warn(message, FaultgraphWarning, stacklevel=2)
        return None
    return program


def structure_of(flat: FlatGraph) -> Hashable:
    """All that shapes a program. Numeric params do not, since it reads them from the buffer."""

    def where(slot: Slot | None) -> object:
        return slot and (slot.offset, slot.size, slot.event, slot.root.offset, slot.root.role)

    nodes = tuple(
        (
            node.block,
            *node.shapes.items(),
            *node.variants.items(),
            *map(where, (*node.slots.values(), node.enable, node.reset)),
        )
        for node in flat.nodes
    )
    ends = (
        *fed_slots(flat),
        None,
        *flat.outputs.values(),
        None,
        *(tap.fired for tap in flat.alarms),
    )
    versions: tuple[Hashable, ...] = ()
    if own := dict.fromkeys(node.block for node in flat.nodes if not is_ours(node.block)):
        from faultgraph.engine.native.foreign import ingredients

        versions = tuple(map(ingredients, own))
    return nodes, tuple(map(where, ends)), versions


def link(program: Code, name: str, is_long: bool) -> None:
    is_shown = is_long and sys.stderr is not None and sys.stderr.isatty()
    if is_shown:
        print(f"Compiling {name}...", end="", file=sys.stderr, flush=True)
    try:
        program.link()
    finally:
        if is_shown:
            print("\r\x1b[K", end="", file=sys.stderr, flush=True)
