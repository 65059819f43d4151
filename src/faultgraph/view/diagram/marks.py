"""The marks that a drawing is made of. The unit is the point, and y grows downwards."""

import unicodedata
from dataclasses import dataclass, field
from typing import NamedTuple

from faultgraph.view.diagram.sketch import Box, Net, Sketch

Point = tuple[float, float]

FONTS = ("Helvetica", "Arial", "Liberation Sans", "DejaVu Sans")
INK = "#1f2933"
GREY = "#5a6673"
WIRE = "#3d4a57"
RETURN = "#a1500f"


class Font(NamedTuple):
    size: float
    colour: str = INK
    bold: bool = False
    italic: bool = False

    def width(self, text: str) -> float:
        """A slight overestimate for Helvetica, so that no font need be at hand."""
        return sum(map(_advance, text)) * self.size * (1.09 if self.bold else 1.01)


def _advance(letter: str) -> float:
    for letters, advance in (("ijl", 0.24), (" ftI.,:[]/!", 0.28), ("r()-", 0.34), ("*", 0.4)):
        if letter in letters:
            return advance
    if letter in "mwMW%…" or unicodedata.east_asian_width(letter) in "WF":
        return 0.84 if letter in "mw" else 1.0
    return 0.72 if letter.isupper() else 0.56 if letter.isascii() else 0.62


@dataclass
class Text:
    at: Point
    """Where the baseline starts, has its middle or ends."""
    text: str
    font: Font
    anchor: str = "start"
    role: str = ""


@dataclass
class Rectangle:
    at: Point
    width: float
    height: float
    fill: str
    stroke: str
    radius: float = 3
    line: float = 1.1


@dataclass
class Line:
    points: list[Point]
    stroke: str
    line: float


@dataclass
class Polygon:
    points: list[Point]
    fill: str


@dataclass
class Socket:
    """Where a wire meets a box. It is unseen, but a page can find it."""

    at: Point
    side: str
    port: str


Mark = Text | Rectangle | Line | Polygon | Socket


@dataclass
class Part:
    """The marks of one box, net or frame."""

    role: str
    path: str
    tip: str = ""
    marks: list[Mark] = field(default_factory=list)
    source: str = ""
    """For a net, the path of the box that it leaves."""
    port: str = ""


@dataclass
class Drawing:
    sketch: Sketch
    width: float
    height: float
    parts: list[Part]
    routes: list[tuple[Net, Box, list[Point]]]
    """The way that each net takes to each box that it feeds."""
