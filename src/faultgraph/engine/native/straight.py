"""Rewrites a loop over independent elements with no branch, so that it can run as one vector.

Both sides of each `if` are worked out, helpers and inner loops are written in line, and every cell
is stored once, at the end. Each element still takes the very operations that it takes alone.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from faultgraph.engine.native.cells import Cell, cell_at
from faultgraph.engine.native.ir import INSTRUCTIONS
from faultgraph.engine.translate.arithmetic import (
    COMPARISONS,
    FALSE,
    TRUE,
    OutsideSubset,
    binary,
    compare,
    conditional,
    convert,
    literal,
    negate,
)
from faultgraph.engine.translate.form import (
    WHOLE,
    Address,
    ArrayParameter,
    Assign,
    Branch,
    Call,
    Conditional,
    Count,
    Invoke,
    Jump,
    Literal,
    Load,
    Memory,
    Operation,
    Return,
    Routine,
    Statement,
    Typed,
    Variable,
    Write,
    inputs,
    parts,
    statements,
)
from faultgraph.engine.translate.functions import OF_ONE, OF_TWO

MOST_STEPS = 2000
MOST_TURNS = 16
"""Of an inner loop."""
MOST_GUARDED = 200
"""Steps under a condition. With more, the branches that are seldom taken would cost too much."""
_ONE_BY_ONE = {*OF_ONE, *OF_TWO, "before", "%"} - {*INSTRUCTIONS}


class NoRow(Exception):
    """The turns must come one by one."""


class StraightLoop(NamedTuple):
    steps: list[Assign]
    """Each is one load, operation or choice."""
    writes: list[Write]
    varying: set[str]
    """The variables that differ between elements."""


@dataclass
class _Route:
    """What is known at some place in the body."""

    names: dict[str, Typed]
    cells: dict[Cell, Write]
    condition: Typed
    """Under which the place is reached, by the elements that have not left earlier."""

    def under(self, condition: Typed) -> "_Route":
        return _Route(dict(self.names), dict(self.cells), condition)


def as_row(loop: Count, length: int, routine: Routine) -> StraightLoop | None:
    """The arrays that the loop writes are taken to overlap no other."""
    try:
        return _Straightener(loop, length, routine).row()
    except (NoRow, OutsideSubset):  # the second, if a whole number folds to over 64 bits
        return None


class _Straightener:
    def __init__(self, loop: Count, length: int, routine: Routine) -> None:
        self.loop, self.length, self.routine = loop, length, routine
        self.counter = loop.counter.name
        self.steps: list[Assign] = []
        self.guarded = 0
        self.varying: set[str] = set()
        self.loaded: dict[Cell, Typed] = {}
        self.used: set[Cell] = set()
        self.written: set[Cell] = set()
        self.outer: set[str] = set()
        """The variables that are read before the body has set them."""
        self.exits: list[list[_Route]] = []
        """The paths that have left the body, and then each helper that is being written."""

    def row(self) -> StraightLoop:
        inside = list(statements(self.loop.body))
        own = {each.variable.name for each in inside if isinstance(each, Assign)}
        own |= {x.name for each in inside if isinstance(each, Invoke) for x in each.results}
        writes = list(self.scope(self.loop.body, _Route({}, {}, TRUE)).cells.values())
        for one, other in product(self.written, self.used):
            if one.memory == other.memory and not self.are_independent(one, other):
                raise NoRow
        if own:
            skipped = set(map(id, inside))
            others = [each for each in statements(self.routine.body) if id(each) not in skipped]
            read = _names([value for each in others for value in inputs(each)])
            if own & (read | self.outer):
                raise NoRow
        return StraightLoop(self.steps, writes, self.varying)

    def are_independent(self, written: Cell, used: Cell) -> bool:
        """Whether no turn can see through one what another turn has put in the other."""
        if written.stays(self.counter) and used.stays(self.counter):  # a work array
            return not (used in self.loaded and written.may_be(used))
        return written.keeps_step(used, self.counter, self.length)

    def scope(self, body: Sequence[Statement], path: _Route) -> _Route:
        """What holds after a body that elements may leave early."""
        self.exits.append([])
        last = self.block(body, path)
        exits = self.exits.pop()
        if not (last or exits):
            raise NoRow
        last = last or exits.pop()
        for earlier in reversed(exits):
            last = self.merged(earlier.condition, earlier, last)
        return last

    def block(self, body: Sequence[Statement], path: _Route) -> _Route | None:
        """None if every element leaves."""
        is_helper = len(self.exits) > 1
        for each in body:
            match each:
                case Assign(variable, value):
                    path.names[variable.name] = self.value(value, path)
                case Write(memory, index, value):
                    stored = self.value(value, path)
                    write = Write(*self.place(memory, index, path), stored)
                    path.cells[cell := cell_at(write.memory, write.index)] = write
                    self.written.add(cell)
                case Invoke(routine, arguments, results):
                    values = self.call(routine, arguments, path)
                    path.names |= {x.name: y for x, y in zip(results, values, strict=False)}
                case Branch():
                    if not (after := self.branch(each, path)):
                        return None
                    path = after
                case Count():
                    self.unroll(each, path)
                case Return(values) if is_helper:
                    path.names = {str(i): self.value(x, path) for i, x in enumerate(values)}
                    self.exits[-1].append(path)
                    return None
                case Jump("continue"):
                    path.names = {}
                    self.exits[-1].append(path)
                    return None
                case _:
                    raise NoRow
        return path

    def unroll(self, loop: Count, path: _Route) -> None:
        ends = [self.value(each, path) for each in inputs(loop)]
        numbers = [int(each.value) for each in ends if isinstance(each, Literal)]
        if len(numbers) < 3 or len(range(*numbers)) > MOST_TURNS:
            raise NoRow
        if any(isinstance(each, Jump | Return) for each in statements(loop.body)):
            raise NoRow
        for number in range(*numbers):
            path.names[loop.counter.name] = literal(number)
            after = self.block(loop.body, path)
            assert after
            path.names, path.cells = after.names, after.cells

    def branch(self, branch: Branch, path: _Route) -> _Route | None:
        flag = self.value(branch.condition, path)
        if isinstance(flag, Literal):
            return self.block(branch.then if flag.value else branch.otherwise, path)
        then = self.block(branch.then, self.narrowed(path, flag))
        otherwise = self.block(branch.otherwise, self.narrowed(path, negate(flag)))
        after = self.merged(flag, then, otherwise) if then and otherwise else then or otherwise
        return after and after.under(path.condition)

    def narrowed(self, path: _Route, flag: Typed) -> _Route:
        return path.under(self.choose(path.condition, self.let(flag), FALSE))

    def merged(self, flag: Typed, then: _Route, otherwise: _Route) -> _Route:
        after = _Route({}, {}, TRUE)
        for name, value in then.names.items():
            if name in otherwise.names:
                after.names[name] = self.choose(flag, value, otherwise.names[name])
        for cell, write in (then.cells | otherwise.cells).items():
            sides = (self.read(write.memory, write.index, side) for side in (then, otherwise))
            after.cells[cell] = replace(write, value=self.choose(flag, *sides))
        return after

    def call(self, routine: Routine, arguments: Sequence[Typed], path: _Route) -> list[Typed]:
        if routine.is_seldom:
            raise NoRow
        pairs = zip(routine.parameters, arguments, strict=True)
        given = {each.name: self.value(argument, path) for each, argument in pairs}
        after = self.scope(routine.body, _Route(given, dict(path.cells), path.condition))
        path.cells = after.cells
        return [after.names[str(i)] for i in range(len(routine.results))]

    def value(self, value: Typed, path: _Route) -> Typed:
        match value:
            case Variable(name) if name in path.names:
                return path.names[name]
            case Variable(name):
                if len(self.exits) > 1:
                    raise NoRow
                self.outer.add(name)
            case Address(memory, index):
                return Address(*self.located(memory, index, path))
            case Load(memory, index):
                return self.read(*self.place(memory, index, path), path)
            case Operation(name, operands, kind):
                if name in _ONE_BY_ONE or (name == "/" and kind == WHOLE):
                    raise NoRow
                done = _folded(value, [self.value(each, path) for each in operands])
                if kind == WHOLE and not self.varies(done):
                    return done  # an index stays a formula, by which its cell is known
                self.guarded += self.is_guarded(path)
                return self.let(done)
            case Conditional(condition, then, otherwise):
                flag = self.value(condition, path)
                if isinstance(flag, Literal):
                    return self.value(then if flag.value else otherwise, path)
                first = self.value(then, self.narrowed(path, flag))
                second = self.value(otherwise, self.narrowed(path, negate(flag)))
                return self.choose(flag, first, second)
            case Call(routine, arguments):
                return self.call(routine, arguments, path)[0]
        return value

    def located(self, memory: Memory, index: Typed, path: _Route) -> tuple[Memory, Typed]:
        """An array that a helper was given is a part of one of the loop's."""
        index = self.value(index, path)
        given = path.names.get(memory.name)
        if isinstance(given, Address) and isinstance(memory, ArrayParameter):
            return given.memory, binary("+", given.index, index)
        return memory, index

    def place(self, memory: Memory, index: Typed, path: _Route) -> tuple[Memory, Typed]:
        memory, index = self.located(memory, index, path)
        cell = cell_at(memory, index)
        names = _names([index])
        if self.varies(index):
            raise NoRow
        if self.is_guarded(path) and names - {self.counter} and cell not in self.used:
            raise NoRow  # the condition may be what keeps the index within its array
        if any(cell.may_be(each) for each in self.written - {cell}):
            raise NoRow  # the stores are put off until the end
        self.used.add(cell)
        return memory, index

    def is_guarded(self, path: _Route) -> bool:
        return path.condition != TRUE or any(self.exits)

    def read(self, memory: Memory, index: Typed, path: _Route) -> Typed:
        cell = cell_at(memory, index)
        if cell in path.cells:
            return path.cells[cell].value
        if cell not in self.loaded:
            self.loaded[cell] = self.named(Load(memory, index), not cell.stays(self.counter))
        return self.loaded[cell]

    def choose(self, flag: Typed, then: Typed, otherwise: Typed) -> Typed:
        if then is otherwise:
            return then
        if isinstance(then, Address):
            raise NoRow
        return self.let(conditional(flag, then, otherwise))

    def let(self, value: Typed) -> Typed:
        if isinstance(value, Literal | Variable):
            return value
        if self.counter in _names([value]):
            raise NoRow
        return self.named(value, self.varies(value))

    def named(self, value: Typed, varies: bool) -> Variable:
        if len(self.steps) == MOST_STEPS or self.guarded > MOST_GUARDED:
            raise NoRow
        variable = Variable(f"(row {len(self.steps)})", value.kind)
        self.steps.append(Assign(variable, value))
        if varies:
            self.varying.add(variable.name)
        return variable

    def varies(self, value: Typed) -> bool:
        return not self.varying.isdisjoint(_names([value]))


def _folded(value: Operation, operands: list[Typed]) -> Typed:
    """With other operands. The counter of an inner loop is now known, and so is what it decides."""
    name = value.operator
    if all(isinstance(each, Literal) for each in operands):
        if name in COMPARISONS:
            return compare(name, *operands)
        if name in ("+", "-", "*"):
            return binary(name, *operands)
        if name == "convert":
            return convert(operands[0], value.kind)
    return replace(value, operands=tuple(operands))


def _names(values: Sequence[Typed]) -> set[str]:
    return {each.name for each in parts(values) if isinstance(each, Variable)}
