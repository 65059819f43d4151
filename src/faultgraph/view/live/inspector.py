"""What the side panel says of a block, of a signal, or of why something happened."""

import re
from typing import Any

import numpy as np

from faultgraph.core.block import Labels
from faultgraph.core.errors import FaultgraphError
from faultgraph.debug import wording
from faultgraph.debug.causes import Cause, began, comparison, most_telling_first
from faultgraph.debug.debugger import Debugger
from faultgraph.debug.wording import Value
from faultgraph.graph.describe.reference import doc_text, explanation
from faultgraph.graph.flat import Node
from faultgraph.view.live.board import Board

MOST_COPIES = 12
MOST_ELEMENTS = 200
MOST_COMPARISONS = 4
DEEPEST = 40
HEADINGS = {"input": "in", "noise": "in", "output": "out", "state": "state", "setting": "settings"}


def inspect(debugger: Debugger, board: Board, kind: str, subject: str) -> dict[str, Any] | None:
    explain = {"block": _block, "signal": _signal, "why": _why}.get(kind)
    try:
        return explain(debugger, board, subject) if explain else None
    except FaultgraphError as error:
        return {"title": subject, "doc": str(error)}


def _signal(debugger: Debugger, board: Board, text: str) -> dict[str, Any]:
    row = _row("value", text, debugger[text], debugger.labels(text))
    return {"title": text, "sections": [{"title": "", "rows": [row]}], "canExplain": True}


def _block(debugger: Debugger, board: Board, path: str) -> dict[str, Any]:
    box = board.box_of(path)
    if box is None or box.kind == "expression":
        return _signal(debugger, board, path) | {"type": box.detail if box else ""}
    found: dict[str, Any] = {"title": box.path, "type": box.detail, "doc": box.doc}
    if box.kind == "graph":
        inside = [each.removeprefix(f"{box.path}.") for each in debugger.flat.signals]
        names = [name for name in inside if f"{box.path}.{name}" in debugger.flat.signals]
        paths = {name: f"{box.path}.{name}" for name in names if name.isidentifier()}
        rows = [_row(name, at, debugger[at], debugger.labels(at)) for name, at in paths.items()]
        return found | {"sections": [{"title": "signals", "rows": rows}], "canOpen": True}
    copies = [
        node
        for node in debugger.schedule
        if node.kind == "block" and re.sub(r"\[\d+\]", "", node.path) == box.path
    ]
    sections = [
        {"title": f"{node.path}: {heading}" if node.path != box.path else heading, "rows": rows}
        for node in copies[:MOST_COPIES]
        for heading, rows in _fields(debugger, node).items()
        if rows
    ]
    if len(copies) > MOST_COPIES:
        sections.append({"title": f"and {len(copies) - MOST_COPIES} more copies", "rows": []})
    return found | {"sections": sections, "manual": explanation(copies[0].block) if copies else ""}


def _fields(debugger: Debugger, node: Node) -> dict[str, list[dict[str, str]]]:
    sections: dict[str, list[dict[str, str]]] = {heading: [] for heading in HEADINGS.values()}
    slots = node.stepped(*HEADINGS)
    for name, field in node.block.fields.items():
        if name in node.variants:
            row = {"name": name, "signal": "", "value": str(node.variants[name])}
            sections["settings"].append(row | {"doc": doc_text(field)})
        elif (slot := slots.get(name)) and slot.size:
            value, path = debugger.read(slot), f"{node.path}.{name}"
            if slot.role == "constant" and np.isnan(value).all():
                continue  # an optional key that was left out
            row = _row(name, path if path in debugger.flat.signals else "", value, slot.labels)
            heading = "settings" if slot.role == "constant" else HEADINGS[field.role]
            sections[heading].append(row | {"doc": doc_text(field)})
    return sections


def _row(name: str, signal: str, value: Value, labels: Labels) -> dict[str, str]:
    array = np.asarray(value)
    if array.size > MOST_ELEMENTS:
        text = wording.brief(array)
    elif array.ndim == 0:
        text = wording.number(float(array), 8)
    elif array.ndim == 1 and len(labels) == len(array):
        width = max(map(len, labels), default=0)
        pairs = zip(labels, array, strict=True)
        text = "\n".join(f"{label:{width}}  {wording.number(x, 8)}" for label, x in pairs)
    else:
        width = max((len(wording.number(x)) for x in array.flat), default=0) * (array.ndim > 1)
        columns: Any = {"float": lambda x: f"{wording.number(x):>{width}}"}
        text = np.array2string(array, 10_000 if array.ndim > 1 else 32, formatter=columns)
    return {"name": name, "signal": signal, "value": text}


def _why(debugger: Debugger, board: Board, subject: str) -> dict[str, Any]:
    root = debugger.why(subject or None)
    title = f"Why {root.signal} is {wording.brief(root.value)}"
    if root.source == "alarm":
        title = f"Why {root.signal} {'fired' if root.value else 'did not fire'}"
    return {
        "title": title,
        "type": f"at sample {root.sample}",
        "doc": began(root.origin) if root.origin else "",
        "cause": _item(root, root.sample, 0),
        "path": board.path_of(debugger, root, root.signal if root.source == "alarm" else subject),
    }


def _item(cause: Cause, sample: int, depth: int) -> dict[str, Any]:
    """`sample` is that of the item above."""
    nearest = most_telling_first(cause.comparisons)
    comparisons = [comparison(each) for each in nearest[:MOST_COMPARISONS]]
    notes = [f"and {len(nearest) - MOST_COMPARISONS} more"] * (len(nearest) > MOST_COMPARISONS)
    notes += cause.notes
    notes += [f"with {wording.listed(cause.constants)}"] if cause.constants else []
    notes += [f"state {wording.listed(cause.state)}"] if cause.state else []
    when = f" at sample {cause.sample}" if 0 <= cause.sample != sample else ""
    causes = cause.causes if depth < DEEPEST else []
    return {
        "text": f"{cause.signal} = {wording.brief(cause.value)}{when}",
        "source": cause.source,
        "comparisons": comparisons,
        "notes": notes,
        "causes": [_item(each, cause.sample, depth + 1) for each in causes],
    }
