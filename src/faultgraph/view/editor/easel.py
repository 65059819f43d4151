"""Draws the sketch that is being edited, and lays it out only when its wires change."""

from dataclasses import replace
from typing import Any

from faultgraph.view.diagram import MOST_BOXES
from faultgraph.view.diagram.faces import Face
from faultgraph.view.diagram.layout import MARGIN, lay_out
from faultgraph.view.diagram.loops import mark_returns
from faultgraph.view.diagram.marks import Drawing, Part
from faultgraph.view.diagram.sketch import Box, Sketch
from faultgraph.view.diagram.svg import to_svg

GAP = 44
"""Between the boxes that have no wire yet: room to pull one."""
LOOSE_COLUMNS = 4
ATTEMPTS = 6
"""A third of those for a picture that is kept, since the user waits for each new wire."""
LAYOUTS_KEPT = 8
"""So that undo and redo need none."""


class Easel:
    def __init__(self) -> None:
        self._layouts: dict[str, Drawing] = {}

    def picture(self, sketch: Sketch) -> dict[str, Any]:
        """The SVG, and the way of each wire to its box."""
        if not 0 < len(sketch.boxes) <= MOST_BOXES:
            excuse = f"A picture takes at most {MOST_BOXES} boxes. The text can still be edited."
            return {"svg": "", "routes": [], "excuse": excuse if sketch.boxes else ""}
        wired = {box for wire in sketch.wires for box in (wire.box, wire.net.box)}
        loose = [box for box in sketch.boxes if box not in wired and box.kind != "input"]
        drawing = self._laid_out(replace(sketch, boxes=[b for b in sketch.boxes if b not in loose]))
        routes = [{"box": box.path, "points": points} for _, box, points in drawing.routes]
        return {"svg": to_svg(_with_loose(drawing, sketch, loose)), "routes": routes, "excuse": ""}

    def _laid_out(self, sketch: Sketch) -> Drawing:
        if not sketch.boxes:
            return Drawing(sketch, 0, 0, [], [])
        signature = repr(sketch)
        if signature not in self._layouts:
            mark_returns(sketch, {})
            self._layouts = dict([*self._layouts.items()][1 - LAYOUTS_KEPT :])
            self._layouts[signature] = lay_out(sketch, True, most_attempts=ATTEMPTS)
        return self._layouts[signature]


def _with_loose(drawing: Drawing, sketch: Sketch, loose: list[Box]) -> Drawing:
    """A box with no wire waits on the right, where a chain grows, and nothing else moves."""
    parts, width, top = [*drawing.parts], drawing.width, float(MARGIN)
    for first in range(0, len(loose), LOOSE_COLUMNS):
        row = loose[first : first + LOOSE_COLUMNS]
        faces = [Face(box, sketch.ports_of(box), sketch.nets_of(box), False) for box in row]
        left = drawing.width + GAP
        for face in faces:
            marks = face.marks(left, top) + face.sockets(left, top)
            tip = "\n".join(filter(None, [face.box.path, face.box.doc]))
            parts.append(Part(f"box {face.box.kind}", face.box.path, tip, marks))
            left += face.width + GAP
        width = max(width, left - GAP + MARGIN)
        top += max(face.height for face in faces) + MARGIN
    return replace(drawing, parts=parts, width=width, height=max(drawing.height, top))
