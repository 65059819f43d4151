"""Runs calm steps on quantities. Loops are unrolled, and both sides of a branch are taken."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile
from operator import is_
from typing import NamedTuple

from faultgraph.engine.calm.algebra import Algebra, Quantity
from faultgraph.engine.translate.arithmetic import OutsideSubset
from faultgraph.engine.translate.form import (
    FAULT,
    WHOLE,
    Address,
    Assign,
    Branch,
    Call,
    Conditional,
    Count,
    Invoke,
    Jump,
    Literal,
    Load,
    Lookup,
    Member,
    Memory,
    Operation,
    Repeat,
    Return,
    Routine,
    Statement,
    Typed,
    Variable,
    Write,
)

MOST_STATEMENTS = 5000
"""That are run. It ends a loop which only the data would end."""


@dataclass
class _Way:
    """One way through the branches, and what it has written."""

    flags: tuple[Quantity, ...]
    """It is taken if all hold."""
    values: dict[int | str, Quantity]
    """Of cells by offset, and of variables and results by their `_Frame.name`."""


class _Place(NamedTuple):
    table: Lookup | None
    """None for the buffer."""
    start: int


@dataclass
class _Frame:
    places: Mapping[Memory, _Place]
    depth: int = 0
    left: dict[str, list[_Way]] = field(default_factory=dict)
    """The ways that have left by each of break, continue and return."""

    def name(self, variable: str | int) -> str:
        return f"{self.depth} {variable}"


class Unroller:
    """Raises `OutsideSubset` at an index or a count of turns that depends on the data."""

    def __init__(self, algebra: Algebra, cells: Sequence[Quantity]) -> None:
        self.algebra, self.cells = algebra, list(cells)
        self.troubles: list[Quantity] = []
        """The flags at which a step gives up."""
        self._statements = 0

    def step(self, routine: Routine, offsets: Mapping[str, int]) -> None:
        places: dict[Memory, _Place] = {Member(k): _Place(None, at) for k, at in offsets.items()}
        way = self._routine(routine, _Way((), {}), _Frame(places))
        if way is None:
            raise OutsideSubset("a step that is never calm")
        for key, value in way.values.items():
            if isinstance(key, int):
                self.cells[key] = value

    def _routine(self, routine: Routine, way: _Way, frame: _Frame) -> _Way | None:
        return self._joined(self._block(routine.body, way, frame), frame.left.pop("return", []))

    def _block(self, body: Sequence[Statement], way: _Way | None, frame: _Frame) -> _Way | None:
        """Returns the way that reaches its end, if any does."""
        for statement in body:
            way = way and self._statement(statement, way, frame)
        return way

    def _statement(self, statement: Statement, way: _Way, frame: _Frame) -> _Way | None:
        self._statements += 1
        if self._statements > MOST_STATEMENTS:
            raise OutsideSubset("so many statements")
        match statement:
            case Assign(variable, value):
                way.values[frame.name(variable.name)] = self._value(value, way, frame)
            case Write(memory) if memory == FAULT:
                self.troubles.append(self.algebra.all_of(way.flags))
                return None
            case Write(memory, index, value):
                place = self._place(memory, index, way, frame)
                way.values[place.start] = self._value(value, way, frame)
            case Invoke(routine, arguments, variables):
                after, results = self._call(routine, arguments, way, frame)
                if after:
                    names = (frame.name(each.name) for each in variables)
                    after.values.update(zip(names, results, strict=True))
                return after
            case Branch():
                return self._branch(statement, way, frame)
            case Count() | Repeat():
                return self._loop(statement, way, frame)
            case Jump(word):
                frame.left.setdefault(word, []).append(way)
                return None
            case Return(values):
                for i, value in enumerate(values):
                    way.values[frame.name(i)] = self._value(value, way, frame)
                frame.left.setdefault("return", []).append(way)
                return None
        return way

    def _branch(self, branch: Branch, way: _Way, frame: _Frame) -> _Way | None:
        flag = self._value(branch.condition, way, frame)
        if branch.gives_up:
            self.troubles.append(self.algebra.all_of([*way.flags, flag]))
            return None if flag is self.algebra.true else way
        if flag.is_known:
            return self._block(branch.then if flag.value else branch.otherwise, way, frame)
        then, otherwise = (
            self._block(body, _Way((*way.flags, side), dict(way.values)), frame)
            for side, body in ((flag, branch.then), (self.algebra.negated(flag), branch.otherwise))
        )
        return self._joined(otherwise, [then] if then else [])

    def _loop(self, loop: Count | Repeat, first: _Way, frame: _Frame) -> _Way | None:
        outer = {word: frame.left.pop(word, []) for word in ("break", "continue")}
        way: _Way | None = first
        if isinstance(loop, Count):
            ends = (self._known(x, first, frame) for x in (loop.start, loop.stop, loop.stride))
            turns = iter(range(*ends))
        while way:
            if isinstance(loop, Repeat):
                if not self._known(loop.condition, way, frame):
                    break
            elif (turn := next(turns, None)) is None:
                break
            else:
                way.values[frame.name(loop.counter.name)] = self.algebra.literal(turn, WHOLE)
            way = self._joined(self._block(loop.body, way, frame), frame.left.pop("continue", []))
        way = self._joined(way, frame.left.pop("break", []))
        frame.left |= outer
        return way

    def _joined(self, way: _Way | None, earlier: Sequence[_Way]) -> _Way | None:
        algebra = self.algebra
        for other in reversed(earlier):
            if way is None:
                way = other
                continue
            shared = len([*takewhile(bool, map(is_, way.flags, other.flags))])
            own, theirs = (algebra.all_of(each.flags[shared:]) for each in (way, other))
            values = other.values | way.values
            for key, value in values.items():
                # A variable that one way has not set is not read after that way.
                before = self.cells[key] if isinstance(key, int) else value
                sides = other.values.get(key, before), way.values.get(key, before)
                values[key] = algebra.choice(theirs, *sides)
            either = algebra.any_of([own, theirs])
            way = _Way(way.flags[:shared] + (either,) * (not either.is_known), values)
        return way

    def _call(
        self, routine: Routine, arguments: Sequence[Typed], way: _Way, frame: _Frame
    ) -> tuple[_Way | None, list[Quantity]]:
        places: dict[Memory, _Place] = {each: frame.places[each] for each in routine.members}
        inner = _Frame(places, frame.depth + 1)
        given: dict[int | str, Quantity] = {}
        for formal, each in zip(routine.parameters, arguments, strict=True):
            if isinstance(formal, Variable):
                given[inner.name(formal.name)] = self._value(each, way, frame)
            elif isinstance(each, Address) and formal != FAULT:
                places[formal] = self._place(each.memory, each.index, way, frame)
        after = self._routine(routine, _Way(way.flags, way.values | given), inner)
        if after is None:
            return None, []
        results = [after.values[inner.name(i)] for i in range(len(routine.results))]
        own = inner.name("")
        after.values = {k: x for k, x in after.values.items() if not str(k).startswith(own)}
        return after, results

    def _place(self, memory: Memory, index: Typed, way: _Way, frame: _Frame) -> _Place:
        table, start = _Place(memory, 0) if isinstance(memory, Lookup) else frame.places[memory]
        start += self._known(index, way, frame)
        if not 0 <= start < len(table.values if table else self.cells):
            raise OutsideSubset("an index that only a branch keeps within its array")
        return _Place(table, start)

    def _known(self, value: Typed, way: _Way, frame: _Frame) -> int:
        found = self._value(value, way, frame)
        if not found.is_known:
            raise OutsideSubset("an index or a count that is not known")
        return int(found.value)

    def _value(self, value: Typed, way: _Way, frame: _Frame) -> Quantity:
        algebra = self.algebra
        match value:
            case Literal():
                return algebra.literal(value.value, value.kind)
            case Variable(name) if frame.name(name) in way.values:
                return way.values[frame.name(name)]
            case Load(memory) if memory == FAULT:
                return algebra.literal(0.0)
            case Load(memory, index):
                table, at = self._place(memory, index, way, frame)
                return algebra.literal(table.values[at]) if table else self._read(at, way)
            case Operation(name, operands, kind) if name != "before":
                return algebra.operation(
                    name, kind, *(self._value(x, way, frame) for x in operands)
                )
            case Conditional(condition, then, otherwise):
                flag = self._value(condition, way, frame)
                if flag.is_known:
                    return self._value(then if flag.value else otherwise, way, frame)
                return algebra.choice(
                    flag, *(self._value(x, way, frame) for x in (then, otherwise))
                )
            case Call(routine, arguments):
                return self._call(routine, arguments, way, frame)[1][0]
        raise OutsideSubset("an address, or a variable that has no value")

    def _read(self, offset: int, way: _Way) -> Quantity:
        return way.values.get(offset) or self.cells[offset]
