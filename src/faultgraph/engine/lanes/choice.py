"""Decides whether a piece of work is taken in lanes, and keeps the loops made for that."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import TYPE_CHECKING

from faultgraph.engine.choice import COMPILE_PER_CHARACTER, link
from faultgraph.engine.machine import Machine
from faultgraph.graph.flat import FlatGraph

if TYPE_CHECKING:
    from faultgraph.engine.native.program import Code, Program

# Rough costs in seconds, as for the choice of an engine.
PRINT = 0.05
CALM_PER_CELL = 1e-3
SAVED_PER_NODE = 4e-9


@dataclass
class _FleetWork:
    """What has been done for the machines of one program."""

    code: Code | None = None
    is_refused: bool = False
    has_tried_calm: bool = False
    samples: int = 0
    """Those that could have been taken in lanes. Many short jobs add up."""


_by_program: dict[Program, _FleetWork] = defaultdict(_FleetWork)


def choose_lanes(machine: Machine, samples: int, expected: int | None) -> Code | None:
    """The linked loop for a compiled machine's graph, if that suits it and repays its compiling.

    `samples` are at hand, of `expected` in all if that is known.
    """
    assert machine.program is not None
    flat, work = machine.flat, _by_program[machine.program]
    work.samples += samples
    budget = max(work.samples, expected or 0) * SAVED_PER_NODE * len(flat.nodes)
    if not ((work.code and work.code.drive) or _links(work, flat, machine.program, budget)):
        return None
    assert work.code is not None
    if not work.has_tried_calm and budget >= CALM_PER_CELL * len(flat.initial):
        from faultgraph.engine.lanes.loop import CalmLanePrinter

        work.has_tried_calm = True
        work.code.add_calm(CalmLanePrinter.text_for(flat, machine.program.steps))
    return work.code


def _links(work: _FleetWork, flat: FlatGraph, program: Program, budget: float) -> bool:
    if work.is_refused or budget < PRINT:
        return False
    from faultgraph.engine.lanes.loop import lanes_code

    code = work.code = work.code or lanes_code(flat, program.steps)
    if code is None:
        work.is_refused = True
        return False
    cost = 0.0 if code.cached else COMPILE_PER_CHARACTER * len(code.text)
    if budget >= cost:
        link(code, flat.name, is_long=cost > 1)
    return budget >= cost
