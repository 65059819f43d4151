"""Folds a large sketch until it can be read on a laptop's screen, and no further.

First the expression that a key is given moves into its block. Then neighbours are joined:
expressions before blocks, and where that can be done, with all their like in that paragraph of
the file, since its author has already said what belongs together.
"""

from collections import defaultdict
from dataclasses import replace
from itertools import combinations
from typing import TypeAlias

import networkx as nx

from faultgraph.view.diagram.faces import ROW, Face, label
from faultgraph.view.diagram.layout import lay_out
from faultgraph.view.diagram.levelling import COST_OF_HEIGHT
from faultgraph.view.diagram.marks import Drawing
from faultgraph.view.diagram.placing import Placement
from faultgraph.view.diagram.sketch import Box, Net, Sketch, Wire

SCREEN = (1366, 768)
LEAST_SCALE = 0.9
"""At this scale the smallest text is 9 px high."""
MOST_BOXES = 120
"""A sketch with more would be folded beyond recognition, so it is drawn whole."""
MOST_BLOCKS = 6
"""In one fold."""
LEAST_BUS = 3
ENDS = ("input", "output", "alarm")
CHANNEL = 36
"""The usual distance between two columns."""

Flow: TypeAlias = "nx.DiGraph[Box]"


def lay_out_folded(sketch: Sketch) -> Drawing:
    if sketch.groups or len(sketch.boxes) > MOST_BOXES:
        return lay_out(sketch, False)
    while True:
        shown = _with_buses(sketch)
        wide, tall = _excess(*_guessed_size(shown))
        # Before one more fold, wires may bend to save height.
        for cost_of_height in (COST_OF_HEIGHT, 10 * COST_OF_HEIGHT) if tall <= 1 else ():
            if wide <= 1:
                drawing = lay_out(shown, False, cost_of_height)
                wide, tall = _excess(drawing.width, drawing.height)
                if max(wide, tall) <= 1:
                    return drawing
        smaller = _folded(sketch, is_wide=wide > tall)
        if smaller is None:
            return lay_out(shown, False)
        sketch = smaller


def _excess(width: float, height: float) -> tuple[float, float]:
    return LEAST_SCALE * width / SCREEN[0], LEAST_SCALE * height / SCREEN[1]


def _placement(sketch: Sketch) -> Placement:
    faces = {
        box: Face(box, sketch.ports_of(box), sketch.nets_of(box), True) for box in sketch.boxes
    }
    return Placement(sketch, faces)


def _guessed_size(sketch: Sketch) -> tuple[float, float]:
    """It costs a hundredth of a layout, and is seldom too large."""
    widths: dict[int, float] = defaultdict(float)
    heights: dict[int, float] = defaultdict(float)
    for stop in _placement(sketch).all_stops():
        widths[stop.column] = max(widths[stop.column], stop.face.width if stop.face else 0)
        heights[stop.column] += stop.face.height + ROW / 2 if stop.face else ROW
    return sum(widths.values()) + CHANNEL * (len(widths) - 1), max(heights.values())


def _folded(sketch: Sketch, is_wide: bool) -> Sketch | None:
    """The sketch with one more fold, if there is one to make."""
    if (smaller := _with_keys_inside(sketch)) is not sketch:
        return smaller
    flow: Flow = nx.DiGraph()
    flow.add_nodes_from(sketch.boxes)
    flow.add_edges_from((wire.net.box, wire.box) for wire in sketch.wires if not wire.is_return)
    pair = _closest_pair(flow, is_wide) or _closest_pair(flow, not is_wide)
    return _joined(sketch, _paragraph(flow, pair) or [*pair]) if pair else None


def _with_keys_inside(sketch: Sketch) -> Sketch:
    """An expression with no name becomes a note in the block that reads it."""
    keys = {
        wire.net.box: wire
        for wire in sketch.wires
        if wire.net.box.kind == "expression" and not wire.net.box.title
        if wire.box.kind in ("block", "graph") and not wire.is_return
    }
    if not keys:
        return sketch
    hosts = {wire.box: replace(wire.box, notes=[*wire.box.notes]) for wire in keys.values()}
    for box, wire in keys.items():
        hosts[wire.box].notes.append(f"{wire.port}: {box.detail}")
    wires = [
        replace(wire, box=key.box, port=f"{key.port}:{wire.port}")
        if (key := keys.get(wire.box))
        else wire
        for wire in sketch.wires
        if wire.net.box not in keys
    ]
    boxes = [box for box in sketch.boxes if box not in keys]
    return _moved(replace(sketch, boxes=boxes, wires=wires), hosts)


