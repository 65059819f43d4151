"""Drops what a routine does not need once its sizes are known, and lists what it touches."""

from collections import defaultdict

from faultgraph.engine.translate.form import (
    Address,
    Assign,
    Branch,
    Call,
    Count,
    Invoke,
    Literal,
    Load,
    Member,
    Memory,
    Return,
    Statement,
    Variable,
    Write,
    inputs,
    parts,
    statements,
)


def tidied(body: list[Statement]) -> list[Statement]:
    """Without dead variables, empty branches and loops, or a last bare `return`."""
    while True:
        size = sum(1 for _ in statements(body))
        body = _pruned(body, _live(body))
        if body[-1:] == [Return(())]:
            body.pop()
        if size == sum(1 for _ in statements(body)):
            return body


def _live(body: list[Statement]) -> set[str]:
    """The variables that something other than a dead variable reads."""
    sources: dict[str | None, list[str]] = defaultdict(list)
    for each in statements(body):
        reader = each.variable.name if isinstance(each, Assign) else None
        sources[reader] += [part.name for part in parts(inputs(each)) if isinstance(part, Variable)]
    live = sources.pop(None, [])
    for name in live:
        live += sources.pop(name, [])
    return set(live)


def _pruned(body: list[Statement], live: set[str]) -> list[Statement]:
    kept: list[Statement] = []
    for each in body:
        if isinstance(each, Branch):
            each.then, each.otherwise = _pruned(each.then, live), _pruned(each.otherwise, live)
            if isinstance(each.condition, Literal):
                kept += each.then if each.condition.value else each.otherwise
            elif each.then or each.otherwise:
                kept.append(each)
        elif hasattr(each, "body"):
            each.body = _pruned(each.body, live)
            if each.body or not isinstance(each, Count):
                kept.append(each)
        elif not isinstance(each, Assign) or each.variable.name in live:
            kept.append(each)
        if kept and isinstance(kept[-1], Return):
            break
    return kept


def touched(body: list[Statement]) -> tuple[set[Memory | str], set[Memory]]:
    """The memories and the names of the variables that a body uses, and the memories it writes."""
    used: set[Memory | str] = set()
    written: set[Memory] = set()
    for each in statements(body):
        if isinstance(each, Write):
            written.add(each.memory)
        elif isinstance(each, Invoke):
            used.update(each.routine.members)
            written.update(memory for memory in each.routine.written if isinstance(memory, Member))
            for parameter, argument in zip(each.routine.parameters, each.arguments, strict=True):
                if parameter in each.routine.written and isinstance(argument, Address):
                    written.add(argument.memory)
        for part in parts(inputs(each)):
            if isinstance(part, Load | Address):
                used.add(part.memory)
            elif isinstance(part, Variable):
                used.add(part.name)
            elif isinstance(part, Call):
                used.update(part.routine.members)
    return used | written, written
