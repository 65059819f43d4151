"""Graphviz places the boxes, and a lane for each net through every column that it passes."""

from __future__ import annotations

from dataclasses import dataclass
from random import Random
from typing import NamedTuple

import networkx as nx

from faultgraph.core.errors import import_extra
from faultgraph.view.diagram.faces import ROW, STACK, Face
from faultgraph.view.diagram.sketch import Box, Frame, Net, Sketch, Wire


@dataclass(eq=False)
class Stop:
    """A box, or a lane, in its column."""

    column: int
    group: Frame | None
    face: Face | None = None
    top: float = 0
    left: float = 0

    @property
    def bottom(self) -> float:
        return self.top + (self.face.height if self.face else 0)

    def entry(self, port: str) -> float:
        return self.top + (self.face.depth(self.face.input_row(port)) if self.face else 0)

    def exit(self, net: Net) -> float:
        return self.top + (self.face.depth(self.face.output_row(net)) if self.face else 0)


class Hop(NamedTuple):
    """A piece of a net, from one column to the next."""

    net: Net
    start: Stop
    end: Stop
    port: str


class Placement:
    def __init__(self, sketch: Sketch, faces: dict[Box, Face]) -> None:
        self.sketch = sketch
        wires = [wire for wire in sketch.wires if not wire.is_return]
        columns = _columns(sketch.boxes, wires)
        self.stops = {box: Stop(columns[box], box.group, faces[box]) for box in sketch.boxes}
        self.spans: dict[Frame, range] = {}
        """The columns of each group that has any box."""
        for group in sketch.groups:
            if inside := [columns[box] for box in sketch.boxes if group in _lineage(box.group)]:
                self.spans[group] = range(min(inside), max(inside) + 1)
        self.heights: dict[Frame, tuple[float, float]] = {}
        self.lanes: dict[tuple[Net, int, Frame | None], Stop] = {}
        self.hops: list[Hop] = []
        for wire in wires:
            self._lay(wire)

    def all_stops(self) -> list[Stop]:
        return [*self.stops.values(), *self.lanes.values()]

    def _lay(self, wire: Wire) -> None:
        """Go back from a wire's end until its net is met, so that wires share their lanes."""
        source, end, port = self.stops[wire.net.box], self.stops[wire.box], wire.port
        groups = [*_lineage(source.group), *_lineage(end.group)]
        for column in range(end.column - 1, source.column, -1):
            around = [group for group in groups if column in self.spans[group]]
            key = wire.net, column, max(around, key=lambda g: len(g.lineage), default=None)
            is_new = key not in self.lanes
            lane = self.lanes.setdefault(key, Stop(column, key[2]))
            self.hops.append(Hop(wire.net, lane, end, port))
            if not is_new:
                return
            end, port = lane, ""
        self.hops.append(Hop(wire.net, source, end, port))

    def place(self, seed: int) -> None:
        """Give each stop a height. The seed shuffles the order in which dot meets them."""
        graphviz = import_extra("pygraphviz", "draw")
        names = {stop: f"n{index}" for index, stop in enumerate(self.all_stops())}
        graph = graphviz.AGraph(string=self._source(names, seed))
        graph.layout("dot")
        for stop, name in names.items():
            middle = float(graph.get_node(name).attr["pos"].split(",")[0])
            stop.top = middle - (stop.face.height / 2 if stop.face else 0)
        for group in self.spans:
            cluster = graph
            for each in group.lineage:
                cluster = cluster.get_subgraph(f"cluster{list(self.spans).index(each)}")
            corners = [float(number) for number in cluster.graph_attr["bb"].split(",")]
            self.heights[group] = corners[0], corners[2]
        graph.close()

    def _source(self, names: dict[Stop, str], seed: int) -> str:
        """The graph for dot. It holds only sizes, and none of the user's text.

        It flows downwards and is read transposed, as only then does dot line up the ports.
        """
        stops, hops = list(names), list(self.hops)
        if seed:
            Random(seed).shuffle(stops)
            Random(seed).shuffle(hops)

        def body(group: Frame | None) -> str:
            nodes = [f"{names[s]} [{_outline(s)}];" for s in stops if s.group is group]
            clusters = [
                f"subgraph cluster{index} {{ margin=24; {body(inner)} }}"
                for index, inner in enumerate(self.spans)
                if inner.outer is group
            ]
            return "\n".join(nodes + clusters)

        lines = [
            'newrank=true; nodesep=0.17; splines=false; mclimit=4; node [label=""];',
            body(None),
        ]
        for net, start, end, port in hops:
            tail = f":r{start.face.output_row(net)}:s" if start.face else ""
            head = f":r{end.face.input_row(port)}:n" if end.face else ""
            weight = 2 if start.face or end.face else 8
            lines.append(f"{names[start]}{tail} -> {names[end]}{head} [weight={weight}];")
        # A spine through all the columns holds parts that share no wire in place.
        for column in range(max(stop.column for stop in names) + 1):
            fellows = " ".join(name for stop, name in names.items() if stop.column == column)
            lines.append(f"{{ rank=same; c{column} [shape=point, width=0]; {fellows} }}")
            lines += [f"c{column - 1} -> c{column};"] if column else []
        return "digraph {\n" + "\n".join(lines) + "\n}"


def _outline(stop: Stop) -> str:
    if stop.face is None:
        return "shape=box, fixedsize=true, width=0.056, height=0.1"
    margin = 6 + (2 * STACK if stop.face.box.copies else 0)
    heights = [("", margin), *((f"r{row}", ROW) for row in range(stop.face.rows)), ("", margin)]
    rows = "".join(
        f'<TD PORT="{port}" FIXEDSIZE="TRUE" WIDTH="{height}" HEIGHT="40"></TD>'
        for port, height in heights
    )
    table = f'<TABLE BORDER="0" CELLPADDING="0" CELLSPACING="0"><TR>{rows}</TR></TABLE>'
    return f"shape=plain, label=<{table}>"


def _lineage(group: Frame | None) -> list[Frame]:
    return group.lineage if group else []


def _columns(boxes: list[Box], wires: list[Wire]) -> dict[Box, int]:
    """Inputs come first and outputs last. Any other source stands just before its first reader."""
    flow: nx.DiGraph[Box] = nx.DiGraph()
    flow.add_nodes_from(boxes)
    flow.add_edges_from((wire.net.box, wire.box) for wire in wires)
    first = int(any(box.kind == "input" for box in boxes))
    columns: dict[Box, int] = {}
    for box in nx.topological_sort(flow):
        after = [columns[source] + 1 for source in flow.predecessors(box)]
        columns[box] = max(after, default=0 if box.kind == "input" else first)
    ends = [box for box in boxes if box.kind in ("output", "alarm") and not box.group]
    last = max(columns[box] + (box not in ends) for box in boxes)
    columns |= dict.fromkeys(ends, last)
    for box in reversed(list(columns)):
        readers = [columns[reader] for reader in flow.successors(box)]
        if box.kind != "input" and len(readers) > flow.in_degree(box):
            columns[box] = min(readers) - 1
    for box in boxes:
        if box.group and not flow.degree(box):
            fellows = [b for b in boxes if box.group in _lineage(b.group) and flow.degree(b)]
            columns[box] = min((columns[fellow] for fellow in fellows), default=columns[box])
    used = sorted(set(columns.values()))
    return {box: used.index(column) for box, column in columns.items()}
