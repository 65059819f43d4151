"""Which values of a routine may differ from lane to lane, and which assignments need a mask.

All that is read from memory may. A loop's counter, and what is made from it, seldom does: those
stay plain numbers, so that most indices reach the same cell in every lane.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence

from faultgraph.engine.translate.form import (
    FAULT,
    Address,
    ArrayParameter,
    Assign,
    Branch,
    Call,
    Count,
    Invoke,
    Jump,
    Load,
    Repeat,
    Return,
    Routine,
    Statement,
    Typed,
    Variable,
    bodies,
    inputs,
    parts,
    statements,
)

Path = tuple[int, ...]
"""The bodies that a statement lies within, from the outermost, by their `id`."""


class Divergence:
    def __init__(self, routine: Routine, varying: Iterable[str]) -> None:
        """`varying` names the parameters that differ. An array does if its start does."""
        self.varying = set(varying)
        self._homes = _homes(routine)
        self._masked: set[tuple[int, str]] = set()
        self._counters = {
            each.counter.name for each in statements(routine.body) if isinstance(each, Count)
        }
        known = None
        while known != (known := self.varying - self._counters):
            self._walk(routine.body, ())

    def varies(self, *values: Typed) -> bool:
        for part in parts(values):
            match part:
                case Load(memory) if memory != FAULT:
                    return True
                case Variable(name) | Address(ArrayParameter(name)) if name in self.varying:
                    return True
                case Call(routine, given):
                    if routine.members or any(isinstance(each, Address) for each in given):
                        return True
        return False

    def is_masked(self, statement: Statement, variable: Variable) -> bool:
        """Whether a lane that skips this assignment may still read the variable."""
        return (id(statement), variable.name) in self._masked

    def enter(self, loop: Count) -> None:
        """Loops share the names of their counters, so each is judged as its loop begins."""
        self.varying.discard(loop.counter.name)
        if self.varies(loop.start, loop.stride):
            self.varying.add(loop.counter.name)

    def _walk(self, body: Sequence[Statement], partings: tuple[bool, ...]) -> None:
        """`partings` tells for each body around this one whether only some lanes may run it."""
        for each in body:
            for variable in _assigned(each):
                if any(partings[self._homes[variable.name] :]):
                    self._masked.add((id(each), variable.name))
                elif isinstance(each, Assign) and not self.varies(each.value):
                    continue
                self.varying.add(variable.name)
            if inner := bodies(each):
                is_parting = self.varies(*inputs(each))
                if not isinstance(each, Branch):
                    is_parting |= any(isinstance(jump, Jump) for jump in exits(inner[0]))
                if isinstance(each, Count):
                    self.enter(each)
                for part in inner:
                    self._walk(part, (*partings, is_parting))


def exits(body: Sequence[Statement]) -> Iterator[Jump | Return]:
    """The statements by which a lane may leave a body before its end."""
    for each in body:
        if isinstance(each, Jump | Return):
            yield each
        elif isinstance(each, Branch) and each.gives_up:
            continue  # then all lanes leave together
        is_loop = isinstance(each, Count | Repeat)
        for inner in bodies(each):
            yield from (way for way in exits(inner) if not (is_loop and isinstance(way, Jump)))


def _assigned(statement: Statement) -> tuple[Variable, ...]:
    if isinstance(statement, Invoke):
        return statement.results
    return (statement.variable,) if isinstance(statement, Assign) else ()


def _homes(routine: Routine) -> dict[str, int]:
    """For each variable, the depth of the innermost body that it never carries a value into."""
    written: dict[str, list[Path]] = defaultdict(list)
    carried = {each.name for each in routine.parameters}

    def visit(body: Sequence[Statement], path: Path) -> None:
        for each in body:
            for name in (part.name for part in parts(inputs(each)) if isinstance(part, Variable)):
                if not any(path[: len(place)] == place for place in written.get(name, ())):
                    carried.add(name)
            for variable in _assigned(each):
                written[variable.name].append(path)
            for inner in bodies(each):
                visit(inner, (*path, id(inner)))

    def shared(paths: list[Path]) -> int:
        return sum(len(set(level)) == 1 for level in zip(*paths, strict=False))

    visit(routine.body, ())
    return {name: 0 if name in carried else shared(paths) for name, paths in written.items()}
