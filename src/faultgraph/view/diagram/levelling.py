"""Moves the stops up and down, in the order that Graphviz gave them, to straighten the wires.

It is a linear programme: the least total climb of all hops, with a gap between neighbours.
Every gap is a multiple of half a row, and so is every step in a wire.
"""

from itertools import pairwise

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

from faultgraph.view.diagram.placing import Placement, Stop
from faultgraph.view.diagram.sketch import Frame

TITLE_ROOM = 32
BOTTOM_ROOM = 8
COST_OF_HEIGHT = 1.3

Edge = tuple[int, float]
"""A height: an unknown, and a distance below it."""


def level(placement: Placement, cost_of_height: float) -> None:
    stops = placement.all_stops()
    frames: list[Frame | None] = [None, *placement.spans]
    tops: dict[Stop | Frame | None, int] = {item: i for i, item in enumerate([*stops, *frames])}
    bottoms = {frame: len(tops) + i for i, frame in enumerate(frames)}
    costs = [0.0] * (len(tops) + len(bottoms))
    rows: list[tuple[dict[int, float], float]] = []

    def keep_apart(upper: Edge, lower: Edge) -> None:
        rows.append(({upper[0]: 1, lower[0]: -1}, lower[1] - upper[1]))

    def extent(item: Stop | Frame) -> tuple[Edge, Edge]:
        """The room that an item claims: whole half rows, counted from its ports."""
        if isinstance(item, Frame):
            return (tops[item], -4), (bottoms[item], 12)
        if item.face is None:
            return (tops[item], -8), (tops[item], 8)
        return (tops[item], -12 if item.face.box.copies else -4), (tops[item], item.face.height + 4)

    def order(item: Stop | Frame) -> float:
        return placement.heights[item][0] if isinstance(item, Frame) else item.top

    for frame in frames:
        costs[bottoms[frame]], costs[tops[frame]] = (0.2, -0.2) if frame else (cost_of_height, 0)
        for column in {stop.column for stop in stops}:
            items: list[Stop | Frame] = [s for s in stops if (s.group, s.column) == (frame, column)]
            items += [
                g for g, span in placement.spans.items() if g.outer is frame and column in span
            ]
            edges = [edge for item in sorted(items, key=order) for edge in extent(item)]
            chain = [(tops[frame], TITLE_ROOM - 4), *edges, (bottoms[frame], 4 - BOTTOM_ROOM)]
            for upper, lower in list(pairwise(chain))[::2]:
                keep_apart(upper, lower)
    for net, start, end, port in placement.hops:
        climb = (start.exit(net) - start.top) - (end.entry(port) - end.top)
        for sign in (1, -1):
            rows.append(({tops[start]: sign, tops[end]: -sign, len(costs): -1}, -sign * climb))
        # Lanes stay level before all else. A slight slope in the costs settles ties at one end.
        costs.append((1.0 if start.face or end.face else 3.0) + 0.01 * start.column)

    cells = [(value, i, j) for i, (row, _) in enumerate(rows) for j, value in row.items()]
    values, *places = zip(*cells, strict=True)
    matrix = coo_array((values, places), shape=(len(rows), len(costs)))
    answer = linprog(costs, matrix, [limit for _, limit in rows], method="highs-ds")
    if answer.success:  # or else the heights that Graphviz gave still stand
        heights = np.round(answer.x).tolist()
        for stop in stops:
            stop.top = heights[tops[stop]]
        placement.heights = {g: (heights[tops[g]], heights[bottoms[g]]) for g in placement.spans}