def _closest_pair(flow: Flow, is_wide: bool) -> tuple[Box, Box] | None:
    """Two boxes on the longest way through a wide sketch, or in one column of a tall one."""
    before, after = _depths(flow), _depths(flow.reverse())
    if is_wide:
        longest = max(before.values())
        pairs = [(a, b) for a, b in flow.edges if before[a] + 1 + after[b] == longest]
    else:
        pairs = [(a, b) for a, b in combinations(flow, 2) if before[a] == before[b]]

    def distance(pair: tuple[Box, Box]) -> tuple[bool, bool, float]:
        first, second = ({box, *nx.all_neighbors(flow, box)} for box in pair)
        likeness = len(first & second) / len(first | second)
        return bool(_blocks(*pair)), pair[0].paragraph != pair[1].paragraph, -likeness

    def is_allowed(pair: tuple[Box, Box]) -> bool:
        is_end = any(box.kind in ENDS for box in pair)
        return not is_end and _blocks(*pair) <= MOST_BLOCKS

    return min(filter(is_allowed, pairs), key=distance, default=None)


def _paragraph(flow: Flow, pair: tuple[Box, Box]) -> list[Box]:
    """The pair with its like in its paragraph, unless a wire would leave those and come back."""
    fellows = {box for box in flow if box.paragraph == pair[0].paragraph}
    fellows = {box for box in fellows if box.kind not in (*ENDS, "delay")}
    fellows = {box for box in fellows if _blocks(*pair) or not _blocks(box)}
    later = {box for fellow in fellows for box in nx.descendants(flow, fellow)} - fellows
    between = {box for box in later if nx.descendants(flow, box) & fellows}
    is_whole = fellows >= {*pair} and all(box.kind == "delay" for box in between)
    is_small = _blocks(*fellows) <= MOST_BLOCKS and len(fellows) < len(flow) / 2
    return [box for box in flow if box in fellows | between] if is_whole and is_small else []


def _depths(flow: Flow) -> dict[Box, int]:
    return {box: i for i, boxes in enumerate(nx.topological_generations(flow)) for box in boxes}


def _blocks(*boxes: Box) -> int:
    members = [member for box in boxes for member in box.members or [box]]
    return sum(member.kind in ("block", "graph") for member in members)


def _joined(sketch: Sketch, boxes: list[Box]) -> Sketch:
    members = [member for box in boxes for member in box.members or [box]]
    members.sort(key=lambda member: member.line)
    fold = Box("fold", members[-1].path, members=members, paragraph=members[-1].paragraph)

    def is_inside(wire: Wire) -> bool:
        source = sketch.returning.get(wire.net.box, wire.net).box
        return source in boxes and wire.box in boxes

    wires = [wire for wire in sketch.wires if not is_inside(wire)]
    return _moved(replace(sketch, wires=wires), dict.fromkeys(boxes, fold))


def _with_buses(sketch: Sketch) -> Sketch:
    """The many signals that one box sends to folds, or to one key, share one wire."""
    sent: dict[tuple[Box, object], list[Wire]] = defaultdict(list)
    for wire in sketch.wires:
        if not wire.is_return:
            key = None if wire.box.kind == "fold" else (wire.box, label(wire.port))
            sent[wire.net.box, key].append(wire)
    wires = [*sketch.wires]
    for (box, _), bundle in sent.items():
        if (count := len({wire.net for wire in bundle})) >= LEAST_BUS:
            bus = Net(box, f"{count} signals", "", is_bus=True)
            ends = {wire.box: replace(wire, net=bus) for wire in bundle}
            wires = [*(wire for wire in wires if wire not in bundle), *ends.values()]
    return replace(sketch, wires=wires)


def _moved(sketch: Sketch, hosts: dict[Box, Box]) -> Sketch:
    """The sketch with some boxes in place of others. A net enters a fold only once."""
    nets: dict[Net, Net] = {}

    def moved(net: Net) -> Net:
        if (host := hosts.get(net.box)) is None:
            return net
        is_new_fold = host.kind == "fold" and net.box.kind != "fold"
        port = ".".join(filter(None, [net.box.title, net.port])) if is_new_fold else net.port
        return nets.setdefault(net, replace(net, box=host, port=port))

    wires: dict[tuple[Net, Box, str], Wire] = {}
    for wire in sketch.wires:
        net, box = moved(wire.net), hosts.get(wire.box, wire.box)
        port = "" if box.kind == "fold" else wire.port
        wires.setdefault((net, box, port), Wire(net, box, port or str(len(wires)), wire.is_return))
    used = {net.box for net, _, _ in wires}
    returning = {box: moved(net) for box, net in sketch.returning.items() if box in used}
    boxes = list(dict.fromkeys(hosts.get(box, box) for box in sketch.boxes))
    return replace(sketch, boxes=boxes, wires=list(wires.values()), returning=returning)
