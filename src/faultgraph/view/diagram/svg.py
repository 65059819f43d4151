"""A drawing as SVG. It is built as a tree, so a user's words can only ever be text."""

from xml.etree.ElementTree import Element, SubElement, tostring

from faultgraph.core.wording import one_line
from faultgraph.view.diagram.marks import (
    FONTS,
    Drawing,
    Line,
    Mark,
    Point,
    Rectangle,
    Socket,
    Text,
)


def to_svg(drawing: Drawing) -> str:
    width, height = round(drawing.width), round(drawing.height)
    root = Element("svg", xmlns="http://www.w3.org/2000/svg")
    _set(root, width=width, height=height, viewBox=f"0 0 {width} {height}", role="img")
    _set(root, font_family=", ".join([*FONTS[:3], "sans-serif"]), stroke_linecap="square")
    _set(root, aria_label=f"Block diagram of {drawing.sketch.name}")
    SubElement(root, "desc").text = one_line(drawing.sketch.description)
    _set(SubElement(root, "rect"), width=width, height=height, fill="#ffffff")
    for part in drawing.parts:
        group = SubElement(root, "g", {"class": part.role})
        _set(group, data_path=part.path, data_source=part.source or False)
        _set(group, data_port=part.port or False)
        SubElement(group, "title").text = "\n".join(map(one_line, part.tip.splitlines()))
        for mark in part.marks:
            _add(group, mark)
        group.tail = "\n"
    return tostring(root, encoding="unicode") + "\n"


def _add(group: Element, mark: Mark) -> None:
    if isinstance(mark, Text):
        text, font = SubElement(group, "text", {"class": mark.role} if mark.role else {}), mark.font
        text.text = one_line(mark.text)
        _set(text, x=mark.at[0], y=mark.at[1], font_size=font.size, fill=font.colour)
        _set(text, font_weight=font.bold and "bold", font_style=font.italic and "italic")
        _set(text, text_anchor=mark.anchor != "start" and mark.anchor)
    elif isinstance(mark, Rectangle):
        box = SubElement(group, "rect")
        _set(box, x=mark.at[0], y=mark.at[1], width=mark.width, height=mark.height, rx=mark.radius)
        _set(box, fill=mark.fill, stroke=mark.stroke, stroke_width=mark.line)
    elif isinstance(mark, Line):
        line = SubElement(group, "polyline", points=_points(mark.points))
        _set(line, fill="none", stroke=mark.stroke, stroke_width=mark.line)
    elif isinstance(mark, Socket):
        socket = SubElement(group, "circle", {"class": f"port {mark.side}"})
        _set(socket, cx=mark.at[0], cy=mark.at[1], r=5, fill="transparent", data_port=mark.port)
    else:
        SubElement(group, "polygon", points=_points(mark.points), fill=mark.fill)


def _set(element: Element, **attributes: str | float) -> None:
    for name, value in attributes.items():
        if value is not False:
            text = one_line(value) if isinstance(value, str) else f"{round(value, 1):g}"
            element.set(name.replace("_", "-"), text)


def _points(points: list[Point]) -> str:
    return " ".join(f"{round(x, 1):g},{round(y, 1):g}" for x, y in points)
