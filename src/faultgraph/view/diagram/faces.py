"""How a box looks: its size, its text, and the heights at which its wires meet it."""

from dataclasses import dataclass

from faultgraph.core.wording import shorten
from faultgraph.view.diagram.marks import (
    GREY,
    INK,
    RETURN,
    Font,
    Mark,
    Point,
    Rectangle,
    Socket,
    Text,
)
from faultgraph.view.diagram.sketch import Box, Net
from faultgraph.view.diagram.wrapping import wrap

ROW = 16
"""The height of a line of text, and the distance between ports."""
PADDING = 6
DELAY_SIGN = 18
STACK = 3
"""How far each sheet of a bank lies behind the one before."""
MOST_NOTES = 7

TITLE = Font(13.5, bold=True)
TYPE = Font(11, GREY, italic=True)
PLAIN = Font(11.5)
NOTE = Font(10, GREY)

COLOURS = {
    "input": ("#e3f4e6", "#2f7d44"),
    "output": ("#e3f4e6", "#2f7d44"),
    "block": ("#e8f1fb", "#2b6198"),
    "graph": ("#efeafa", "#5f47a3"),
    "expression": ("#fafbfc", "#7b8794"),
    "fold": ("#f1f3f6", "#3d4a57"),
    "delay": ("#fff4e3", RETURN),
    "alarm": ("#fde8e8", "#b42323"),
}


@dataclass
class Face:
    box: Box
    inputs: list[str]
    outputs: list[Net]
    has_notes: bool

    def __post_init__(self) -> None:
        box = self.box
        self.has_ports = box.kind in ("block", "graph")
        self.head = _listing(box.members) if box.members else _heading(box)
        notes = box.notes if self.has_notes else []
        if len(notes) > MOST_NOTES:
            notes = [*notes[: MOST_NOTES - 1], "…"]
        self.notes = [shorten(line, 40) for note in notes for line in wrap(note, NOTE, 3)]
        ports = max(len(self.inputs), len(self.outputs))
        self.rows = max(len(self.head) + len(self.notes), ports, 1)
        if self.has_ports:
            self.rows = len(self.head) + ports + len(self.notes)
        elif box.members:
            self.rows = max(len(self.head) + len(self.outputs), len(self.inputs))
        self.height = self.rows * ROW + 8
        self.width = round(max([DELAY_SIGN, *self._widths()]) + 2 * PADDING)

    def _widths(self) -> list[float]:
        widths = [font.width(text) for text, font in self.head]
        if self.box.kind == "delay" and widths:
            widths[0] += DELAY_SIGN + 8
        if self.box.copies:
            widths[0] += 2 * NOTE.width(f" ×{self.box.copies}")
        if self.has_ports:
            rows = [0.0] * self.rows
            for port in self.inputs:
                rows[self.input_row(port)] += PLAIN.width(label(port)) + 4
            for net in self.outputs:
                rows[self.output_row(net)] += PLAIN.width(net.port) + 4
            widths += rows
        elif self.box.members:
            widths += [PLAIN.width(net.port) for net in self.outputs]
        return widths + [NOTE.width(note) for note in self.notes]

    def input_row(self, port: str) -> int:
        return self._first_row(len(self.inputs)) + self.inputs.index(port)

    def output_row(self, net: Net) -> int:
        count = len(self.outputs)
        first = self.rows - count if self.box.members else self._first_row(count)
        return first + self.outputs.index(net)

    def _first_row(self, count: int) -> int:
        return len(self.head) if self.has_ports else (self.rows - count) // 2

    def depth(self, row: int) -> float:
        """How far the middle of a row lies below the top."""
        return 4 + (row + 0.5) * ROW

    def sockets(self, left: float, top: float) -> list[Mark]:
        ends = [(left, self.input_row(port), "in", port) for port in self.inputs]
        ends += [(left + self.width, self.output_row(net), "out", net.port) for net in self.outputs]
        return [Socket((x, top + self.depth(row)), side, port) for x, row, side, port in ends]

    def marks(self, left: float, top: float) -> list[Mark]:
        box, (fill, stroke) = self.box, COLOURS[self.box.kind]
        radius = 11 if box.kind in ("input", "output", "alarm") else 3
        line = 2.2 if box.kind in ("graph", "fold") else 1.1
        marks: list[Mark] = [
            Rectangle((left + by, top - by), self.width, self.height, fill, stroke, radius, line)
            for by in ((2 * STACK, STACK, 0) if box.copies else (0,))
        ]
        middle, right = left + self.width / 2, left + self.width

        def at(x: float, row: float) -> Point:
            return x, top + 4 + (row + 0.5) * ROW + 4

        if box.kind == "delay":
            sign = right - PADDING - DELAY_SIGN / 2
            return [
                *marks,
                *(Text(at(left + PADDING, 0), f"{text}:", font) for text, font in self.head),
                Text(at(sign - 2, 0), "z", Font(14, INK, italic=True), "end"),
                Text(at(sign - 1, -0.28), "−1", Font(9)),
            ]
        is_centred = not (self.has_ports or box.members)
        first = (self.rows - len(self.head) - len(self.notes)) / 2 if is_centred else 0
        for row, (text, font) in enumerate(self.head):
            marks.append(Text(at(middle, first + row), text, font, "middle"))
        if box.copies:
            marks.append(Text(at(right - 4, 0), f"×{box.copies}", Font(10, stroke, True), "end"))
        if self.has_ports:
            for port in self.inputs:
                marks.append(Text(at(left + 5, self.input_row(port)), label(port), PLAIN))
        if not is_centred:
            for net in self.outputs:
                marks.append(Text(at(right - 5, self.output_row(net)), net.port, PLAIN, "end"))
        for row, note in enumerate(self.notes, self.rows - len(self.notes)):
            marks.append(Text(at(middle, row), note, NOTE, "middle"))
        return marks


def label(port: str) -> str:
    """A key whose expression is folded into its block has a port `key:source` for each wire."""
    return port.partition(":")[0]


def _listing(members: list[Box]) -> list[tuple[str, Font]]:
    """The blocks of a fold and the names of its expressions; or a few expressions in full."""
    blocks = [box for box in members if box.kind in ("block", "graph")]
    formulas = [box for box in members if box.kind == "expression"]
    lines = [line for box in blocks or formulas for line in _heading(box, is_member=True)]
    names = ", ".join(box.title for box in formulas if box.title)
    if blocks:
        return lines + [(line, NOTE) for line in wrap(names and f"with {names}", NOTE)]
    if len(lines) <= MOST_NOTES:
        return lines
    count = f"{len(formulas)} expressions"
    return [(count, TITLE), *((line, PLAIN) for line in wrap(names, PLAIN))]


def _heading(box: Box, is_member: bool = False) -> list[tuple[str, Font]]:
    title = shorten(box.title, 32) + (f" ×{box.copies}" if is_member and box.copies else "")
    font = TYPE if box.kind in ("block", "graph") else PLAIN
    return [(title, TITLE)] * bool(title) + [(line, font) for line in wrap(box.detail, font)]
