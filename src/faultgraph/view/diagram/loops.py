"""Finds the wires that close a loop, so that all the others can run from left to right."""

from collections.abc import Mapping
from dataclasses import replace

import networkx as nx

from faultgraph.view.diagram.sketch import Box, Net, Sketch, Wire


def mark_returns(sketch: Sketch, late: Mapping[Wire, str]) -> None:
    """`late` holds the wires into ports that read one sample late, with those ports' paths."""
    flow: nx.DiGraph[Box] = nx.DiGraph()
    flow.add_nodes_from(sketch.boxes)

    def lateness(wire: Wire) -> int:
        """A loop is cut where it has a delay or a state, which may be hidden in a closed graph."""
        if wire.net.box.kind == "delay":
            return 3
        return 2 if wire in late else wire.box.kind == "graph" or wire.box.is_state

    for wire in sorted(sketch.wires, key=lateness):
        wire.is_return = nx.has_path(flow, wire.box, wire.net.box)
        if not wire.is_return:
            flow.add_edge(wire.net.box, wire.box)

    feeds = {wire.box: wire.net for wire in sketch.wires if wire.box.kind == "delay"}
    delays: dict[Net, Net] = {}
    for wire in [wire for wire in sketch.wires if wire.is_return]:
        net = wire.net
        if net not in delays and net.box in feeds and feeds[net.box].box is not net.box:
            delays[net] = replace(net, box=replace(net.box))
            sketch.returning[delays[net].box] = feeds[net.box]
        elif net not in delays and wire in late:
            delays[net] = Net(Box("delay", late[wire]), "", late[wire], net.size)
            sketch.returning[delays[net].box] = net
        wire.net = delays.get(net, net)

    # A delay that only served return wires has moved onto them.
    used = {wire.net.box for wire in sketch.wires} | {net.box for net in sketch.returning.values()}
    moved = {net.box for net in delays if net.box.kind == "delay"} - used
    sketch.boxes = [box for box in sketch.boxes if box not in moved]
    sketch.wires = [wire for wire in sketch.wires if wire.box not in moved]
