"""The three routines of the typed form that take a stretch of calm samples."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass

from faultgraph.core.block.base import is_ours
from faultgraph.engine.calm.algebra import Algebra, Quantity, in_order, reached
from faultgraph.engine.calm.recurrence import simplest
from faultgraph.engine.calm.schedule import scheduled
from faultgraph.engine.calm.tallies import Tallies
from faultgraph.engine.translate.arithmetic import ZERO, OutsideSubset, literal
from faultgraph.engine.translate.form import (
    FAULT,
    NUMBER,
    Assign,
    Branch,
    Conditional,
    Literal,
    Load,
    Member,
    Operation,
    Return,
    Routine,
    Statement,
    Typed,
    Variable,
    Write,
)
from faultgraph.graph.flat import FlatGraph

BUFFER, CELLS = Member("buffer"), Member("cells")
"""The machine's, and a copy with room for the tallies."""
MOST_CELLS = 750
"""A wider graph has too few registers: `rls_mswd` would gain a tenth, for seconds of compiling."""
MOST_IN_BRANCHES = 1 / 3
"""Of the work. With more, as in `online_lasso`, to jump over a side beats working out both."""


@dataclass
class Stretch:
    """The caller puts each sample's inputs into `CELLS`, and finds its outputs there."""

    cells: int
    begin: Routine
    """Fills the copy, and gives up if the buffer is not as the others assume."""
    turn: Routine
    """Any sample but the last. It leaves out what no later sample reads."""
    finish: Routine
    """The last. It gives up unless all were calm, and else writes the buffer."""


def stretch_of(flat: FlatGraph) -> Stretch | None:
    """None if the graph does not suit, or would gain nothing."""
    # A user's block might have been edited since its full loop was made.
    if len(flat.initial) > MOST_CELLS or not all(is_ours(node.block) for node in flat.own_nodes):
        return None
    try:
        recurrence = simplest(flat)
    except OutsideSubset:
        return None
    algebra, tallies = recurrence.algebra, Tallies(recurrence)
    outputs = {i: recurrence.cells[i] for i in recurrence.outputs}
    ends = recurrence.after | {i: recurrence.cells[i] for i in recurrence.fed}
    turn = {i: recurrence.after[i] for i in sorted(recurrence.carried())} | tallies.after
    if _share_in_branches(turn.values()) > MOST_IN_BRANCHES:
        return None
    turn |= outputs
    used = reached([*turn.values(), *ends.values(), tallies.has_failed])
    read = {int(each.value): each for each in in_order(used) if each.operator == "cell"}
    differences = [_differ(algebra, algebra.cell(i), x) for i, x in recurrence.assumed.items()]
    is_unfit = algebra.any_of([*differences, tallies.must_fail])
    return Stretch(
        len(recurrence.cells) + len(tallies.after),
        _routine("begin", BUFFER, is_unfit, {CELLS: read | tallies.initial}),
        _routine("turn", CELLS, algebra.false, {CELLS: turn}),
        _routine("finish", CELLS, tallies.has_failed, {BUFFER: ends, CELLS: outputs}),
    )


def _share_in_branches(results: Collection[Quantity]) -> float:
    """Of their operations, those that only one side or the other of some choice needs."""
    surely = reached(results, lambda x: x.operands[: 1 if x.operator == "choice" else None])
    operations = [each for each in reached(results) if each.operands]
    return sum(each not in surely for each in operations) / len(operations)


def _differ(algebra: Algebra, *pair: Quantity) -> Quantity:
    """In any bit, so in the sign of a zero too."""
    signs = (algebra.operation("copysign", NUMBER, algebra.literal(1.0), each) for each in pair)
    return algebra.any_of([algebra.test("!=", *pair), algebra.test("!=", *signs)])


def _routine(
    name: str, source: Member, trouble: Quantity, writes: Mapping[Member, Mapping[int, Quantity]]
) -> Routine:
    def named(each: Quantity) -> Typed:
        return Literal(each.value, each.kind) if each.is_known else variable(each)

    def variable(each: Quantity) -> Variable:
        return Variable(f"q{each.age}", each.kind)

    def value(each: Quantity) -> Typed:
        operands = (*map(named, each.operands),)
        if each.operator == "cell":
            return Load(source, literal(each.value))
        if each.operator == "choice":
            return Conditional(operands[0], operands[1], operands[2], each.kind)
        return Operation(each.operator, operands, each.kind)

    needed = reached([trouble, *(x for cells in writes.values() for x in cells.values())])
    body: list[Statement] = [
        Assign(variable(x), value(x)) for x in scheduled(needed) if not x.is_known
    ]
    body.append(Branch(named(trouble), [Write(FAULT, ZERO, literal(1.0)), Return(())], [], True))
    for memory, cells in writes.items():
        body += (Write(memory, literal(i), named(x)) for i, x in cells.items())
    members = BUFFER, CELLS
    return Routine(name, "", (FAULT,), (), body, members, frozenset((*writes, FAULT)), False, False)
