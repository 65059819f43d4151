"""What the terminal shows of a debugger's place, schedule and blocks."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from faultgraph.debug.debugger import Debugger
from faultgraph.debug.schedule import is_within
from faultgraph.debug.wording import brief, listed, number
from faultgraph.engine.alarms import Alarm
from faultgraph.engine.telling import details
from faultgraph.graph.flat import Node

LIST_LINES = 21


def place(debugger: Debugger) -> str:
    if debugger.sample < 0:
        return "at the start, before sample 0"
    sample = f"sample {debugger.sample}" + ("" if debugger.time is None else f" ({debugger.time})")
    if debugger.upcoming and debugger.done < len(debugger.schedule):
        return f"in {sample}, before {debugger.upcoming.path}"
    return f"after {sample}" + (", the last" if debugger.sample + 1 == debugger.samples else "")


def alarm(event: Alarm) -> str:
    told = details(event)
    return f"alarm {event.name} at sample {event.sample}{told and ', '}{told}"


def title(node: Node) -> str:
    return (
        f"{node.path} = {node.term.text}" if node.term else f"{node.path} ({node.block.type_name})"
    )


def schedule(debugger: Debugger, group: str) -> Iterator[str]:
    """The steps of a group, or `all`; with neither, those around the current place."""
    steps = debugger.schedule
    current = debugger.done % max(1, len(steps))
    shown = [i for i, node in enumerate(steps) if group == "all" or is_within(node.path, group)]
    if not group:
        start = max(0, min(current - LIST_LINES // 2, len(steps) - LIST_LINES))
        shown = shown[start : start + LIST_LINES]
    groups = [point.subject for point in debugger.breakpoints if point.kind == "block"]
    stops = {next((n for n in steps if is_within(n.path, each)), None) for each in groups}
    width = min(60, max((len(title(steps[i])) for i in shown), default=0))
    for i in shown:
        node = steps[i]
        marks = f"{'B' if node in stops else ' '}{'->' if node is debugger.upcoming else '  '}"
        where = f"{Path(node.place.file).name}:{node.place.line}" if node.place.file else ""
        yield f"{i + 1:3} {marks} {title(node):{width}}  {where}".rstrip()
    if not group and len(shown) < len(steps):
        yield f"... of {len(steps)} steps; `list all` shows them all."


def fields(debugger: Debugger, node: Node) -> dict[str, dict[str, Any]]:
    """The values of a node's fields, by role and name."""

    def read(*roles: str) -> dict[str, Any]:
        slots = node.stepped(*roles).items()
        return {key: debugger.read(slot) for key, slot in slots if slot.size}

    if node.term:
        wired = [slot for slot in node.slots_of("input").values() if slot.role != "constant"]
        found = {"in": {slot.name: debugger.read(slot) for slot in wired}, "out": read("output")}
    else:
        keys = read("input", "noise", "setting")
        constants = {key: keys.pop(key) for key in [*keys] if node.slots[key].role == "constant"}
        constants = {key: value for key, value in constants.items() if not np.isnan(value).all()}
        found = {"in": keys, "with": constants, "out": read("output"), "state": read("state")}
    gates = {"enable": node.enable, "reset": node.reset}
    found["in"] |= {key: debugger.read(slot) for key, slot in gates.items() if slot}
    return found


def step(node: Node, before: dict[str, Any], after: dict[str, Any]) -> Iterator[str]:
    """What went in, what came out, and what changed."""
    yield title(node)
    yield from _section("in", [f"{key} = {brief(value)}" for key, value in after["in"].items()])
    if after.get("with"):
        yield from _section("with", [listed(after["with"])])
    for role in ("out", "state"):
        lines = []
        for key, new in after.get(role, {}).items():
            old = before[role][key]
            if not np.array_equal(old, new, equal_nan=True):
                lines.append(f"{key} = {brief(new)}  ({_change(old, new)})")
            elif role == "out":
                lines.append(f"{key} = {brief(new)}")
        yield from _section(role, lines)


def block(debugger: Debugger, node: Node) -> Iterator[str]:
    yield title(node)
    for role, values in fields(debugger, node).items():
        lines = [f"{key} = {brief(value)}" for key, value in values.items()]
        if role == "with":
            lines += [f"{key} = {value}" for key, value in node.variants.items()]
        yield from _section(role, lines)


def _change(old: Any, new: Any) -> str:
    if np.size(old) <= 4 and brief(old) != brief(new):
        return f"was {brief(old)}"
    with np.errstate(all="ignore"):
        return f"moved by up to {number(np.max(np.abs(new - old)))}"


def _section(heading: str, lines: list[str]) -> Iterator[str]:
    for i, line in enumerate(lines):
        yield f"  {'' if i else heading:6}{line}"
